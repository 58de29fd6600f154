"""A run's terrain: its rasters and map layers, and the HRUs that are read back from them."""

import io
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from affine import Affine
from pyogrio.errors import DataLayerError, DataSourceError

from hydrogeo.core.files import read_text, write_json
from hydrogeo.core.grid import WGS84, georeferenced
from hydrogeo.runs.tables import read_hru_table, write_table
from hydrogeo.terrain import d8
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.flow import FlowNetwork
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.network.river import RiverNetwork
from hydrogeo.terrain.outlet import Outlet

_EXACT_VALUES, _FLOW_DIRECTIONS = "terrain.json", "flow_directions.tif"


def write_raster(raster: xr.DataArray, path: Path) -> None:
    """Write a GeoTIFF. It is made in memory, as GDAL lets a full disk pass with a log line."""
    content = io.BytesIO()
    raster.rio.to_raster(content, driver="GTiff", compress="deflate")
    path.write_bytes(content.getbuffer())


def write_basin_layers(hrus: HRUs, thiessen: gpd.GeoDataFrame | None, folder: Path) -> None:
    """Write basin.gpkg, in the DEM's CRS."""
    basin = hrus.basin
    # A column that mixes class numbers with "unclassified" is stored as text.
    classes = hrus.table.astype(
        {name: str for name in hrus.table if hrus.table[name].dtype == object}
    )
    layers = {
        "basin": gpd.GeoDataFrame([basin.morphometry], geometry=basin.geometry),
        "outlet": basin.outlet,
        "streams": basin.streams,
        "longest_path": gpd.GeoDataFrame(geometry=basin.longest_path),
        "hrus": gpd.GeoDataFrame(classes, geometry=hrus.geometry.values),
    }
    if hrus.subbasins is not None:
        layers["subbasins"] = hrus.subbasins
    if network := hrus.network:
        layers["reaches"] = network.subbasins.set_geometry(network.reaches)
        places = gpd.points_from_xy(network.sites["lon"], network.sites["lat"], crs=WGS84)
        layers["sites"] = gpd.GeoDataFrame(network.sites, geometry=places).to_crs(
            basin.geometry.crs
        )
    if thiessen is not None:
        layers["thiessen"] = thiessen.to_crs(basin.geometry.crs)
    write_layers(layers, folder / "basin.gpkg")


def write_boundary(region: gpd.GeoDataFrame, folder: Path) -> None:
    """Write the basin.gpkg of a run that has a boundary and no DEM."""
    write_layers({"basin": region[[region.geometry.name]]}, folder / "basin.gpkg")


def write_layers(layers: Mapping[str, gpd.GeoDataFrame], path: Path) -> None:
    """Write a GeoPackage of layers by name. A failed write is an `OSError`."""
    try:
        for name, layer in layers.items():
            layer.to_file(path, layer=name, driver="GPKG")
    except (DataLayerError, DataSourceError) as error:
        raise OSError(None, str(error), str(path)) from error


def write_terrain(hrus: HRUs, folder: Path) -> None:
    """Write the rasters and the tables of one basin, in the DEM's CRS."""
    basin = hrus.basin
    write_raster(hrus.raster, folder / "hrus.tif")
    write_raster(basin.elevation.rio.write_nodata(np.nan), folder / "elevation.tif")
    write_table(basin.morphometry.to_frame().T, folder / "morphometry.csv")
    write_table(basin.hypsometry, folder / "hypsometry.csv")
    write_table(basin.profile, folder / "profile.csv")
    write_table(hrus.table, folder / "hrus.csv")


def store_terrain(hrus: HRUs, folder: Path) -> None:
    """Write the terrain, and all else that `read_terrain` needs to give the same HRUs again."""
    write_terrain(hrus, folder)
    basin = hrus.basin
    transform, crs = basin.elevation.rio.transform(), basin.elevation.rio.crs
    codes = georeferenced(basin._network.codes, transform, crs, "flow_direction")
    write_raster(codes.rio.write_nodata(d8.NODATA), folder / _FLOW_DIRECTIONS)
    subbasins = None if hrus.subbasins is None else hrus.subbasins.to_wkb(hex=True).to_dict("list")
    exact = {
        "crs": crs.to_wkt(),
        "transform": transform[:6],
        "outlet": {name: np.asarray(value).item() for name, value in asdict(basin._outlet).items()},
        "stream_km2": basin._stream_km2,
        "hrus": hrus.table.to_dict("list"),
        "subbasins": subbasins,
    }
    if network := hrus.network:
        exact["reaches"] = network.reaches.to_wkb(hex=True).tolist()
        exact["sites"] = network.sites.to_dict("list")
        write_table(network.sites, folder / "network" / "sites.csv")
        fields = pd.DataFrame(network.subbasins.drop(columns="geometry"))
        write_table(fields, folder / "network" / "subbasins.csv")
    write_json(folder / _EXACT_VALUES, exact)


def read_terrain(folder: Path) -> HRUs:
    """Return the HRUs that `store_terrain` wrote."""
    if not (folder / _EXACT_VALUES).exists():
        return _read_without_flow_directions(folder)
    exact = json.loads(read_text(folder / _EXACT_VALUES))
    elevation = _read_raster(folder / "elevation.tif", "elevation", exact)
    numbers = _read_raster(folder / "hrus.tif", "hru", exact).rio.write_nodata(0, inplace=True)
    codes = _read_raster(folder / _FLOW_DIRECTIONS, "codes", exact).values
    subbasins = None
    if fields := exact["subbasins"]:
        shapes = gpd.GeoSeries.from_wkb(fields.pop("geometry"), crs=numbers.rio.crs)
        subbasins = gpd.GeoDataFrame(fields, geometry=shapes)
    network = FlowNetwork(elevation, np.zeros(0, int), codes)
    basin = Basin(network, Outlet(**exact["outlet"]), exact["stream_km2"])
    table, river = pd.DataFrame(exact["hrus"]), None
    if "reaches" in exact:
        reaches = gpd.GeoSeries.from_wkb(exact["reaches"], crs=numbers.rio.crs)
        labels = np.r_[0, table["subbasin"]].astype(np.int32)[numbers.values]
        river = RiverNetwork(subbasins, reaches, pd.DataFrame(exact["sites"]), labels)
    return HRUs(basin, table, numbers, subbasins, river)


def _read_without_flow_directions(folder: Path) -> HRUs:
    """The earliest runs stored none. Their HRUs serve for areal means, and have no streams."""
    elevation = _read_raster(folder / "elevation.tif", "elevation", {})
    numbers = _read_raster(folder / "hrus.tif", "hru", {}).rio.write_nodata(0, inplace=True)
    table = read_hru_table(folder / "hrus.csv", int(numbers.max())).reset_index()
    place = gpd.read_file(folder / "basin.gpkg", layer="outlet").iloc[0]
    outlet = Outlet(
        0, place["lon"], place["lat"], place["snap_distance_m"], table["area_km2"].sum()
    )
    codes = np.where(numbers.values, 0, d8.NODATA).astype("u1")
    return HRUs(Basin(FlowNetwork(elevation, np.zeros(0, int), codes), outlet), table, numbers)


def _read_raster(path: Path, name: str, exact: dict[str, Any]) -> xr.DataArray:
    with rasterio.open(path) as file:
        transform = Affine(*exact["transform"]) if exact else file.transform
        return georeferenced(file.read(1), transform, exact.get("crs", file.crs), name)
