"""`hydrogeo design`: the rain, the storms and the floods of some return periods, from a run."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydrogeo.analysis import annual
from hydrogeo.analysis.design import rain
from hydrogeo.analysis.design.curve_number import (
    LARGEST_AREA_KM2,
    SCS_LAG_SHARE,
    TEMEZ_LAG_SHARE,
    SmallBasin,
)
from hydrogeo.analysis.design.floods import LONGEST_STORM_DAYS, checked_factor
from hydrogeo.analysis.design.rain import Fitting, IdfRule, depth_curves
from hydrogeo.analysis.design.response import Response, hybrid_of
from hydrogeo.analysis.design.study import (
    Request,
    SiteDesign,
    catchment_of,
    design_floods,
    design_storms,
    small_basin_floods,
)
from hydrogeo.analysis.frequency import fit
from hydrogeo.analysis.frequency.distributions import (
    DEFAULT_DISTRIBUTION,
    DEFAULT_METHOD,
    known_names,
)
from hydrogeo.analysis.inputs.storms import curve_numbers_of, read_recording_gauge, read_storm
from hydrogeo.analysis.sites import Site
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import Message, Severity, message, numeral
from hydrogeo.core.progress import stage
from hydrogeo.models.declared import follows_river, is_baseline
from hydrogeo.models.ensemble.model import Ensemble
from hydrogeo.report.document import Document, Picture
from hydrogeo.report.studies.design import Design, design_document
from hydrogeo.report.studies.design_rain import isohyet_map
from hydrogeo.runs.run import Run, open_run
from hydrogeo.stations.parsing.headers import plain
from hydrogeo.stations.parsing.numbers import parse_number
from hydrogeo.stations.quality.filling import measured
from hydrogeo.workflows.studies import sites
from hydrogeo.workflows.studies.result import Study, publish

_USUAL_PERIODS = (10, 100)
_FORMULAS = {"temez": "Témez", "kirpich": "Kirpich"}
_MEASURES = ["area_km2", "slope_pct", "aspect_deg", "elevation_m"]
_LEAST_HOURS, _MOST_HOURS = 0.05, 120


def design(
    run: FilePath,
    out: FilePath,
    *,
    return_periods: ArrayLike | None = None,
    distribution: str = DEFAULT_DISTRIBUTION,
    method: str = DEFAULT_METHOD,
    storm: FilePath | None = None,
    storm_days: int | None = None,
    idf_rule: str = "dyck-peschke",
    idf_coefficient: float | None = None,
    fixed_hours_factor: float = 1.0,
    hourly_rain: FilePath | None = None,
    curve_number: float | FilePath | None = None,
    concentration: str | float = "temez",
    model: str | None = None,
    flood_factor: float | None = None,
    water_year_start: int | None = None,
    language: str | None = None,
    progress: bool = True,
) -> Study:
    """Give a run's design rain, IDF curves, isohyets and floods. See docs/design.md.

    Args:
        run: The folder of a run with daily or hourly rain.
        out: The folder for report.html, design.xlsx and the figures.
        return_periods: In years; by default 10 and 100, or none beside a storm of your own.
        distribution: As for `fit_frequency`.
        method: As for `fit_frequency`.
        storm: One more storm: a file of `date,rain`, or the first day of one on record, such as
            "1973-02-18", which is scaled to each return period.
        storm_days: The length of the storms; by default as each site's response needs.
        idf_rule: "dyck-peschke", "bell" or "temez", for rain of less than the record's step.
        idf_coefficient: The rule's own; by default its usual one.
        fixed_hours_factor: From a gauge's day to any 24 hours, such as 1.13.
        hourly_rain: A recording gauge's file, for the IDF curves.
        curve_number: Also use that method: one number, or a table of them by the HRUs' classes.
        concentration: Its time of concentration: "temez", "kirpich", or hours.
        model: The simulation that turns the storms into floods.
        flood_factor: Multiplies the model's floods; by default the observed ones over its own.
        water_year_start: A month, from 1 to 12; by default each record's driest.
        language: "en", "es" or "pt"; by default the run's.
        progress: Show the stages.

    Returns:
        The paths that were written, and the tables, in mm and m³/s.
    """
    if storm_days is not None and storm_days not in range(1, LONGEST_STORM_DAYS + 1):
        raise InputError(
            "A storm lasts from 1 to {longest_storm_days} days, not {storm_days}.",
            longest_storm_days=LONGEST_STORM_DAYS,
            storm_days=storm_days,
        )
    fitting = Fitting(*known_names(distribution, method), water_year_start)
    rule = IdfRule.of(idf_rule, idf_coefficient, fixed_hours_factor)
    flood_factor = checked_factor(flood_factor)
    recorded_day = _day_of(storm)
    is_own = storm is not None and recorded_day is None
    if return_periods is None or not np.size(return_periods):
        return_periods = () if is_own else _USUAL_PERIODS
    periods = np.unique(fit.return_periods(return_periods))
    opened = open_run(run)
    model = opened.simulation_named(model)

    def compose() -> Document:
        own_mm = read_storm(storm) if storm is not None and is_own else None
        request = Request(periods, fitting, rule, storm_days, recorded_day, own_mm, flood_factor)
        facts: dict[Message, Any] = {message("Data"): str(run)}
        rain_mm, areas_km2 = _rain_by_hru(opened)
        small_basin = classes = response = None
        places: list[Site] = []
        if curve_number is not None:
            small_basin, classes, facts[message("Time of concentration")] = _small_basin_of(
                opened, areas_km2, curve_number, concentration
            )
        if model is not None and opened.forcing is not None:
            response, places, facts[message("Model")] = _model_and_sites(opened, model)
            facts[message("The model's factor on the rain")] = response.rain_factor
        elif small_basin is None:
            _say_that_no_flood_follows(request)
        with stage(message("Designing each site's storms and floods")):
            found = Design(request, _design_sites(places, rain_mm, areas_km2, response, request))
        if periods.size:
            with stage(message("Fitting the rain by duration and by place")):
                _add_idf(found, hourly_rain)
                _add_maps(found, opened)
        if small_basin is not None:
            found.small_basin, found.classes = small_basin, classes
            found.peaks = small_basin_floods(small_basin, found.sites[0], found.idf, request)
        return design_document(opened.title, found, facts)

    return publish("design", compose, opened, out, language, progress)


def _day_of(storm: FilePath | None) -> pd.Timestamp | None:
    """The day that `storm` names; None if it is a file."""
    if storm is None or Path(str(storm)).exists() or not re.fullmatch(r"[\d/.: T-]+", str(storm)):
        return None
    with suppress(ValueError):
        return pd.to_datetime(str(storm).removesuffix(" 00:00:00"), format="%Y-%m-%d")
    raise InputError(
        "'{storm}' is neither a file nor a date. Write a date as 1973-02-18.", storm=storm
    )


def _rain_by_hru(run: Run) -> tuple[pd.DataFrame, np.ndarray]:
    """The (time, hru) rain and the HRUs' areas. A run with only a boundary is one HRU."""
    basin_mm, boundary = sites.basin_rain_mm(run), run.layer("basin")
    if basin_mm is None:
        raise InputError(
            "The run in {folder} has no basin with rain. Give one with [basin] and [rain].",
            folder=run.folder,
        )
    if annual.step_hours(basin_mm) is None:
        raise InputError(
            "The run is by months, and a design storm needs daily or hourly rain. For the return "
            "periods of monthly values, use 'hydrogeo frequency'."
        )
    if run.forcing is None:
        assert boundary is not None
        area_km2 = boundary.to_crs("EPSG:6933").union_all().area / 1e6  # an equal-area projection
        return basin_mm.to_frame(), np.array([area_km2])
    rain_mm: pd.DataFrame = run.forcing["pr"].transpose("time", "hru").to_pandas().astype(float)
    return rain_mm.reindex(basin_mm.index).where(basin_mm.notna(), axis=0), run.forcing[
        "area_km2"
    ].values.astype(float)


