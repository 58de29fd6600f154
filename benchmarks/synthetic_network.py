"""A synthetic network of gauges over a square of 100 km."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

import hydrogeo as hg

SIDE_M = 100_000

_CRS, _WEST_M, _SOUTH_M = "EPSG:32613", 450_000, 3_000_000


def grid_of(cells_a_side: int) -> hg.Grid:
    """The square as a grid."""
    shape = (cells_a_side, cells_a_side)
    return hg.Grid(_CRS, _WEST_M, _SOUTH_M + SIDE_M, SIDE_M / cells_a_side, shape)


def synthetic_gauges(count: int, days: int) -> xr.DataArray:
    """Rain on every day, correlated in space, with a tenth of the readings missing at random."""
    rng = np.random.default_rng(0)
    xy_m = rng.uniform(0, SIDE_M, (count, 2))
    mixing = np.linalg.cholesky(np.exp(-cdist(xy_m, xy_m) / 30_000) + 0.1 * np.eye(count))
    values = np.exp(2 + 0.8 * rng.normal(size=(days, count)) @ mixing.T).round(1)
    values[rng.random(values.shape) < 0.1] = np.nan
    coords = {
        "time": pd.date_range("1980-01-01", periods=days),
        "x": ("station", _WEST_M + xy_m[:, 0], {"crs": _CRS}),
        "y": ("station", _SOUTH_M + xy_m[:, 1]),
    }
    return xr.DataArray(values, coords, ("time", "station"), "pr", {"units": "mm"})
