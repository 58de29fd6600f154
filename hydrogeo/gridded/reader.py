"""Reading gridded rain as it is downloaded."""

import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, suggestion, warn
from hydrogeo.core.files import FilePaths
from hydrogeo.core.messages import Severity
from hydrogeo.core.timestep import TimeStep, period_name
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.gridded.cube import ProductCube, as_rain_mm
from hydrogeo.gridded.dating import with_dates
from hydrogeo.gridded.field_units import (
    RainUnit,
    are_running_totals,
    as_ecmwf_means_it,
    states_unit,
    units_of,
)
from hydrogeo.gridded.netcdf_files import open_netcdf
from hydrogeo.gridded.product_files import Fields, Source, evenly_spread, is_raster_file, rain_files
from hydrogeo.gridded.raster_files import open_raster
from hydrogeo.gridded.time_axis import HOUR, Periods, dates_of, periods_of

_FIELDS_TO_SAMPLE = 12
# The wettest places on Earth have about 35 mm a day. A short record may hold one storm alone.
_WETTEST_MM_A_DAY = 50
_LEAST_DAYS_TO_JUDGE = 60
# Rain that falls this often, and never reaches 1 in its unit, is not in mm.
_OFTEN_WET_SHARE = 0.2


def read_gridded(
    paths: FilePaths,
    variable: str | None = None,
    *,
    units: str | None = None,
    crs: Any = None,
    start: str | dt.date | None = None,
    step: str | None = None,
) -> xr.DataArray:
    """Open gridded rain, such as CHIRPS, PISCO, IMERG, ERA5 or a climate model's, lazily.

    Only the headers and a small sample of the values are read. Fields of under a day are summed
    to days, and pentads and dekads to months. docs/rainfall.md lists what is understood.

    Args:
        paths: A file, a folder, a glob or a list of them: NetCDF, Zarr, or rasters (GeoTIFF,
            .tif.gz, .asc, .bil) with their dates in the names of the files or of the bands.
        variable: The rain's name in the files, where they hold several fields.
        units: Such as "mm", "mm/h" or "m/day", for files that state none. A raster that states
            none is taken to hold mm a step.
        crs: For files that state none.
        start: The date of the first field, for files that have no dates.
        step: "hour", "day" or "month", for files that have no dates. "hour" also keeps the hours
            of an hourly product.

    Returns:
        Rain in mm a step over (time, y, x), labelled by each step's start. Absent dates are NaN,
        and so are values below zero or above the world's record.

    >>> import tempfile
    >>> from affine import Affine
    >>> from hydrogeo.core.grid import georeferenced
    >>> synthetic = georeferenced(np.full((2, 2), 5.0), Affine(1, 0, -80, 0, -1, -5), 4326, "pr")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     synthetic.expand_dims(band=3).rio.to_raster(f"{folder}/stack.tif")
    ...     rain = read_gridded(f"{folder}/stack.tif", start="1983-01-01", step="day").load()
    >>> rain.sum("time").values[0].tolist()
    [15.0, 15.0]
    """
    if step is not None and step not in tuple(TimeStep):
        raise InputError(
            "Unknown step '{step}'. {suggestion}", step=step, suggestion=suggestion(step, TimeStep)
        )
    given_step = None if step is None else TimeStep(step)
    files = rain_files(paths)
    where = listing(files, most=2)
    sources = [
        open_raster(path, variable, crs)
        if is_raster_file(path)
        else open_netcdf(path, variable, crs)
        for path in files
    ]
    sources = with_dates(sources, start, given_step)
    fields = Fields(sources)
    unit_of_source = units_of(sources, units)
    periods = periods_of(_with_periods_of_units(sources, unit_of_source), given_step, where)
    unit_of_source, periods = _by_convention(sources, unit_of_source, periods, fields, where)
    own_step = _step_of_cube(periods, given_step, where)

    to_mm = _factors_to_mm(unit_of_source, periods, fields, where)
    cube = ProductCube(fields, periods, own_step, where, as_rain_mm, [to_mm, periods.hours])
    is_unit_assumed = units is None and not any(map(states_unit, sources))
    _check_sample(fields, periods, to_mm, is_unit_assumed, where)
    _warn_of_days_outside_calendar(sources[0], cube, periods, where)
    return labelled(cube, sources[0], own_step, "pr")


def _with_periods_of_units(sources: list[Source], units: list[RainUnit]) -> list[Source]:
    """Give a lone field, which has no spacing to tell by, the period of a unit like mm/month."""
    if len(sources) == 1 and sources[0].count == 1 and sources[0].period is None:
        return [replace(sources[0], period=units[0].per_period)]
    return sources


def _by_convention(
    sources: list[Source], units: list[RainUnit], periods: Periods, fields: Fields, where: str
) -> tuple[list[RainUnit], Periods]:
    """Apply what a product's documentation says, and its files do not."""
    step_types = {source.ecmwf_step_type for source in sources}
    is_open = periods.name == "hour" and sources[0].period is None and not units[0].names_a_time
    if step_types == {None} and is_open:  # ERA5-Land's totals since 00 UTC, under any name
        by_their_ends = periods.earlier_by(periods.hours[0] * HOUR)
        step_types = {"accum" if are_running_totals(by_their_ends, fields, units[0]) else None}
    if step_types == {None}:
        # Steps from 01:00 to 24:00, and not from 00:00 to 23:00, are labelled by their ends.
        length = periods.hours[0] * HOUR
        first, last = periods.starts[0], periods.starts[-1]
        has_end_labels = first - length == first.normalize() and last == last.normalize()
        if periods.name == "hour" and sources[0].period is None and has_end_labels:
            periods = periods.earlier_by(length)
        return units, periods
    if len(step_types) > 1 or len(set(units)) > 1:
        raise InputError(
            "{where}: these are different products of ECMWF's, or of others. Give one.", where=where
        )
    if sources[0].period == "day" or sources[0].hours is not None:
        return units, periods  # their bounds say what the fields cover
    unit, periods = as_ecmwf_means_it(
        str(step_types.pop()), units[0], periods, dates_of(sources), fields, where
    )
    return [unit] * len(sources), periods


