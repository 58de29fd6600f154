"""Bringing a model's floods to the size of the gauged ones, within the water of their storm.

A model that is fitted to every day makes its annual floods too small, most often by a fifth.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from hydrogeo.analysis import annual
from hydrogeo.analysis.design.rain import Fitting
from hydrogeo.analysis.sites import Site
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Message, Severity, message

_FEWEST_YEARS = 5
_LARGEST_SOUND_FACTOR = 1.5
_LARGEST_FACTOR = 5
_STEEPEST_POWER = 100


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
        """The adjusted flows. A larger flow always stays the larger."""
        unchanged_m3s = min(self.mean_flow_m3s, min(self.factor, 1) * self.mean_flood_m3s / 2)
        simulated_m3s = [0, unchanged_m3s, self.mean_flood_m3s]
        adjusted_m3s = [0, unchanged_m3s, self.factor * self.mean_flood_m3s]
        between_m3s = np.interp(flow_m3s, simulated_m3s, adjusted_m3s)
        return np.where(flow_m3s < self.mean_flood_m3s, between_m3s, self.factor * flow_m3s)


def checked_factor(given: float | None) -> float | None:
    """The user's own factor, if it can be one."""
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
    """Each site's: by its own gauge, or else by the median of the gauges that no dam rules."""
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


def thinned(direct: Floats, most: float) -> Floats:
    """A hydrograph whose sum is `most` or less. The water comes off its limbs, and its crest last.

    >>> thinned(np.array([2.0, 4, 2]), 6).round(6).tolist()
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


def _measured_factor(site: Site, fitting: Fitting) -> float | None:
    """On the days that have both flows; None with too few complete years of them."""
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
