"""`hydrogeo isohyets`: the map of a period's rain, from gauges, a cube or a run folder."""

from dataclasses import replace
from typing import Any, Unpack

import xarray as xr
from dask import config

from hydrogeo.core.errors import InputError
from hydrogeo.core.files import FilePath
from hydrogeo.gridded.rasters import is_raster
from hydrogeo.interpolation.method import InterpolationMethod, Options
from hydrogeo.report.isohyets import Isohyets, map_rain
from hydrogeo.runs.run import open_run


def isohyets(
    rain: xr.DataArray | FilePath,
    start: Any = None,
    end: Any = None,
    *,
    annual: bool = False,
    basin: Any = None,
    gauges: xr.DataArray | None = None,
    dem: xr.DataArray | None = None,
    interval_mm: float | None = None,
    scale_to_mm: float | None = None,
    from_gauges: bool = False,
    method: str = "kriging",
    language: str | None = None,
    **options: Unpack[Options],
) -> Isohyets:
    """Map the total rain of a period, or its mean year.

    Args:
        rain: A cube in mm a step, which is summed; gauges, whose totals are interpolated; or a
            run folder, whose cube is used.
        start: The first day, month ("1983-03") or year. Alone, it is the whole period; with
            neither, the period is the whole record.
        end: The last day, month or year.
        annual: Map the period's mean year, and not its total.
        basin: A basin or polygons, to outline and to take the mean over.
        gauges: Gauges to show on the map of a cube.
        dem: Heights in metres, to shade under the map.
        interval_mm: The step between two lines; by default a round one.
        scale_to_mm: Multiply the map so that its maximum is this, to compare storms' patterns.
        from_gauges: Interpolate the gauges' totals, though there is a cube.
        method: How the gauges' totals are interpolated, as for `interpolate`.
        language: That of the picture, such as "es"; by default a run's own.
        **options: Those of `interpolate`.

    Returns:
        The field, with its lines, its bands and its map.
    """
    scheduler = config.get("scheduler", None)
    if not isinstance(rain, xr.DataArray):
        run = open_run(rain)
        if run.rain is None:
            raise InputError(
                "{rain} holds no rain cube. Give the folder of 'hydrogeo run' or 'rain'.", rain=rain
            )
        rain = run.rain
        language = language or run.manifest["settings"].get("language")
        gauges = run.record("pr")
        gauges = gauges if gauges is not None and "lon" in gauges.coords else None
        basin = run.layer("basin") if basin is None else basin
        dem = run.hrus.basin.elevation if dem is None and run.hrus else dem
        scheduler = "threads"  # no cluster can see this file
    if not is_raster(rain):
        gauges = rain
    elif from_gauges:
        if gauges is None:
            raise InputError("There are no gauges with coordinates to map. Use the cube.")
        rain = gauges
    with config.set(scheduler=scheduler):
        made = map_rain(
            rain,
            InterpolationMethod.of(method, options),
            period=(start, end),
            annual=annual,
            basin=basin,
            gauges=gauges,
            dem=dem,
            interval_mm=interval_mm,
            scale_to_mm=scale_to_mm,
        )
    return replace(made, language=language)
