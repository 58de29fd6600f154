"""How often the checks that need a basin fire on sound records, and how often on spoilt ones.

    python benchmarks/plausibility.py

The basins are those of many-basins. Each fault is made from a basin's own record.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import xarray as xr
from measure import DATA

import hydrogeo as hg
from hydrogeo.core.errors import handling_warnings
from hydrogeo.pipeline.diagnostics import balance, records
from hydrogeo.pipeline.prediction import checks

COUNTRIES = ("us", "switzerland", "brazil", "france")


def fires(check: Callable[..., object], *arguments: object) -> bool:
    """Whether a check warns."""
    seen: list[str] = []
    with handling_warnings(seen.append):
        check(*arguments)
    return bool(seen)


def basins() -> Iterator[xr.Dataset]:
    for country in COUNTRIES:
        collection = xr.load_dataset(DATA / "many-basins" / f"{country}.nc")
        for number in range(collection.sizes["basin"]):
            yield collection.isel(basin=number)


def trials(basin: xr.Dataset, rng: np.random.Generator) -> dict[tuple[str, str], bool]:
    """By (check, record): whether it fired."""
    rain_mm, flow_m3s = basin["pr"].to_series(), basin["flow"].to_series().astype(float)
    depths = balance.water_depths(hg.lumped_forcing(rain_mm, basin["area_km2"].item()), flow_m3s)
    first = depths.index[len(depths) // 3].replace(day=1) + pd.DateOffset(months=rng.integers(12))
    two_years = (depths.index >= first) & (depths.index < first + pd.DateOffset(years=2))

    def spoilt(column: str, factor: float) -> bool:
        changed = depths.assign(**{column: depths[column] * np.where(two_years, factor, 1)})
        return bool(balance.implausible_years(changed))

    def mean_year(factor: float) -> bool:
        return fires(records.warn_of_mean_year, factor * basin["pr"], "rain")

    old_mm, last_mm = rain_mm[: -3 * 365], rain_mm[-3 * 365 :]
    season_mm = last_mm[rng.integers(900) :][:120]
    others = [name for name in ("tmax", "tmin", "tas", "pet") if name in basin]
    return {
        ("each year's balance", "sound"): bool(balance.implausible_years(depths)),
        ("each year's balance", "two years of rain in inches"): spoilt("rain_mm", 1 / 25.4),
        ("each year's balance", "two years of rain in tenths"): spoilt("rain_mm", 10),
        ("each year's balance", "two years of flow in ft³/s"): spoilt("runoff_mm", 35.3),
        ("mean balance", "sound"): fires(balance.warn_of_mean_balance, depths),
        ("mean year", "sound"): mean_year(1)
        or any(fires(records.warn_of_mean_year, basin[name], "") for name in others),
        ("mean year", "rain in inches"): mean_year(1 / 25.4),
        ("mean year", "rain in tenths"): mean_year(10),
        ("flow out of step", "sound"): fires(balance.warn_of_early_flow, rain_mm, flow_m3s, ""),
        ("flow out of step", "flow two days early"): fires(
            balance.warn_of_early_flow, rain_mm, flow_m3s.shift(-2), ""
        ),
        ("new rain, 120 days", "sound"): fires(checks.warn_of_unlike_rain, old_mm, season_mm),
        ("new rain, 120 days", "in inches"): fires(
            checks.warn_of_unlike_rain, old_mm, season_mm / 25.4
        ),
        ("new rain, 30 days", "sound"): fires(checks.warn_of_unlike_rain, old_mm, season_mm[:30]),
        ("new rain, 30 days", "in inches"): fires(
            checks.warn_of_unlike_rain, old_mm, season_mm[:30] / 25.4
        ),
    }


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    table = pd.DataFrame([trials(basin, generator) for basin in basins()])
    print(f"Share of {len(table)} basins on which each check fires:")
    print(table.mean().map("{:.1%}".format).to_string())
