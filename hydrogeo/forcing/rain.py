"""Keeping the rain at gauges and lattice points in step with `pr`, the rain on the HRUs.

`pr` says how much it rained. `pr_gauges` and `pr_lattice_N` show the same rain at other places,
and models read them through `rain_at_places` alone. A forcing notes each variable's daily mean
as it was built, so a later change of `pr` is seen, and is carried to those places.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError, listing, warn

GAUGE_RAIN = "pr_gauges"
_LATTICE_RAIN, _AS_BUILT = "pr_lattice_", "as_built_"

# A day's pattern is multiplied by at most this. Any rain beyond it falls evenly, since the
# pattern of a drizzle says nothing about that of a design storm.
_LARGEST_FACTOR = 4.0
# So many points of a lattice bracket the basin's mean, within this share.
_POINTS_THAT_BRACKET, _BRACKET_SLACK = 9, 0.1
_WET_MM = 1.0

_LEAST_SHARE_OF_DAYS = 0.5


def place_variables(forcing: xr.Dataset) -> list[str]:
    """Return the names of the variables that hold the rain at gauges or lattice points."""
    names = map(str, forcing.data_vars)
    return [name for name in names if name == GAUGE_RAIN or name.startswith(_LATTICE_RAIN)]


def as_built_variable(name: str) -> str:
    """The name of the variable that holds another's daily mean, as it was built."""
    return _AS_BUILT + name


def noting_rain(forcing: xr.Dataset) -> xr.Dataset:
    """A forcing whose rain, as it stands at all its places, is noted as belonging together."""
    notes = {}
    for name in ["pr", *places] if (places := place_variables(forcing)) else ():
        attrs = {
            "long_name": f"mean of {name} as built, to tell a later change",
            "units": "mm",
            "places": np.int32(forcing[name].isel(time=0).size),
        }
        notes[as_built_variable(name)] = ("time", _daily_mean_mm(forcing, name), attrs)
    return forcing.assign(notes)


def with_rain_in_step(forcing: xr.Dataset) -> xr.Dataset:
    """A forcing in which any change of `pr` has been carried to the gauges and the lattices."""
    carried = {
        name: forcing[name].transpose("time", ...).copy(data=rain_at_places(forcing, name))
        for name in place_variables(forcing)
    }
    return noting_rain(forcing.assign(carried))


def rain_at_places(forcing: xr.Dataset, name: str) -> Floats:
    """Return the (time, place) rain in mm of `pr`, `pr_gauges` or a `pr_lattice_N`.

    On a day whose `pr` was changed, the places' rain changes in the same proportion, unless the
    user has set that too. Where the two cannot be the same rain, that is an error.
    """
    places_mm = forcing[name].transpose("time", ...).values
    if name == "pr":
        return places_mm
    basin_mm = _daily_mean_mm(forcing, "pr")
    if not {as_built_variable("pr"), as_built_variable(name)} <= set(forcing):
        _require_same_rain(places_mm, basin_mm, name)
        return places_mm
    built_basin_mm, built = (forcing[as_built_variable(each)] for each in ("pr", name))
    is_changed = _differ(basin_mm, built_basin_mm.values)
    if built.attrs.get("places", places_mm.shape[1]) == places_mm.shape[1]:
        is_changed &= ~_differ(_daily_mean_mm(forcing, name), built.values)
    if not is_changed.any():
        return places_mm
    carried_mm = _rescaled(places_mm, built_basin_mm.values, basin_mm)
    return np.where(is_changed[:, None], carried_mm, places_mm)


def gauge_ids(forcing: xr.Dataset) -> tuple[str, ...]:
    """Return the ids of the gauges whose readings a forcing holds, nearest first."""
    if GAUGE_RAIN not in forcing:
        return ()
    return tuple(map(str, forcing["gauge_id"].values))


def steady_gauges(forcing: xr.Dataset, days: Flags, most: int) -> tuple[str, ...]:
    """Return the nearest gauges, `most` at most, that report on half of those days or more."""
    ids = gauge_ids(forcing)
    shares = np.isfinite(readings(forcing, ids)[days]).mean(axis=0)
    return tuple(ids[column] for column in np.flatnonzero(shares >= _LEAST_SHARE_OF_DAYS)[:most])


def readings(forcing: xr.Dataset, wanted: Sequence[str]) -> Floats:
    """Return the (time, gauge) rain in mm. A gauge that is not there is NaN, with a warning."""
    ids = gauge_ids(forcing)
    rain_mm = np.full((forcing.sizes["time"], len(wanted)), np.nan)
    if columns := [column for column, gauge in enumerate(wanted) if gauge in ids]:
        in_forcing = [ids.index(wanted[column]) for column in columns]
        rain_mm[:, columns] = rain_at_places(forcing, GAUGE_RAIN)[:, in_forcing]
    if absent := [gauge for gauge in wanted if gauge not in ids]:
        warn(
            "A model was trained on the rain gauge {gauges}, which these records lack. "
            "The basin's mean rain stands in, which costs some skill.",
            gauges=listing(absent),
        )
    return rain_mm


def _rescaled(places_mm: Floats, old_basin_mm: Floats, new_basin_mm: Floats) -> Floats:
    was_known = ~np.isnan(old_basin_mm)
    old_basin_mm = np.nan_to_num(old_basin_mm)
    ratio = np.divide(
        new_basin_mm, old_basin_mm, out=np.zeros_like(new_basin_mm), where=old_basin_mm > 0
    )
    factor = np.minimum(ratio, _LARGEST_FACTOR)
    even_mm = new_basin_mm - factor * old_basin_mm
    return np.where(was_known[:, None], places_mm, 0) * factor[:, None] + even_mm[:, None]


def _require_same_rain(places_mm: Floats, basin_mm: Floats, name: str) -> None:
    """Refuse rain that disagrees with `pr`, in a forcing with no notes such as format 1's."""
    is_known = np.isfinite(basin_mm) & np.isfinite(places_mm).any(axis=1)
    basin_mm = basin_mm[is_known]
    least_mm = np.nanmin(places_mm[is_known], axis=1)
    most_mm = np.nanmax(places_mm[is_known], axis=1)
    disagrees = ((basin_mm == 0) & (least_mm > _WET_MM)).any()
    if name != GAUGE_RAIN and places_mm.shape[1] >= _POINTS_THAT_BRACKET:
        disagrees |= basin_mm.sum() < (1 - _BRACKET_SLACK) * least_mm.sum() - _WET_MM
        disagrees |= basin_mm.sum() > (1 + _BRACKET_SLACK) * most_mm.sum() + _WET_MM
    if disagrees:
        raise InputError(
            "The forcing's pr and {name} are not the same rain: one was changed without the "
            "other. Take the forcing from hydrogeo.open_run(...).forcing or build_forcing, and "
            "change its pr; the rest then follows.",
            name=name,
        )


def _daily_mean_mm(forcing: xr.Dataset, name: str) -> Floats:
    """Of the HRUs by their area; of other places, over those that have a value."""
    rain_mm = forcing[name].transpose("time", ...).values.astype(float)
    if name == "pr":
        area_km2 = forcing["area_km2"].values.astype(float)
        return rain_mm @ area_km2 / area_km2.sum()
    count = np.isfinite(rain_mm).sum(axis=1)
    return np.nansum(rain_mm, axis=1) / np.where(count > 0, count, np.nan)


def _differ(now_mm: Floats, built_mm: Floats) -> Flags:
    return ~np.isclose(now_mm, built_mm, rtol=1e-5, atol=1e-6, equal_nan=True)