def _model_and_sites(run: Run, name: str) -> tuple[Response, list[Site], str]:
    """Return the model that makes the floods, the sites that it simulates, and what to call it."""
    assert run.forcing is not None
    places = [site for site in sites.sites_of(run, name) if site.simulated_m3s is not None]
    model = run.model(name)
    if len(places) > 1 and not follows_river(model):  # a share of its flood would be no peak
        warn("{model} gives the flow at the outlet alone, and none at the other sites.", model=name)
        places = [site for site in places if site.subbasin == 1]
    if not (follows_river(model) or is_baseline(model)):
        warn(
            "{model} is a neural network, whose floods level off beyond the storms of its "
            "training. Check them against those of a hybrid, with --model.",
            model=name,
        )
    # With no flow record, the hybrid alone makes far smaller floods than the regional networks.
    if not isinstance(model, Ensemble) or not model.summary()["calibrated"]:
        return Response(model, run.forcing), places, name
    response = Response(hybrid_of(model), run.forcing)
    places = [sites.resimulated(site, response.recorded_m3s(site.subbasin)) for site in places]
    return response, places, message("the hybrid member of {model}", model=name)


def _say_that_no_flood_follows(request: Request) -> None:
    if not request.periods.size:
        raise InputError("The run has no model to turn a storm into a flood. Give --curve-number.")
    warn(
        "The run has no model, so only the rain is designed. For a flood, add a [[model]] and run "
        "it again, or give --curve-number."
    )


def _design_sites(
    places: Sequence[Site],
    rain_mm: pd.DataFrame,
    areas_km2: np.ndarray,
    response: Response | None,
    request: Request,
) -> list[SiteDesign]:
    """Return each site that the model reaches; with no model, the outlet's rain alone."""
    if response is None:
        outlet = catchment_of(Site(message("Outlet"), areas_km2.sum()), rain_mm, areas_km2)
        return [design_storms(outlet, rain_mm, request)]
    catchments = [
        catchment_of(site, rain_mm, areas_km2 * response.feeding(site.subbasin)) for site in places
    ]
    if below_dams := [each.site.name for each in catchments if each.is_below_dam]:
        warn(
            "Below a dam, at {names}, the storm falls only on the ground in between, and the "
            "dam's release stays as it was the day before. Add what it would spill.",
            names=listing(below_dams, most=30),
            severity=Severity.GRAVE,
        )
    return design_floods(catchments, rain_mm, response, request)


