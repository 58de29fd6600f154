"""Writing the rasters and the map layers of a run folder."""

import io
from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import xarray as xr
from pyogrio.errors import DataLayerError, DataSourceError

from hydrogeo.core.grid import WGS84
from hydrogeo.terrain.hrus import HRUs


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
