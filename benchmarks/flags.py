"""How often the flags for mistakes fire on real records, and how often they find planted ones.

HYDROGEO_DATA=FOLDER python benchmarks/flags.py
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from measure import DATA

import hydrogeo as hg
from hydrogeo.core.errors import handling_warnings, ignoring_warnings
from hydrogeo.core.timestep import step_of
from hydrogeo.stations.formats.request import checked_request
from hydrogeo.stations.meaning import settled, with_dry_steps
from hydrogeo.stations.quality.flags import find_flags, is_mistake, sums_and_means, untrustworthy
from hydrogeo.stations.readers import read_weather

NETWORKS = ("iguacu", "russian-river", "piura", "sagehen")
PLANTED_IN_EVERY = 8


def real_records() -> Iterator[tuple[str, xr.DataArray]]:
    """Each network as one record, and each basin's mean series as a record of its own."""
    for name in NETWORKS:
        folder = DATA / name
        yield name, hg.read_gauges(folder / "rain_mm.csv", folder / "rain_gauges.csv")
        yield name, read_weather(folder / "flow_m3s.csv", None, variable="flow")
    files = (DATA / "santa-lucia" / name for name in ("rain_mm.csv", "gauges.csv"))
    yield "santa-lucia", hg.read_gauges(*files, crs=32721, match="order")
    table = pd.read_csv(DATA / "cauquenes/cauquenes_7336001.csv", index_col=0, parse_dates=True)
    for variable, column in (("pr", "P_mm"), ("flow", "Qobs_m3s")):
        series = xr.DataArray(table[column].rename_axis("time"), name=variable)
        yield "cauquenes", series.expand_dims(station=["cauquenes"], axis=1)
    others = [DATA / "iguacu/hourly.nc", DATA / "andes/daily.nc", DATA / "andes/hourly.nc"]
    for path in [*sorted((DATA / "many-basins").glob("*.nc")), *others]:
        basins = xr.load_dataset(path).reset_coords(drop=True).rename(basin="station")
        for variable in ("pr", "flow"):
            for index in range(basins.sizes["station"]):
                yield f"{path.parent.name}/{path.name}", basins[variable].isel(station=[index]).T


def planted(record: xr.DataArray) -> Iterator[tuple[str, xr.DataArray, slice]]:
    """Copies of a lone daily series with a mistake, and the days that it covers."""
    values = record.values[:, 0]
    if record.name == "flow":
        peak = int(np.nanargmax(values))
        week = slice(max(peak - 3, 0), peak + 4)
        spoiled = record.copy()
        spoiled[week] = 0
        yield "a week of zeros in the largest flood", spoiled, week
        return
    days = slice(len(values) // 3, len(values) // 3 + 730)
    rain_mm = record[days, 0].to_series()
    by_month = rain_mm.groupby(rain_mm.index.to_period("M"))
    mistakes = {
        "two years in inches": (rain_mm / 25.4).round(2),
        "two years in tenths": rain_mm * 10,
        "two years of running totals": by_month.cumsum(),
        "two years of monthly totals": by_month.transform("sum") * (rain_mm.index.day == 1),
    }
    for name, readings in mistakes.items():
        spoiled = record.copy()
        spoiled[days, 0] = readings.to_numpy()
        yield name, spoiled, days


def refusals_of_readers() -> pd.DataFrame:
    """Count the real series on which each check of a reader fires, with no title to help it."""
    rows = []
    for _, record in real_records():
        for _, series in record.to_pandas().items():
            fired: list[str] = []
            if record.name == "pr":
                request = checked_request("pr", {})
                request.unnamed.add(series.name)
                try:
                    with handling_warnings(fired.append):
                        with_dry_steps(settled(series.to_frame(), request, ""), request, "")
                except hg.InputError as refusal:
                    fired.append(str(refusal))
            alone = record.sel(station=[series.name])
            rows.append(
                {
                    "variable": record.name,
                    "series": 1,
                    "not rain": any("is never 0" in text for text in fired),
                    "running total": any("running total" in text for text in fired),
                    "wet steps": any("wet-steps" in text for text in fired),
                    "monthly-mean": "monthly-mean" in set(sums_and_means(alone)["flag"]),
                }
            )
    return pd.DataFrame(rows).groupby("variable").sum()


@ignoring_warnings()
def main() -> None:
    """Print each finding, the stations flagged in each set, and the share of mistakes found."""
    counts = []
    found = []
    for number, (name, record) in enumerate(real_records()):
        flags = find_flags(record)
        mistakes = flags[is_mistake(flags)]
        for row in mistakes.itertuples(index=False):
            print(name, *row)
        flagged = mistakes["station"].nunique()
        counts.append((name, record.name, record.sizes["station"], flagged))
        is_daily = name.endswith(".nc") and step_of(record) == "day"
        if is_daily and number % PLANTED_IN_EVERY == 0:
            for mistake, spoiled, days in planted(record):
                found.append((mistake, float(untrustworthy(spoiled)[days].mean()) > 0.7))
    table = pd.DataFrame(counts, columns=["set", "variable", "stations", "flagged"])
    print(table.groupby(["variable", "set"]).sum())
    print(pd.DataFrame(found).groupby(0)[1].agg(["size", "sum"]))
    print(refusals_of_readers())


if __name__ == "__main__":
    main()
