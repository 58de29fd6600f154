"""A storm's flood by a fitted model, on the ground as it was before each real annual flood.

A model that is fitted to every day makes its annual floods too small, most often by a fifth. So
its floods are brought to the size of the gauged ones, within the water of their storm.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from hydrogeo.analysis import annual
from hydrogeo.analysis.design.rain import Fitting
from hydrogeo.analysis.design.response import Response
from hydrogeo.analysis.design.storms import Storm
from hydrogeo.analysis.sites import Site
from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Message, Severity, message
from hydrogeo.core.units import HM3_PER_M3S_DAY, m3s_to_mm_day, mm_day_to_m3s
from hydrogeo.samples.daily import WARM_UP_DAYS

LONGEST_STORM_DAYS = 30
_FEWEST_FLOODS, _MOST_FLOODS = 3, 31
_RECESSION_DAYS = 120
_SPENT_SHARE = 0.01  # a flood is over when its direct flow is below this share of its largest
_FEWEST_YEARS = 5
_LARGEST_SOUND_FACTOR = 1.5
_LARGEST_FACTOR = 5
_STEEPEST_POWER = 100


@dataclass(frozen=True)
class Catchment:
    """The ground that drains to a site.

    Attributes:
        site: The place, with its flows.
        rain_mm: Its mean rain.
        shares: The share of its area that each of the basin's HRUs makes up.
        area_km2: Its area, without what lies above a dam.
    """

    site: Site
    rain_mm: pd.Series
    shares: Floats
    area_km2: float

    @property
    def step_hours(self) -> float:
        """The step of its rain."""
        return annual.step_hours(self.rain_mm) or np.nan

    @property
    def is_below_dam(self) -> bool:
        """Whether a measured inflow stands for some of the site's area."""
        return self.area_km2 < 0.99 * self.site.area_km2

    def steps_in(self, days: float) -> int:
        """Return the number of steps in some days."""
        return round(24 * days / self.step_hours)


@dataclass(frozen=True)
class ModelFlood:
    """One storm's floods, from the least to the greatest.

    Attributes:
        storm: Its rain.
        starts: The day on whose wetness each fell.
        flow_m3s: (start, step), through to the end of the recession.
        base_m3s: (start, step), the flow that there would have been with no storm.
        runoff_mm: Each flood's flow above that base, as a depth.
        allowed_mm: The storm's rain times the model's rain factor, which no runoff exceeds.
        unadjusted_m3s: The median flood's largest flow, as the model alone gives it.
        at_rain_limits_m3s: The median flood's largest flow, with the rain at each of its limits.
    """

    storm: Storm
    starts: pd.DatetimeIndex
    flow_m3s: Floats
    base_m3s: Floats
    runoff_mm: Floats
    allowed_mm: float
    unadjusted_m3s: float
    at_rain_limits_m3s: tuple[float, float]

    @property
    def middle(self) -> int:
        """The position of the median flood, which is the design flood."""
        return len(self.starts) // 2

    @property
    def largest_m3s(self) -> Floats:
        """The largest mean flow of one step, in each flood."""
        return self.flow_m3s.max(axis=1)

    @property
    def volume_hm3(self) -> float:
        """The design flood's volume above its base flow."""
        direct_m3s = (self.flow_m3s - self.base_m3s)[self.middle]
        return float(direct_m3s.sum() * self.storm.step_hours / 24 * HM3_PER_M3S_DAY)


@dataclass(frozen=True)
class Adjustment:
    """A factor on a site's flood flows, which fades out towards its mean flow.

    Attributes:
        factor: The mean observed annual flood over the mean simulated one.
        origin: Where that was measured.
        mean_flow_m3s: As simulated. Flows up to it stay as they are.
        mean_flood_m3s: As simulated. Flows from it on get the whole factor.
    """

    factor: float
    origin: Message
    mean_flow_m3s: float
    mean_flood_m3s: float

    def applied(self, flow_m3s: Floats) -> Floats:
        """Return the adjusted flows. A larger flow always stays the larger."""
        unchanged_m3s = min(self.mean_flow_m3s, min(self.factor, 1) * self.mean_flood_m3s / 2)
        simulated_m3s = [0, unchanged_m3s, self.mean_flood_m3s]
        adjusted_m3s = [0, unchanged_m3s, self.factor * self.mean_flood_m3s]
        between_m3s = np.interp(flow_m3s, simulated_m3s, adjusted_m3s)
        return np.where(flow_m3s < self.mean_flood_m3s, between_m3s, self.factor * flow_m3s)


