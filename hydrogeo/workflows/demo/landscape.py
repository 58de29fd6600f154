"""The demo's real terrain, and the synthetic soil laid on it."""

import numpy as np
import xarray as xr
from affine import Affine
from matplotlib import cbook
from scipy import ndimage

from hydrogeo.core.grid import WGS84, georeferenced

OUTLET_LON, OUTLET_LAT = -84.1042, 36.5342
INNER_GAUGES = {"upper": (-84.2592, 36.635), "tributary": (-84.2192, 36.6108)}
INTAKE = (-84.1883, 36.5842)
SOIL_NAMES = ("deep loam", "silt loam", "stony")


def jacksboro_dem() -> xr.DataArray:
    """The 3-arc-second DEM around Jacksboro, Tennessee, that matplotlib ships."""
    with np.load(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)) as sample:
        north = max(float(sample["ymin"]), float(sample["ymax"]))
        transform = Affine(1 / 1200, 0, float(sample["xmin"]), 0, -1 / 1200, north)
        return georeferenced(sample["elevation"], transform, WGS84, "elevation")


def synthetic_soil(dem: xr.DataArray, rng: np.random.Generator) -> xr.DataArray:
    """Classes 1 to 3 in patches, deep in the valleys and stony on the heights."""
    heights = ndimage.gaussian_filter(dem.values.astype(float), 6)
    patches = ndimage.gaussian_filter(rng.normal(size=dem.shape), 14)
    stoniness = heights / heights.std() + 0.7 * patches / patches.std()
    classes = 1 + np.digitize(stoniness, np.quantile(stoniness, [0.4, 0.8]))
    return dem.copy(data=classes.astype(np.uint8)).rename("soil")
