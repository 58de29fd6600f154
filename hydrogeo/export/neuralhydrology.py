"""neuralhydrology: one basin of its generic dataset, with a configuration that trains on it."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.export.cubes import netcdf_writing
from hydrogeo.export.places import basin_series
from hydrogeo.export.source import Source
from hydrogeo.export.text import ascii_names, write_csv, write_rows, write_template
from hydrogeo.samples.split import PERIODS, default_split
from hydrogeo.units import CF_ATTRIBUTES, m3s_to_mm_day

_LEAST_DAYS_TO_SPLIT = 30
_STREAMFLOW = {"long_name": "observed flow, as a depth over the basin", "units": "mm d-1"}


def write(source: Source, folder: Path) -> None:
    """Write time_series/, attributes/, basins.txt and config.yml. Gaps stay, as NaN."""
    forcing, (basin,) = source.require_forcing(), ascii_names([source.folder.resolve().name])
    area_km2 = float(forcing["area_km2"].sum())
    means = basin_series(source, *(n for n in ("tas", "tmax", "tmin", "pet") if n in forcing))
    series = means.rename_axis("date").to_xarray()
    for name in means:
        series[name].attrs = {key: CF_ATTRIBUTES[name][key] for key in ("long_name", "units")}
    if forcing.sizes["hru"] > 1:
        for hru, rain_mm in zip(forcing["hru"].values, forcing["pr"].values.T, strict=True):
            series[f"pr_hru{hru}"] = ("date", rain_mm, series["pr"].attrs)
    if source.flow_m3s is not None:
        depth_mm = m3s_to_mm_day(source.flow_m3s.to_numpy(), area_km2)
        series["streamflow"] = ("date", depth_mm, _STREAMFLOW)
        periods = _periods(source, source.time[source.flow_m3s.notna()])
        if periods:
            write_template("config.yml", folder, basin=basin, inputs=list(means), periods=periods)

    (folder / "time_series").mkdir()
    with netcdf_writing():
        series.to_netcdf(folder / "time_series" / f"{basin}.nc", engine="netcdf4")
    measures = {} if source.terrain is None else source.terrain.morphometry.to_dict()
    centre = {
        name: np.average(forcing[name], weights=forcing["area_km2"]) for name in ("lon", "lat")
    }
    attributes = pd.DataFrame([{"gauge_id": basin, "area_km2": area_km2, **centre, **measures}])
    write_csv(attributes.dropna(axis=1), folder / "attributes" / f"{basin}.csv")
    write_rows(folder / "basins.txt", [basin])


def _periods(source: Source, days: pd.DatetimeIndex) -> dict[str, pd.DatetimeIndex]:
    """The run's split, if each period is one span with flow to export; otherwise the default."""
    spans = {name: source.split.get(name) for name in PERIODS}
    if all(np.shape(span) == (2,) for span in spans.values()):
        within = {name: days[days.slice_indexer(*span or ())] for name, span in spans.items()}
        if all(len(own) for own in within.values()):
            return {name: own[[0, -1]] for name, own in within.items()}
    if len(days) < _LEAST_DAYS_TO_SPLIT:
        return {}
    return {name: pd.DatetimeIndex(getattr(default_split(days), name)) for name in PERIODS}