def flood_positions(catchment: Catchment, fitting: Fitting) -> Integers:
    """Find where in the forcing each annual flood peaked: as observed, or else as simulated."""
    time = catchment.rain_mm.index
    first = catchment.steps_in(WARM_UP_DAYS)
    last = len(time) - catchment.steps_in(LONGEST_STORM_DAYS + _RECESSION_DAYS)
    found = np.zeros(0, int)
    for flow_m3s in (catchment.site.observed_m3s, catchment.site.simulated_m3s):
        if flow_m3s is not None and found.size < 10:
            years = fitting.years(flow_m3s).query("is_used and value > 0")
            positions = time.get_indexer(years["date"])
            positions = positions[(positions >= first) & (positions <= last)]
            positions = positions[catchment.rain_mm.notna().to_numpy()[positions]]
            found = max(found, positions, key=len)
    if found.size < _FEWEST_FLOODS:
        raise InputError(
            "{site}: the record is too short. It has {size} annual floods after the model's first "
            "year, and the range of wetness needs {fewest_floods}.",
            site=catchment.site.name,
            size=found.size,
            fewest_floods=_FEWEST_FLOODS,
        )
    return found[-_MOST_FLOODS:]


def storm_days_for(catchment: Catchment, response: Response, floods: Integers) -> int:
    """How long a storm must last for all of it to add to its flood's crest.

    That is the time in which the flood of one wet step rises, and falls back to half. A daily
    storm has three days at least, since one of a day's length seldom keeps within a gauge's day.
    """
    starts = floods[:: max(floods.size // 5, 1)] - catchment.steps_in(3)
    steps = catchment.steps_in(LONGEST_STORM_DAYS)
    rain_mm = np.zeros((2, starts.size, steps, catchment.shares.size))
    rain_mm[1, :, 0] = catchment.rain_mm.groupby(catchment.rain_mm.index.year).max().mean()
    flows_m3s = response.flows_m3s(
        np.concatenate(rain_mm), np.tile(starts, 2), catchment.site.subbasin
    )
    base_m3s, wet_m3s = np.split(flows_m3s, 2)
    direct_m3s = np.nanmean(wet_m3s - base_m3s, axis=0)
    crest_steps = np.flatnonzero(direct_m3s >= direct_m3s.max() / 2).max(initial=0) + 1
    days = int(np.ceil(crest_steps * catchment.step_hours / 24))
    return max(days, 3 if catchment.step_hours == 24 else 1)


def storm_starts(catchment: Catchment, floods: Integers, storm_steps: int) -> Integers:
    """Find the first step of each flood's storm: the wettest that ended just before it."""
    totals_mm = catchment.rain_mm.fillna(0).rolling(storm_steps).sum().to_numpy()
    ends = floods[:, None] - np.arange(storm_steps)
    return floods - totals_mm[ends].argmax(axis=1) - storm_steps + 1


def model_floods(
    catchment: Catchment,
    response: Response,
    storms: Sequence[Storm],
    starts: Integers,
    adjustment: Adjustment,
) -> list[ModelFlood]:
    """Run each storm from each start, and once more without it for the base flow."""
    steps = max(len(storm.rain_mm) for storm in storms) + catchment.steps_in(_RECESSION_DAYS)

    def flows_m3s(storms_mm: Sequence[Floats], from_starts: Integers) -> Floats:
        padded_mm = np.array([np.pad(each, ((0, steps - len(each)), (0, 0))) for each in storms_mm])
        return response.flows_m3s(padded_mm, from_starts, catchment.site.subbasin)

    dry_m3s = flows_m3s([0 * storms[0].rain_mm] * starts.size, starts)
    floods = []
    for storm in storms:
        allowed_mm = np.full(starts.size, response.rain_factor * storm.mean_mm.sum())
        model_m3s = flows_m3s([storm.rain_mm] * starts.size, starts)
        length = _steps_until_spent(model_m3s - dry_m3s, storm)
        base_m3s = dry_m3s[:, :length]
        model_m3s = _within_the_storm(model_m3s[:, :length], base_m3s, allowed_mm, catchment)
        flow_m3s = _adjusted(model_m3s, base_m3s, allowed_mm, catchment, adjustment)
        order = np.argsort(flow_m3s.max(axis=1))
        middle = order[starts.size // 2]
        at_limits_m3s = [np.nan, np.nan]
        if storm.limit_factors is not None:
            twice, factors = np.array([middle, middle]), np.array(storm.limit_factors)
            limits_m3s = flows_m3s([factor * storm.rain_mm for factor in factors], starts[twice])
            bounds = base_m3s[twice], factors * allowed_mm[twice], catchment
            limits_m3s = _within_the_storm(limits_m3s[:, :length], *bounds)
            at_limits_m3s = _adjusted(limits_m3s, *bounds, adjustment).max(axis=1).tolist()
        base_m3s = adjustment.applied(base_m3s)
        floods.append(
            ModelFlood(
                storm=storm,
                starts=catchment.rain_mm.index[starts[order]],
                flow_m3s=flow_m3s[order],
                base_m3s=base_m3s[order],
                runoff_mm=_depths_mm(flow_m3s - base_m3s, catchment)[order],
                allowed_mm=float(allowed_mm[middle]),
                unadjusted_m3s=float(model_m3s[middle].max()),
                at_rain_limits_m3s=(at_limits_m3s[0], at_limits_m3s[1]),
            )
        )
    return floods


def _depths_mm(flow_m3s: Floats, catchment: Catchment) -> Floats:
    return m3s_to_mm_day(flow_m3s.sum(axis=1), catchment.area_km2) * catchment.step_hours / 24


def _within_the_storm(
    flow_m3s: Floats, base_m3s: Floats, allowed_mm: Floats, catchment: Catchment
) -> Floats:
    """Scale down any flood that holds more water than its storm, as a neural network's may."""
    direct_m3s = np.maximum(flow_m3s - base_m3s, 0)
    excess = np.maximum(_depths_mm(direct_m3s, catchment) / allowed_mm, 1)
    if excess.max() > 1.01:
        warn(
            "{site}: the model gave more runoff than the storm has rain, and the flood was scaled "
            "down to that rain. Use a model that conserves water, such as the hybrid.",
            site=catchment.site.name,
            severity=Severity.GRAVE,
        )
    return base_m3s + direct_m3s / excess[:, None]


def _adjusted(
    flow_m3s: Floats,
    base_m3s: Floats,
    allowed_mm: Floats,
    catchment: Catchment,
    adjustment: Adjustment,
) -> Floats:
    """The floods at the size of the gauged ones, with no more direct runoff than is allowed."""
    base_m3s = adjustment.applied(base_m3s)
    direct_m3s = adjustment.applied(flow_m3s) - base_m3s
    most_m3s = mm_day_to_m3s(allowed_mm * 24 / catchment.step_hours, catchment.area_km2)
    return base_m3s + np.array(list(map(_thinned, direct_m3s, most_m3s)))


def _thinned(direct: Floats, most: float) -> Floats:
    """A hydrograph whose sum is `most` or less. The water comes off its limbs, and its crest last.

    >>> _thinned(np.array([2.0, 4, 2]), 6).round(6).tolist()
    [1.0, 4.0, 1.0]
    """
    if direct.sum() <= most:
        return direct
    crest = direct.max()

    def surplus(power: float) -> float:
        return float(crest * ((direct / crest) ** power).sum() - most)

    power = _STEEPEST_POWER
    if surplus(power) < 0:
        power = brentq(surplus, 1 - 1e-6, _STEEPEST_POWER)
    shape = (direct / crest) ** power
    return shape * most / shape.sum()


def _steps_until_spent(direct_m3s: Floats, storm: Storm) -> int:
    """Return the length of the longest of some (start, step) floods."""
    is_running = direct_m3s > _SPENT_SHARE * direct_m3s.max(axis=1, keepdims=True)
    last_running = np.flatnonzero(is_running.any(axis=0)).max(initial=0)
    return int(min(max(last_running, len(storm.rain_mm)) + 2, direct_m3s.shape[1]))


def checked_factor(given: float | None) -> float | None:
    """Refuse a user's flood factor that is too far from 1 to be meant."""
    if given is not None and not 1 / _LARGEST_FACTOR <= given <= _LARGEST_FACTOR:
        raise InputError(
            "The flood factor is from {lowest:g} to {highest}, not {given:g}. Give 1 for the "
            "model's own floods, or 1.25 for a quarter more.",
            lowest=1 / _LARGEST_FACTOR,
            highest=_LARGEST_FACTOR,
            given=given,
        )
    return given


def adjustments_of(
    sites: Sequence[Site], below_dams: Sequence[str], fitting: Fitting, given: float | None
) -> list[Adjustment]:
    """Each site's flood factor: its own gauge's, or else the median of those below no dam."""
    measured = {site.name: _measured_factor(site, fitting) for site in sites}
    own = {name: factor for name, factor in measured.items() if factor and given is None}
    natural = [factor for name, factor in own.items() if name not in below_dams]
    adjustments, unadjusted = [], []
    for site in sites:
        if given is not None:
            factor, origin = given, message("as given")
        elif site.name in own:
            factor, origin = own[site.name], message("from this site's gauge")
        elif natural and site.name not in below_dams:
            factor, origin = float(np.median(natural)), message("the median of the other gauges")
        else:
            factor, origin = 1.0, message("for want of a gauge")
            unadjusted.append(site.name)
        assert site.simulated_m3s is not None
        mean_flood_m3s = annual.used_values(fitting.years(site.simulated_m3s)).mean()
        adjustments.append(Adjustment(factor, origin, site.simulated_m3s.mean(), mean_flood_m3s))
    _warn_of_doubts(own, unadjusted)
    return adjustments


def _measured_factor(site: Site, fitting: Fitting) -> float | None:
    """The mean observed annual flood over the simulated one; None without five common years."""
    if site.observed_m3s is None or site.simulated_m3s is None:
        return None
    both = pd.DataFrame({"observed": site.observed_m3s, "simulated": site.simulated_m3s})
    both = both.where(both.notna().all(axis=1), axis=0)
    if both["observed"].isna().all():
        return None
    first_month = fitting.first_month or annual.driest_month(both["observed"])
    observed = annual.used_values(annual.annual_maxima(both["observed"], first_month))
    simulated = annual.annual_maxima(both["simulated"], first_month)["value"][observed.index]
    if observed.size < _FEWEST_YEARS or not simulated.any():
        return None
    return float(observed.mean() / simulated.mean())


def _warn_of_doubts(own: dict[str, float], unadjusted: Sequence[str]) -> None:
    if unadjusted:
        warn(
            "No gauge with {years} complete years tells how large the model's floods should be at "
            "{names}. Such floods are often too small, by a fifth or more. Allow for that with "
            "--flood-factor.",
            years=_FEWEST_YEARS,
            names=listing(unadjusted),
            severity=Severity.GRAVE,
        )
    for name, factor in own.items():
        if max(factor, 1 / factor) > _LARGEST_SOUND_FACTOR:
            warn(
                "{site}: the observed annual floods are {factor:.2f} times the model's, so its "
                "design floods are rough. Check the rain and the gauge, and prefer the frequency "
                "curve of the observed flow.",
                site=name,
                factor=factor,
                severity=Severity.GRAVE,
            )
