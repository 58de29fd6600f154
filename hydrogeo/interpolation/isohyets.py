"""The field that an isohyet map of a whole record shows."""

import pandas as pd
import xarray as xr

from hydrogeo.stations.steps import step_of

# A year of 365.25 days.
_DAYS_IN_MONTH = (31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def mean_annual(rain: xr.DataArray) -> xr.DataArray:
    """The sum of the twelve monthly normals, so that gaps and part years favour no season.

    NaN where some month of the year has no value.
    """
    normals = rain.groupby("time.month").mean().reindex(month=range(1, 13))
    if step_of(rain) == "day":
        normals = normals * xr.DataArray(pd.Series(_DAYS_IN_MONTH, normals.indexes["month"]))
    return normals.sum("month", skipna=False)
