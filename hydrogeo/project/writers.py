"""The files of a run folder."""

import shutil
from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from dask.base import compute

from hydrogeo.errors import OutputError
from hydrogeo.progress import track
from hydrogeo.stations.steps import time_bounds
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.units import CF_ATTRIBUTES
from hydrogeo.version import __version__

# Some models take a NaN fill value for a number, and run on.
_FILL_VALUE = -9999.0
_TIME_ENCODING = {"units": "days since 1900-01-01", "calendar": "standard", "dtype": "int32"}
_BYTES_AT_ONCE = 256e6
_LIKELY_COMPRESSION = 4


def write_table(table: pd.DataFrame, path: Path) -> None:
    """CSV with ISO dates, and an empty cell for a gap."""
    table.to_csv(
        path, index=False, float_format="%.8g", date_format="%Y-%m-%d", lineterminator="\n"
    )


def write_terrain(hrus: HRUs, thiessen: gpd.GeoDataFrame | None, folder: Path) -> None:
    """basin.gpkg, hrus.tif and hrus.csv, all in the DEM's CRS."""
    basin = hrus.basin
    # A column that mixes class numbers with "unclassified" is stored as text.
    classes = hrus.table.astype(
        {name: str for name in hrus.table if hrus.table[name].dtype == object}
    )
    layers = {
        "basin": gpd.GeoDataFrame({"area_km2": [basin.area_km2]}, geometry=basin.geometry),
        "outlet": basin.outlet,
        "streams": basin.streams,
        "hrus": gpd.GeoDataFrame(classes, geometry=hrus.geometry.values),
    }
    if thiessen is not None:
        layers["thiessen"] = thiessen.to_crs(basin.geometry.crs)
    for name, layer in layers.items():
        layer.to_file(folder / "basin.gpkg", layer=name, driver="GPKG")
    hrus.raster.rio.to_raster(folder / "hrus.tif", compress="deflate")
    write_table(hrus.table, folder / "hrus.csv")


def write_forcing(forcing: xr.Dataset, path: Path) -> None:
    """forcing.nc."""
    _write_cf(forcing, path, "Weather averaged over hydrologic response units")


def require_disk_for(cube: xr.DataArray, folder: Path) -> None:
    """Refuse at once a cube that cannot fit."""
    free_bytes = shutil.disk_usage(folder).free
    if cube.nbytes / _LIKELY_COMPRESSION > free_bytes:
        raise OutputError(
            f"The rain cube is {' x '.join(f'{size:,}' for size in cube.shape)} values, "
            f"{cube.nbytes / 1e9:,.0f} GB, and the disk has {free_bytes / 1e9:,.0f} GB free. "
            "Raise resolution_m, which is in metres."
        )


def write_cube(cube: xr.DataArray, path: Path) -> None:
    """Stream a lazy cube to NetCDF.

    Chunks are computed wherever dask runs, and written here, so workers need no shared disk.
    """
    frame = cube.to_dataset(name="pr").drop_vars("pr").assign_coords(time_bnds=time_bounds(cube))
    _write_cf(frame.reset_coords("spatial_ref"), path, "Rainfall interpolated from gauges")
    edges = [np.cumsum((0, *sizes)) for sizes in cube.data.chunks]
    blocks = list(np.ndindex(*cube.data.numblocks))
    at_once = max(int(_BYTES_AT_ONCE / (np.prod(cube.data.chunksize) * 4) / 2), 1)
    days, rows, columns = cube.data.chunksize
    with netCDF4.Dataset(path, "a") as file:
        variable = file.createVariable(
            "pr",
            "f4",
            ("time", "y", "x"),
            compression="zlib",
            complevel=1,
            chunksizes=(min(days, 16), rows, columns),
            fill_value=_FILL_VALUE,
        )
        variable.setncatts({**cube.attrs, "grid_mapping": "spatial_ref"})
        for start in track(range(0, len(blocks), at_once), "chunks"):
            batch = blocks[start : start + at_once]
            computed = compute(*(cube.data.blocks[index] for index in batch))
            for index, values in zip(batch, computed, strict=True):
                window = tuple(
                    slice(*edge[i : i + 2]) for edge, i in zip(edges, index, strict=True)
                )
                variable[window] = np.nan_to_num(values, nan=_FILL_VALUE)


def _write_cf(dataset: xr.Dataset, path: Path, title: str) -> None:
    dataset = dataset.reset_coords("time_bnds")
    dataset["time"].attrs = {**CF_ATTRIBUTES["time"], "bounds": "time_bnds"}
    source = f"hydrogeo {__version__}"
    dataset.attrs = {"Conventions": "CF-1.11", "title": title, "source": source, "history": source}
    encoding: dict[str, dict[str, object]] = {}
    for name, variable in dataset.variables.items():
        has_gaps = name in dataset.data_vars and variable.dtype.kind == "f"
        encoding[str(name)] = {"_FillValue": _FILL_VALUE if has_gaps else None}
    encoding["time"] |= _TIME_ENCODING
    encoding["time_bnds"] |= _TIME_ENCODING
    dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)
