"""How wet a basin is when a storm begins, from the weather before it alone."""

import numba
import numpy as np
import xarray as xr

from hydrogeo.arrays import Floats
from hydrogeo.samples import daily
from hydrogeo.samples.features import running_mean
from hydrogeo.samples.split import Split

_MEMORY_DAYS, _BUCKETS_MM = (7, 30), (150.0, 400.0)


def wetness_normals(forcing: xr.Dataset, split: Split) -> Floats:
    """(variable, month) basin means of rain and PET. With no PET, the mean rain stands for it."""
    names = [name for name in ("pr", "pet") if name in forcing]
    normals = daily.monthly_normals(forcing, names, split) @ daily.area_shares(forcing)
    return np.array([normals[0], normals[1] if "pet" in names else np.full(12, normals[0].mean())])


def wetness(forcing: xr.Dataset, normals: Floats) -> Floats:
    """(day, index) at each day's start: roots of two running means of rain, and two soils' fill.

    The month's normal stands in for a gap. The last row is for the day after the record.
    """
    rain_mm, pet_mm = (each[daily.require_daily(forcing).month - 1] for each in normals)
    for name, series in (("pr", rain_mm), ("pet", pet_mm)):
        if name in forcing and (name == "pr" or np.ptp(normals[1])):
            known = daily.basin_mean(forcing, name)
            np.copyto(series, known, where=~np.isnan(known))
    usual_mm = normals[0].mean()
    means_mm = [running_mean(np.append(usual_mm, rain_mm), days, usual_mm) for days in _MEMORY_DAYS]
    fills = [_fill(rain_mm, pet_mm, capacity_mm) for capacity_mm in _BUCKETS_MM]
    return np.array([*np.sqrt(np.maximum(means_mm, 0)), *fills]).T


@numba.njit(cache=True)
def _fill(rain_mm: Floats, pet_mm: Floats, capacity_mm: float) -> Floats:
    fill = np.full(rain_mm.size + 1, 0.5)
    for day in range(rain_mm.size):
        added = rain_mm[day] / capacity_mm
        wetted = min(fill[day] + added * (1 - fill[day] ** 2) / (1 + added), 1.0)
        fill[day + 1] = wetted - pet_mm[day] / capacity_mm * wetted * (2 - wetted)
    return fill
