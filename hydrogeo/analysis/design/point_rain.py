"""The daily rain of a return period at each gauge or cell, for its isohyets.

One gauge's few years would give a ragged map. So each place keeps its own mean annual maximum, and
all share one growth curve, fitted to their maxima over those means (Dalrymple, 1960).
"""

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.analysis import annual
from hydrogeo.analysis.design.rain import Fitting
from hydrogeo.analysis.frequency.fit import LEAST_YEARS
from hydrogeo.core.arrays import Floats
from hydrogeo.core.grid import window_of
from hydrogeo.core.timestep import TimeStep, step_of, water_years

_FEWEST_GAUGES = 3
_MOST_CELLS_A_SIDE, _MOST_POOLED_PLACES = 150, 200


def at_gauges(gauges: xr.DataArray, periods: Floats, fitting: Fitting) -> xr.DataArray | None:
    """(return_period, station) depths in mm; None unless three gauges have ten complete years."""
    steps = 24 if step_of(gauges) == TimeStep.HOUR else 1
    maxima = pd.DataFrame(
        {
            station: annual.used_values(fitting.years(rain_mm, steps, is_depth=True))
            for station, rain_mm in gauges.dropna("station", how="all").to_pandas().items()
        }
    )
    maxima = maxima.loc[:, (maxima > 0).sum() >= LEAST_YEARS]
    if maxima.shape[1] < _FEWEST_GAUGES:
        return None
    places = (
        gauges.sel(station=list(maxima))
        .isel(time=0, drop=True)
        .drop_vars("filled", errors="ignore")
    )
    means_mm = places.copy(data=maxima.mean()).assign_coords(years=("station", maxima.count()))
    return _grown(means_mm, maxima.to_numpy(), periods, fitting)


def at_cells(
    cube: xr.DataArray, basin_mm: pd.Series, periods: Floats, fitting: Fitting
) -> xr.DataArray:
    """(return_period, y, x) depths in mm, from the years in which the basin's rain is complete."""
    every_nth = slice(None, None, -(-max(cube.sizes["y"], cube.sizes["x"]) // _MOST_CELLS_A_SIDE))
    cube = window_of(cube, (every_nth, every_nth)) if every_nth.step > 1 else cube
    if step_of(cube) == TimeStep.HOUR:
        cube = cube.rolling(time=24).sum()
    year_of = water_years(
        cube.indexes["time"], fitting.first_month or annual.driest_month(basin_mm)
    )
    years = annual.used_values(fitting.years(basin_mm)).index
    maxima = xr.concat([cube.isel(time=year_of == year).max("time") for year in years], "year")
    maxima = maxima.compute(scheduler="threads")
    return _grown(maxima.mean("year"), maxima.values.reshape(len(years), -1), periods, fitting)


def _grown(
    means_mm: xr.DataArray, maxima_mm: Floats, periods: Floats, fitting: Fitting
) -> xr.DataArray:
    """Each place's mean, times the growth curve of (year, place) maxima."""
    maxima_mm = maxima_mm[:, np.nansum(maxima_mm, axis=0) > 0]
    pooled = maxima_mm[:, :: max(maxima_mm.shape[1] // _MOST_POOLED_PLACES, 1)]
    growth = fitting.fit((pooled / np.nanmean(pooled, axis=0)).ravel()).not_exceeded(
        1 - 1 / periods
    )
    depths_mm = xr.DataArray(growth, {"return_period": periods}) * means_mm
    return depths_mm.rename("pr").assign_attrs(units="mm")
