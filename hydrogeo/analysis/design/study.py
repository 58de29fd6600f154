"""The design rain, storms and floods of one site."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hydrogeo.analysis import annual
from hydrogeo.analysis.design import floods
from hydrogeo.analysis.design.curve_number import CurveNumberFlood, SmallBasin, curve_number_flood
from hydrogeo.analysis.design.floods import Adjustment, Catchment, ModelFlood, adjustments_of
from hydrogeo.analysis.design.rain import DepthCurves, Fitting, IdfRule, depth_curves
from hydrogeo.analysis.design.response import Response
from hydrogeo.analysis.design.storms import (
    Storm,
    block_storm,
    own_storm,
    recorded_rain,
    scaled_storm,
)
from hydrogeo.analysis.frequency.fit import FrequencyFit
from hydrogeo.analysis.frequency.screening import USUAL_RETURN_PERIODS
from hydrogeo.analysis.sites import Site
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import message, numeral
from hydrogeo.core.progress import track

_USUAL_STORM_DAYS = 4  # of a recorded storm, where no model tells how long the basin takes


@dataclass(frozen=True)
class Request:
    """What is to be designed.

    Attributes:
        periods: The return periods of the storms, in years; none, for the user's own storm alone.
        fitting: How the curves are fitted.
        rule: The rule for rain of less than the record's step.
        storm_days: The length of a storm; None to take it from each catchment's response.
        recorded_day: The first day of a storm on record, to scale up.
        own_mm: The user's own storm, on regular steps.
        flood_factor: The factor on the model's floods; None to measure it at the gauges.
    """

    periods: Floats
    fitting: Fitting = field(default_factory=Fitting)
    rule: IdfRule = field(default_factory=lambda: IdfRule.of("dyck-peschke"))
    storm_days: int | None = None
    recorded_day: pd.Timestamp | None = None
    own_mm: pd.Series | None = None
    flood_factor: float | None = None

    @property
    def shown_periods(self) -> Floats:
        """The return periods of the tables of rain: the usual ones too."""
        return np.union1d(self.periods, USUAL_RETURN_PERIODS)


@dataclass(frozen=True)
class SiteDesign:
    """One site's results.

    Attributes:
        catchment: The ground that drains to the site.
        storm_days: The length of its storms.
        curves: Its design rain; None if no return period was asked for.
        storms: Its design storms, on the step of the run.
        floods: One for each storm; none without a model.
        flow_curves: The curves of its "observed" and "simulated" annual floods, if it has ten.
        adjustment: The factor on the model's floods.
    """

    catchment: Catchment
    storm_days: int
    curves: DepthCurves | None
    storms: list[Storm]
    floods: list[ModelFlood] = field(default_factory=list)
    flow_curves: dict[str, FrequencyFit] = field(default_factory=dict)
    adjustment: Adjustment | None = None


def catchment_of(site: Site, rain_mm: pd.DataFrame, areas_km2: Floats) -> Catchment:
    """A site with the (time, hru) rain of its HRUs. Those that do not drain to it have no area."""
    shares = areas_km2 / areas_km2.sum()
    return Catchment(site, rain_mm.loc[:, shares > 0] @ shares[shares > 0], shares, areas_km2.sum())


def design_storms(
    catchment: Catchment, rain_mm: pd.DataFrame, request: Request, storm_days: int | None = None
) -> SiteDesign:
    """Fit a catchment's own rain, and build its storms."""
    storm_days = request.storm_days or storm_days or _USUAL_STORM_DAYS
    curves, storms = None, []
    if request.periods.size:
        try:
            curves = depth_curves(
                catchment.rain_mm, request.shown_periods, request.fitting, [24 * storm_days]
            )
        except InputError as problem:
            raise InputError(
                "The rain of the run cannot give a design storm. {problem}", problem=problem
            ) from None
        storms = _storms_of_periods(catchment, rain_mm, curves, storm_days, request)
    if request.own_mm is not None:
        storms.append(
            _own_storm(request, catchment.shares).on_steps(catchment.step_hours, request.rule)
        )
    return SiteDesign(catchment, storm_days, curves, storms)


