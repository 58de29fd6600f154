"""Design floods on US basins, against the frequency curves of their own observed floods.

python benchmarks/design.py [judged | development]

Each basin is one unit with the default split. The method was settled on the development basins,
none of which is among the judged ones.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from measure import DATA

import hydrogeo as hg
from hydrogeo.analysis.annual import used_values
from hydrogeo.analysis.design.rain import Fitting
from hydrogeo.analysis.design.response import Response
from hydrogeo.analysis.design.study import Request, SiteDesign, catchment_of, design_floods
from hydrogeo.analysis.sites import Site
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.models.base import fit_ungauged
from hydrogeo.samples.daily import WARM_UP_DAYS
from hydrogeo.samples.split import Split, default_split

PERIODS = np.array([10.0, 100.0])
LEAST_YEARS = 25
SAMPLES = {"judged": slice(0, None, 9), "development": slice(4, None, 9)}
SNOWY_SHARE = 0.3  # of the precipitation, on days below 0 °C


def basins(sample: str) -> Iterator[tuple[str, xr.Dataset, pd.Series]]:
    """The id, the forcing and the flow of every so many basins with a long record."""
    with xr.open_dataset(DATA / "many-basins/us.nc") as every:
        is_long = every["flow"].count("time").values >= 365 * LEAST_YEARS
        chosen = every.isel(basin=np.flatnonzero(is_long)[SAMPLES[sample]]).load()
    for name in chosen["basin"].values:
        basin = chosen.sel(basin=name)
        given = {each: basin[each].to_series() for each in ("tmax", "tmin")}
        given |= {each: float(basin[each]) for each in ("lon", "lat", "elevation_m", "slope_pct")}
        forcing = hg.lumped_forcing(basin["pr"].to_series(), float(basin["area_km2"]), **given)
        yield str(name), forcing, basin["flow"].to_series().astype(float).asfreq("D")


def split_of(flow_m3s: pd.Series) -> Split:
    return default_split(flow_m3s[WARM_UP_DAYS:].dropna().index)


def designed(model: hg.models.Model, forcing: xr.Dataset, flow_m3s: pd.Series | None) -> SiteDesign:
    simulated_m3s = model.predict(forcing).to_series().asfreq("D")[WARM_UP_DAYS:]
    areas_km2, rain_mm = forcing["area_km2"].values, forcing["pr"].to_pandas().astype(float)
    catchment = catchment_of(Site("", areas_km2.sum(), flow_m3s, simulated_m3s), rain_mm, areas_km2)
    design = design_floods([catchment], rain_mm, Response(model, forcing), Request(PERIODS))[0]
    assert all((each.runoff_mm <= each.allowed_mm * (1 + 1e-9)).all() for each in design.floods)
    return design


def largest_m3s(design: SiteDesign) -> np.ndarray:
    return np.array([each.largest_m3s[each.middle] for each in design.floods])


def compared(model: hg.models.Model, forcing: xr.Dataset, flow_m3s: pd.Series) -> pd.DataFrame:
    """Several ways to the T-year flood, each beside a curve of observed floods."""
    design = designed(model, forcing, flow_m3s)
    observed, simulated = design.flow_curves.values()
    ways = {
        "design flood": (largest_m3s(design), observed),
        "with no flood factor": ([each.unadjusted_m3s for each in design.floods], observed),
        "curve of the simulated flow": (simulated.quantile(PERIODS), observed),
    }
    if model.kind == "hybrid":
        ungauged = designed(fit_ungauged(hg.models.Hybrid(), forcing, seed=0), forcing, None)
        ways["with no flow record"] = largest_m3s(ungauged), observed
    is_trained = split_of(flow_m3s).covers("train", flow_m3s.index)
    halves_m3s = flow_m3s.where(is_trained), flow_m3s.mask(is_trained)
    first, second = (used_values(Fitting().years(half)) for half in halves_m3s)
    if model.kind == "hybrid" and min((first > 0).sum(), (second > 0).sum()) >= 10:
        early, later = designed(model, forcing, halves_m3s[0]), Fitting().fit(second)
        ways["first half's design flood, on the second"] = largest_m3s(early), later
        early_curve = Fitting().fit(first).quantile(PERIODS)
        ways["first half's observed curve, on the second"] = early_curve, later
    snow_share = float(forcing["pr"].where(forcing["tas"] < 0).sum() / forcing["pr"].sum())
    return pd.concat(
        pd.DataFrame(
            {
                "way": f"{model.kind}, {way}",
                "period": PERIODS,
                "is_snowy": snow_share > SNOWY_SHARE,
                "ratio": floods_m3s / curve.quantile(PERIODS),
                "is_below": floods_m3s < curve.limits(PERIODS)[0],
                "is_above": floods_m3s > curve.limits(PERIODS)[1],
            }
        )
        for way, (floods_m3s, curve) in ways.items()
    )


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """In percent: the shares of the basins, and percentiles of the error."""
    groups = rows.assign(error=100 * (rows["ratio"] - 1)).groupby(["way", "period"])
    outside = 100 * groups[["is_below", "is_above"]].mean()
    errors = groups["error"].quantile([0, 0.1, 0.5, 0.9, 1]).unstack()
    within = {"basins": groups.size(), "within": 100 - outside.sum(axis=1)}
    return pd.concat([pd.DataFrame(within), outside, errors], axis=1).round()


def report(rows: pd.DataFrame) -> None:
    print(summary(rows).to_string())
    for is_snowy, part in rows.groupby("is_snowy"):
        print(f"\n{'Snowy' if is_snowy else 'Rain-fed'}\n{summary(part).to_string()}")


if __name__ == "__main__":
    with ignoring_warnings():
        report(
            pd.concat(
                compared(kind().fit(forcing, flow_m3s, split_of(flow_m3s)), forcing, flow_m3s)
                for _, forcing, flow_m3s in basins(sys.argv[1] if sys.argv[1:] else "judged")
                for kind in (hg.models.Hybrid, hg.models.GR4J)
            )
        )
