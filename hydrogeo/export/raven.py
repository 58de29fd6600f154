"""Raven: gridded rain with its weights, the HRUs, the river, and a small model on them."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from hydrogeo.core.errors import InputError
from hydrogeo.core.grid import WGS84
from hydrogeo.core.timestep import TimeStep, time_bounds
from hydrogeo.export.cubes import stream_cubes, write_dataset
from hydrogeo.export.places import Points, averaged, shares
from hydrogeo.export.source import CANNOT_CROSS, Source, Terrain, check_gaps
from hydrogeo.export.text import ascii_names, write_rows, write_template
from hydrogeo.terrain.network.sites import INFLOW

_FORCING_TYPES = {
    "tmax": "TEMP_DAILY_MAX",
    "tmin": "TEMP_DAILY_MIN",
    "tas": "TEMP_AVE",
    "pet": "PET",
}
_AS_DAILY_RATE = {"units": "mm/d", "cell_methods": "time: mean"}
_NOT_LAYERS = (
    "area_km2",
    "slope_pct",
    "aspect_deg",
    "elevation_m",
    "subbasin",
    "elevation_band",
    "slope_class",
    "aspect",
)
_SOIL_LAYER = re.compile("soil|suelo|solo|^sols?$", re.IGNORECASE)

_BLANK = -1.2345  # Raven's code for a gap
_NONE_BELOW = -1  # Raven's code for what lies below the outlet's sub-basin


def write(source: Source, folder: Path) -> None:
    """Write model.rvi, .rvh, .rvp, .rvt and .rvc, with the files that they name."""
    cube = source.require_cube()
    forcing = source.require_forcing()
    terrain = source.terrain
    if terrain is None:
        raise InputError(
            "Raven needs HRUs, and {folder} has no hrus.tif. Run it again.", folder=source.folder
        )
    weights = _grid_weights(cube, forcing, terrain)
    temperatures = ["tas"] if source.step == TimeStep.HOUR else ["tmax", "tmin"]
    weather = source.weather(*temperatures, "pet")
    if "tmax" not in weather and "tas" in forcing:
        weather["tas"] = forcing["tas"]
    rain = xr.DataArray(averaged(cube, weights))
    check_gaps(source, {"pr": rain, **weather}, CANNOT_CROSS)

    step_days = source.step_days[0]
    rate = cube.copy(data=cube.data / float(step_days)).assign_attrs(
        _AS_DAILY_RATE, standard_name="lwe_precipitation_rate"
    )
    stream_cubes([rate], folder / "rain.nc", "Rain for Raven")
    _write_weights(folder / "grid_weights.rvt", "GridCells", weights)
    if weather:
        _write_hru_weather(weather, step_days, folder)

    hrus = _hrus(terrain, forcing)
    subbasins = _subbasin_table(terrain)
    has_flow = _write_observations(source, subbasins, folder / "observed.rvt")
    for suffix in ("rvi", "rvh", "rvp", "rvt", "rvc"):
        write_template(
            f"model.{suffix}",
            folder,
            time=source.time,
            step_days=step_days,
            hrus=hrus,
            subbasins=subbasins,
            forcings={name: _FORCING_TYPES[name] for name in weather},
            has_flow=has_flow,
            has_channels="reach_km" in subbasins,
        )


def _grid_weights(cube: xr.DataArray, forcing: xr.Dataset, terrain: Terrain) -> Any:
    """Compute the (cell, HRU) shares of area. Cells count from 0, row by row as in the file."""
    points, cell = Points.filling(cube)
    hru = points.hrus(terrain) - 1
    cell, hru = cell[hru >= 0], hru[hru >= 0]
    # A unit so small that it falls between the points takes the cell of its centre.
    missed = np.setdiff1d(np.arange(len(terrain.hrus)), hru)
    centres = Points(forcing["lon"].values, forcing["lat"].values, WGS84).cells_of(cube)[0]
    shape = (cube[0].size, len(terrain.hrus))
    return shares(np.r_[cell, centres[missed]], np.r_[hru, missed], shape)


def _write_weights(path: Path, members: str, weights: Any) -> None:
    """Write sparse (member, HRU) weights. Raven counts HRUs from 1, and members from 0."""
    member_count, hru_count = weights.shape
    heading = [":GridWeights", f":NumberHRUs {hru_count}", f":Number{members} {member_count}"]
    entries = weights.tocoo()
    lines = (
        f"{hru + 1} {member} {weight:.9f}"
        for hru, member, weight in zip(entries.col, entries.row, entries.data, strict=True)
    )
    write_rows(path, [*heading, *lines, ":EndGridWeights"])


def _write_hru_weather(weather: dict[str, xr.DataArray], step_days: float, folder: Path) -> None:
    """Write each HRU's weather as that of a station which holds for it alone."""
    dataset = xr.Dataset(weather).reset_coords(drop=True)
    if "pet" in dataset:
        dataset["pet"] = (
            dataset["pet"].copy(data=dataset["pet"].values / step_days).assign_attrs(_AS_DAILY_RATE)
        )
    dataset.coords["time_bnds"] = time_bounds(dataset["time"])
    write_dataset(dataset, folder / "hru_weather.nc", "Temperature and PET for Raven")
    _write_weights(folder / "hru_weights.rvt", "Stations", sparse.eye_array(dataset.sizes["hru"]))