def design_floods(
    catchments: Sequence[Catchment], rain_mm: pd.DataFrame, response: Response, request: Request
) -> list[SiteDesign]:
    """Build the storms of each catchment of one river, and run them."""
    fitting, designs = request.fitting, []
    all_peaks = [floods.flood_positions(catchment, fitting) for catchment in catchments]
    below_dams = [each.site.name for each in catchments if each.is_below_dam]
    sites = [each.site for each in catchments]
    adjustments = adjustments_of(sites, below_dams, fitting, request.flood_factor)
    for catchment, peaks, adjustment in track(
        list(zip(catchments, all_peaks, adjustments, strict=True)), message("Sites")
    ):
        storm_days = request.storm_days or floods.storm_days_for(catchment, response, peaks)
        design = design_storms(catchment, rain_mm, request, storm_days)
        starts = floods.storm_starts(catchment, peaks, catchment.steps_in(storm_days))
        made = floods.model_floods(catchment, response, design.storms, starts, adjustment)
        flow_curves = _flow_curves(catchment.site, fitting)
        designs.append(replace(design, floods=made, flow_curves=flow_curves, adjustment=adjustment))
        _warn_of_disagreement(designs[-1])
    return designs


def small_basin_floods(
    basin: SmallBasin, design: SiteDesign, idf: DepthCurves | None, request: Request
) -> list[CurveNumberFlood]:
    """The curve-number floods of the outlet's storms, on the short step that their peaks need."""
    shares, storms = design.catchment.shares, []
    if idf is not None:
        even = np.ones(shares.size)
        storms += [
            block_storm(idf, period, basin.storm_hours, basin.step_hours, shares, even)
            for period in request.periods
        ]
    if request.recorded_day is not None:
        storms += design.storms[request.periods.size :]
    if request.own_mm is not None:
        storms.append(_own_storm(request, shares))
    return [
        curve_number_flood(basin, each.on_steps(basin.step_hours, request.rule)) for each in storms
    ]


def _storms_of_periods(
    catchment: Catchment, rain_mm: pd.DataFrame, curves: DepthCurves, days: int, request: Request
) -> list[Storm]:
    """Return the alternating blocks of every return period, and then the recorded storm of each."""
    steps, step_hours, shares = catchment.steps_in(days), catchment.step_hours, catchment.shares
    years = request.fitting.years(catchment.rain_mm, steps, is_depth=True).query("is_used")
    pattern = np.sum([rain_mm[day:][:steps].sum() for day in years["date"]], axis=0)
    storms = [
        block_storm(curves, period, 24 * days, step_hours, shares, pattern)
        for period in request.periods
    ]
    if request.recorded_day is not None:
        recorded_mm = recorded_rain(rain_mm, request.recorded_day, steps)
        storms += [
            scaled_storm(recorded_mm, curves, period, step_hours, shares, catchment.site.name)
            for period in request.periods
        ]
    return storms


def _own_storm(request: Request, shares: Floats) -> Storm:
    assert request.own_mm is not None
    return own_storm(request.own_mm.to_numpy(), annual.step_hours(request.own_mm) or np.nan, shares)


def _flow_curves(site: Site, fitting: Fitting) -> dict[str, FrequencyFit]:
    curves = {}
    for source, flow_m3s in (("observed", site.observed_m3s), ("simulated", site.simulated_m3s)):
        if flow_m3s is not None:
            with suppress(InputError):  # the report then says that there is no such curve
                curves[source] = fitting.fit(annual.used_values(fitting.years(flow_m3s)))
    return curves


def _warn_of_disagreement(design: SiteDesign) -> None:
    """A storm of T years need not give the flood of T years, and the flows can show that."""
    if not design.flow_curves:
        return
    is_gauged = "observed" in design.flow_curves
    curve = design.flow_curves["observed" if is_gauged else "simulated"]
    outside = set()
    for flood in design.floods:
        if period := flood.storm.period:
            lower, upper = curve.limits_at(np.array([1 - 1 / period]))
            largest_m3s = flood.largest_m3s[flood.middle] if is_gauged else flood.unadjusted_m3s
            if not lower <= largest_m3s <= upper:
                outside.add(period)
    if outside:
        warn(
            "{site}: the design flood of {periods} years lies outside the 90% limits of the "
            "{source} floods. Melting snow, or storms of another season than the floods, can do "
            "that. Weigh it against their frequency curve.",
            site=design.catchment.site.name,
            periods=listing(numeral(f"{period:,g}") for period in sorted(outside)),
            source=message("observed") if is_gauged else message("simulated"),
        )
