"""Small synthetic inputs whose right answers are known."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from affine import Affine
from pyproj import Transformer

import hydrogeo as hg
from hydrogeo.core.grid import georeferenced
from hydrogeo.samples import Split

CELL_DEG = 1 / 1200
UTM = "EPSG:32717"
EAST_M, NORTH_M = 500_000, 9_400_000
SPLIT = Split(
    ("2000-01-01", "2005-12-31"), ("2006-01-01", "2007-12-31"), ("2008-01-01", "2009-12-31")
)


def raster(values, west=-79.6, north=-5.2, cell=CELL_DEG, crs=4326):
    return georeferenced(np.array(values), Affine(cell, 0, west, 0, -cell, north), crs, "elevation")


def valley_heights():
    """60 x 61 cells. Column 30 flows south; ridges on columns 10 and 50 and on row 8 enclose it."""
    row, column = np.mgrid[:60, :61]
    across = np.abs(column - 30)
    hillside = 5.0 * np.where(across <= 20, across, 40 - across)
    return 500 + hillside + np.where(row >= 8, 60 - row, 52 - 30 * (8 - row))


def lonlat(dem, row, column):
    to_degrees = Transformer.from_crs(dem.rio.crs, 4326, always_xy=True)
    return to_degrees.transform(float(dem["x"][column]), float(dem["y"][row]))


def gauges_at(places_km, values, units="mm"):
    """Gauges at kilometres east and north of a point in UTM 17S."""
    x, y = (np.array(places_km, dtype=float) * 1000 + [EAST_M, NORTH_M]).T
    values = np.atleast_2d(np.array(values, dtype=float))
    coords = {
        "time": pd.date_range("2000-01-01", periods=len(values)),
        "station": [f"g{number}" for number in range(len(x))],
        "x": ("station", x, {"crs": UTM}),
        "y": ("station", y),
    }
    return xr.DataArray(values, coords, ("time", "station"), "pr", {"units": units})


def random_gauges(count=12, days=40, gaps=0.2, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.gamma(0.7, 12, (days, count))
    values[rng.random(values.shape) < gaps] = np.nan
    return gauges_at(rng.uniform(0, 50, (count, 2)), values)


def shapes_at(*shapes_km):
    moved = [shapely.transform(s, lambda xy: xy * 1000 + [EAST_M, NORTH_M]) for s in shapes_km]
    return gpd.GeoDataFrame(geometry=moved, crs=UTM)


def forcing(seed=0):
    """Ten years over three HRUs of 86.4 km² in all, so that 1 mm a day is 1 m³/s."""
    rng = np.random.default_rng(seed)
    time = pd.date_range("2000-01-01", "2009-12-31")
    storms = rng.gamma(0.8, 14, (len(time), 1)) * (rng.random((len(time), 1)) < 0.3)
    season = np.sin(2 * np.pi * np.arange(len(time)) / 365.25)[:, None] * np.ones(3)
    tensors = {
        "pr": (("time", "hru"), storms * rng.uniform(0.6, 1.4, (len(time), 3))),
        "tas": (("time", "hru"), 15 + 8 * season),
        "pet": (("time", "hru"), 2.5 + 1.5 * season),
        "pr_lattice_23": (("time", "point_23"), storms * rng.uniform(0.6, 1.4, (len(time), 23))),
    }
    return xr.Dataset(tensors, {"time": time, "area_km2": ("hru", [43.2, 28.8, 14.4])})


def gr4j_flow(forcing):
    """A synthetic river that is exactly GR4J."""
    rain, pet = hg.basin_mean(forcing["pr"]), hg.basin_mean(forcing["pet"])
    return rain.copy(data=hg.models.run_gr4j(rain, pet, [250, -0.8, 60, 1.7]))
