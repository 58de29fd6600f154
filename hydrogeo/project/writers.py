"""The files of a run folder."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from hydrogeo.terrain.hrus import HRUs


def write_table(table: pd.DataFrame, path: Path) -> None:
    """CSV with ISO dates, and an empty cell for a gap."""
    table.to_csv(
        path, index=False, float_format="%.8g", date_format="%Y-%m-%d", lineterminator="\n"
    )


def write_terrain(hrus: HRUs, thiessen: gpd.GeoDataFrame | None, folder: Path) -> None:
    """The layers, rasters and tables of one basin, in the DEM's CRS."""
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
    if thiessen is not None:
        layers["thiessen"] = thiessen.to_crs(basin.geometry.crs)
    for name, layer in layers.items():
        layer.to_file(folder / "basin.gpkg", layer=name, driver="GPKG")
    hrus.raster.rio.to_raster(folder / "hrus.tif", compress="deflate")
    basin.elevation.rio.to_raster(folder / "elevation.tif", compress="deflate", nodata=np.nan)
    write_table(basin.morphometry.to_frame().T, folder / "morphometry.csv")
    write_table(basin.hypsometry, folder / "hypsometry.csv")
    write_table(basin.profile, folder / "profile.csv")
    write_table(hrus.table, folder / "hrus.csv")


def write_boundary(region: gpd.GeoDataFrame, folder: Path) -> None:
    """basin.gpkg, of a run that has a boundary and no DEM."""
    region[[region.geometry.name]].to_file(folder / "basin.gpkg", layer="basin", driver="GPKG")