def _add_idf(found: Design, hourly_rain: FilePath | None) -> None:
    request, outlet = found.request, found.sites[0]
    curves, rain_mm = outlet.curves, outlet.catchment.rain_mm
    assert curves is not None
    years = request.fitting.years(rain_mm, is_depth=True)
    annual.warn_of_incomplete_years(message("Mean of the basin"), years, annual.MAX_MISSING_SHARE)
    record_years = int(years["is_used"].sum())
    if hourly_rain is not None:
        rain_mm, found.hourly_record = read_recording_gauge(hourly_rain), Path(hourly_rain).name
        try:
            curves = depth_curves(rain_mm, request.shown_periods, request.fitting)
        except InputError as problem:
            raise InputError(
                "{hourly_rain}: {problem}", hourly_rain=hourly_rain, problem=problem
            ) from None
        record_years = min(record_years, request.fitting.years(rain_mm)["is_used"].sum())
    elif curves.least_measured_hours < 24:
        found.hourly_record = message("the basin's hourly rain")
    else:
        warn(
            "Rain of less than a day comes from a rule, and not from a record: {rule}. Check that "
            "against a recording gauge of the region.",
            rule=request.rule.label,
            severity=Severity.NOTE,
        )
    fit.warn_if_far_beyond(request.shown_periods, record_years)
    found.idf = request.rule.extended(curves)


def _add_maps(found: Design, run: Run) -> None:
    request, outlet = found.request, found.sites[0]
    found.boundary = run.hrus.basin if run.hrus else run.layer("basin")
    if run.rain is None or found.boundary is None:
        return
    gauges = run.record("pr")
    if gauges is not None and "lon" in gauges.coords:
        found.point_rain_mm = rain.at_gauges(measured(gauges), request.periods, request.fitting)
    if found.point_rain_mm is None:
        basin_mm = outlet.catchment.rain_mm
        found.point_rain_mm = rain.at_cells(run.rain, basin_mm, request.periods, request.fitting)
    if request.recorded_day is not None:
        storm, first_day = outlet.storms[-1], request.recorded_day
        steps = outlet.catchment.rain_mm[first_day:][: storm.mean_mm.size]
        total_mm = (
            run.rain.sel(time=steps.index).sum("time", skipna=False).compute(scheduler="threads")
        )
        draw = partial(
            isohyet_map, total_mm * (storm.mean_mm.sum() / steps.sum()), found.boundary, storm.name
        )
        found.storm_maps = [Picture("isohyets storm", storm.name, draw)]


def _small_basin_of(
    run: Run, areas_km2: Floats, curve_number: float | FilePath, concentration: str | float
) -> tuple[SmallBasin, pd.DataFrame, str]:
    """Return the curve-number basin, the HRUs' classes, and the concentration time as text."""
    classes = pd.DataFrame({"hru": np.arange(1, areas_km2.size + 1)})
    if run.has("hrus.csv"):
        classes = run.hru_table(areas_km2.size).drop(columns=_MEASURES).reset_index()
    hours, description = _concentration(run, concentration)
    if areas_km2.sum() > LARGEST_AREA_KM2:
        warn(
            "The curve-number method is meant for basins of up to {most} km², and this one has "
            "{area:,.0f}. Its peaks are probably too high.",
            most=LARGEST_AREA_KM2,
            area=areas_km2.sum(),
            severity=Severity.GRAVE,
        )
    lag_share = TEMEZ_LAG_SHARE if plain(str(concentration)) == "temez" else SCS_LAG_SHARE
    numbers = curve_numbers_of(curve_number, classes)
    basin = SmallBasin(numbers, float(areas_km2.sum()), hours, lag_share)
    return basin, classes, description


def _concentration(run: Run, given: str | float) -> tuple[float, str]:
    if (formula := plain(str(given))) in _FORMULAS:
        measures = run.hrus.basin.morphometry if run.hrus else {}
        hours = {name: float(measures.get(f"tc_{name}_h", np.nan)) for name in _FORMULAS}
        if not hours[formula] > 0:
            raise InputError(
                "The run has no sloping channel from which to find a time of concentration. Give "
                "it in hours, as in --concentration 2.5."
            )
        both = "; ".join(
            f"{_FORMULAS[name]} {each:.3g} h" for name, each in hours.items() if name != formula
        )
        return hours[formula], numeral(f"{hours[formula]:.3g} h, {_FORMULAS[formula]} ({both})")
    with suppress(ValueError):
        if _LEAST_HOURS <= (given_hours := parse_number(str(given))) <= _MOST_HOURS:
            return given_hours, numeral(f"{given_hours:g} h")
    raise InputError(
        "The time of concentration is 'temez', 'kirpich', or from {least_hours} to {most_hours} "
        "hours, not '{given}'.",
        least_hours=_LEAST_HOURS,
        most_hours=_MOST_HOURS,
        given=given,
    )