def _step_of_cube(periods: Periods, given: TimeStep | None, where: str) -> TimeStep:
    natural = TimeStep.DAY if periods.name in ("hour", "day") else TimeStep.MONTH
    if given == TimeStep.HOUR and periods.name == "hour" and periods.hours[0] <= 1:
        return TimeStep.HOUR
    if given not in (None, natural):
        raise InputError(
            "{where} gives rain by the {natural}, and step is '{given}'. Leave step out: it is "
            "for files that have no dates.",
            where=where,
            natural=period_name(natural),
            given=given,
        )
    return natural


def _factors_to_mm(units: list[RainUnit], periods: Periods, fields: Fields, where: str) -> Floats:
    """Find the factor that turns each field into mm, in the order of the periods."""
    to_mm = np.empty(periods.fields.size)
    for unit in set(units):
        if unit.per_period not in (None, periods.name):
            raise InputError(
                "{where}: the unit is a depth a {per_period}, but there is a field for each "
                "{period}. Give the true unit, with its time, as in units = 'mm/day'.",
                where=where,
                per_period=period_name(str(unit.per_period)),
                period=period_name(periods.name),
            )
        has_unit = np.array([each == unit for each in units])[fields.source_of[periods.fields]]
        to_mm[has_unit] = unit.to_mm(periods.hours[has_unit])
    return to_mm


def _check_sample(
    fields: Fields, periods: Periods, to_mm: Floats, is_unit_assumed: bool, where: str
) -> None:
    """Refuse, or warn of, a unit by which a few sampled fields cannot be rain."""
    is_long = periods.hours.sum() >= 24 * _LEAST_DAYS_TO_JUDGE
    if not (is_long or is_unit_assumed):
        return
    chosen = evenly_spread(np.arange(periods.fields.size), _FIELDS_TO_SAMPLE)
    values = fields.sample(periods.fields[chosen])
    rain_mm = as_rain_mm(values, to_mm[chosen], periods.hours[chosen])
    known_mm = rain_mm[~np.isnan(rain_mm)]
    is_faint = known_mm.size and known_mm.max() < 1 and (known_mm > 0).mean() > _OFTEN_WET_SHARE
    if is_unit_assumed and is_faint and periods.name != "hour":
        raise InputError(
            "{where} states no units, and its values stay under 1, as metres or rates do. Give "
            "them, as in units = 'm', 'mm/h' or 'mm'.",
            where=where,
        )
    # Unlike `rain_mm`, this keeps what a wrong unit has lifted above the world's record.
    mm_a_day = values * (to_mm[chosen] * 24 / periods.hours[chosen])[:, None]
    mm_a_day = mm_a_day[(values >= 0) & (values < 9000)]
    if is_long and mm_a_day.size and np.median(mm_a_day) > _WETTEST_MM_A_DAY:
        warn(
            "{files}: a usual day has {rain_mm:,.0f} mm of rain, which no place has. Check 'units' "
            "and 'step': monthly totals may be marked as mm/day, or tenths of a mm as mm.",
            files=where,
            rain_mm=np.median(mm_a_day),
            severity=Severity.GRAVE,
        )


def _warn_of_days_outside_calendar(
    source: Source, cube: ProductCube, periods: Periods, where: str
) -> None:
    if source.calendar not in ("360_day", "365_day") or periods.name not in ("hour", "day"):
        return
    absent = cube.time.normalize().unique().difference(periods.starts.normalize())
    if len(absent):
        warn(
            "{files}: the calendar is {calendar}, so these days have no field and are gaps: "
            "{days}.",
            files=where,
            calendar=source.calendar,
            days=listing(absent.strftime("%Y-%m-%d"), most=3),
            severity=Severity.NOTE,
        )


def labelled(cube: ProductCube, source: Source, step: TimeStep, name: str) -> xr.DataArray:
    """Give the cube its coordinates and CRS. Longitudes run from -180 unless that splits it."""
    y_name, x_name = ("lat", "lon") if source.crs.is_geographic else ("y", "x")
    coords = {
        "time": ("time", cube.time, CF_ATTRIBUTES["time"] | {"step": step.value}),
        "y": ("y", source.y, CF_ATTRIBUTES[y_name]),
        "x": ("x", source.x, CF_ATTRIBUTES[x_name]),
    }
    maps = xr.DataArray(cube.lazy(), coords, ("time", "y", "x"), name, CF_ATTRIBUTES[name])
    if source.crs.is_geographic and source.x.max() > 180:
        lon = np.where(source.x > 180, source.x - 360, source.x)
        spacings = np.diff(np.sort(lon))
        if np.allclose(spacings, spacings[:1], rtol=0.01):
            maps = maps.assign_coords(x=("x", lon, CF_ATTRIBUTES["lon"])).sortby("x")
    return maps.rio.write_crs(source.crs)