def _hrus(terrain: Terrain, forcing: xr.Dataset) -> pd.DataFrame:
    """Make the columns of Raven's table of HRUs."""
    table = terrain.hrus
    layers = [name for name in table if name not in _NOT_LAYERS]
    soils = [name for name in layers if _SOIL_LAYER.search(name)]
    return table[["area_km2", "elevation_m"]].assign(
        lat=forcing["lat"].values,
        lon=forcing["lon"].values,
        subbasin=table.get("subbasin", 1),
        land=_class_names("LAND", table[[name for name in layers if name not in soils]]),
        soil=_class_names("SOIL", table[soils]),
        slope_deg=np.degrees(np.arctan(table["slope_pct"] / 100)),
        aspect_deg=-table["aspect_deg"].fillna(0) % 360,  # Raven counts anticlockwise
    )


def _class_names(prefix: str, classes: pd.DataFrame) -> list[str]:
    """Name each HRU's classes. The prefix keeps Raven from taking LAKE for a type of HRU."""
    keys = [tuple(row) or ("ALL",) for row in classes.to_numpy()]
    distinct = list(dict.fromkeys(keys))
    names = ascii_names("_".join([prefix, *key]) for key in distinct)
    by_key = dict(zip(distinct, names, strict=True))
    return [by_key[key] for key in keys]


def _subbasin_table(terrain: Terrain) -> pd.DataFrame:
    """Tabulate each sub-basin's `name`, `downstream` and `is_gauged`; on a river, its channel."""
    if terrain.subbasins is None:
        table = pd.DataFrame({"downstream": [_NONE_BELOW]}, [1])
    else:
        table = pd.DataFrame(terrain.subbasins["downstream"].replace(0, _NONE_BELOW))
    table["name"] = [f"sub{number}" for number in table.index]
    table["is_gauged"] = table["downstream"] == _NONE_BELOW
    if terrain.sites is None or terrain.subbasins is None:
        return table
    sites = terrain.sites.drop_duplicates("subbasin")
    table.loc[sites["subbasin"], "name"] = ascii_names(f"at_{name}" for name in sites["id"])
    table.loc[sites["subbasin"], "is_gauged"] = True
    # Bankfull width and depth by the national curves of the United States (Bieger et al., 2015).
    upstream_km2 = terrain.subbasins["upstream_km2"]
    return table.join(terrain.subbasins[["reach_km", "reach_slope"]]).assign(
        width_m=2.70 * upstream_km2**0.352, depth_m=0.30 * upstream_km2**0.213
    )


def _write_observations(source: Source, subbasins: pd.DataFrame, path: Path) -> bool:
    """Write every gauge's flow, and say whether there was any. An inflow overrides the model's."""
    sites = source.terrain.sites if source.terrain else None
    lines = []
    if sites is not None and source.gauged_m3s is not None:
        for site in sites[
            sites["id"].isin(source.gauged_m3s.dropna(how="all", axis=1))
        ].itertuples():
            lines += _observations(source.gauged_m3s[site.id], site.subbasin, source.step_days[0])
            lines += [f":OverrideStreamflow {site.subbasin}"] if site.role == INFLOW else []
    elif source.flow_m3s is not None:
        outlet = subbasins.index[subbasins["downstream"] == _NONE_BELOW][0]
        lines = _observations(source.flow_m3s, outlet, source.step_days[0])
    if lines:
        write_rows(path, lines)
    return bool(lines)


def _observations(flow_m3s: pd.Series, subbasin: int, step_days: float) -> list[str]:
    return [
        f":ObservationData HYDROGRAPH {subbasin} m3/s",
        f"{flow_m3s.index[0]:%Y-%m-%d %H:%M:%S} {step_days} {len(flow_m3s)}",
        *(f"{flow:.8g}" for flow in flow_m3s.fillna(_BLANK)),
        ":EndObservationData",
    ]
