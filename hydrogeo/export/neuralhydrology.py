"""neuralhydrology: one basin of its generic dataset, with a configuration that trains on it."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.core import netcdf
from hydrogeo.core.errors import listing, warn
from hydrogeo.core.units import CF_ATTRIBUTES, m3s_to_mm_day
from hydrogeo.export.places import basin_series
from hydrogeo.export.source import Source
from hydrogeo.export.text import ascii_names, write_csv, write_rows, write_template
from hydrogeo.samples.split import PERIODS, Split, default_split

_LEAST_DAYS_TO_SPLIT = 30
_WEATHER = ("tas", "tmax", "tmin", "pet")
_STREAMFLOW = {"long_name": "observed flow, as a depth over the basin", "units": "mm d-1"}

DaysByPeriod = dict[str, list[pd.DatetimeIndex]]  # the days of each of a period's spans


def write(source: Source, folder: Path) -> None:
    """Write time_series/, attributes/, basins.txt and config.yml. Gaps stay, as NaN."""
    forcing = source.require_forcing()
    (basin,) = ascii_names([source.folder.resolve().name])
    means = basin_series(source, *(name for name in _WEATHER if name in forcing))
    series = means.rename_axis("date").to_xarray()
    for name in means:
        series[name].attrs = {key: CF_ATTRIBUTES[name][key] for key in ("long_name", "units")}
    if forcing.sizes["hru"] > 1:
        for hru, rain_mm in zip(forcing["hru"].values, forcing["pr"].values.T, strict=True):
            series[f"pr_hru{hru}"] = ("date", rain_mm, series["pr"].attrs)
    if source.flow_m3s is not None:
        depth_mm = m3s_to_mm_day(source.flow_m3s.to_numpy(), source.area_km2)
        series["streamflow"] = ("date", depth_mm, _STREAMFLOW)
        if periods := _periods(source, source.time[source.flow_m3s.notna()]):
            write_template(
                "config.yml",
                folder,
                basin=basin,
                inputs=list(means),
                periods=periods,
                step=source.step,
            )

    (folder / "time_series").mkdir()
    netcdf.save_dataset(series, folder / "time_series" / f"{basin}.nc")
    write_csv(_attributes(source, basin), folder / "attributes" / f"{basin}.csv")
    write_rows(folder / "basins.txt", [basin])


def _attributes(source: Source, basin: str) -> pd.DataFrame:
    """Make one row with the basin's area, centre and morphometry, as far as the run knows them."""
    forcing = source.require_forcing()
    row = {"gauge_id": basin, "area_km2": source.area_km2}
    for name in ("lon", "lat"):
        row[name] = np.average(forcing[name], weights=forcing["area_km2"])
    if source.terrain is not None:
        row |= source.terrain.morphometry.to_dict()
    return pd.DataFrame([row]).dropna(axis=1)


def _periods(source: Source, gauged_days: pd.DatetimeIndex) -> DaysByPeriod:
    """Find the days with flow in each span of the run's split, or else of the default split."""
    periods = _days_by_period(Split(**source.split), gauged_days) if source.split else {}
    if not periods or not all(periods.values()):
        if (days := gauged_days.normalize().nunique()) < _LEAST_DAYS_TO_SPLIT:
            warn(
                "No config.yml was written, for only {days} of the days have observed flow.",
                days=days,
            )
            return {}
        if source.split:
            warn(
                "A period of the run's split has no flow in the exported dates, so config.yml "
                "divides them anew. Its scores will not compare with the run's."
            )
        periods = _days_by_period(default_split(gauged_days), gauged_days)
    divided = [name for name in ("validation", "test") if len(periods[name]) > 1]
    if divided:
        warn(
            "neuralhydrology evaluates on one span, so config.yml has only the longest of the "
            "run's {periods} spans. Its scores will not compare with the run's.",
            periods=listing(divided),
        )
    return periods | {name: [max(periods[name], key=len)] for name in divided}


def _days_by_period(split: Split, days: pd.DatetimeIndex) -> DaysByPeriod:
    """Group days by the spans of a split, leaving out the spans that hold none."""
    periods = {}
    for name in PERIODS:
        spans = (
            days[days.slice_indexer(str(first), str(last))] for first, last in split.spans(name)
        )
        periods[name] = [span for span in spans if len(span)]
    return periods
