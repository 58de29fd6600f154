"""The ensemble's blend and the intervals, on flows whose errors are known."""

import numpy as np
import pytest

from hydrogeo.models.ensemble.blend import Blend
from hydrogeo.models.regional.error_model import Errors, Interval
from hydrogeo.models.simulation.gauged import GaugeRecord

DAYS = np.arange(7300)
TRAIN, VALIDATION, TEST = DAYS < 2500, (DAYS >= 2500) & (DAYS < 3650), DAYS >= 3650


def river(seed):
    return np.random.default_rng(seed).lognormal(0, 1, DAYS.size)


def noisy(flow_mm, spread, seed):
    return flow_mm * np.random.default_rng(seed).lognormal(0, spread, DAYS.size)


def nse(observed, simulated):
    return 1 - np.mean((observed - simulated)[TEST] ** 2) / observed[TEST].var()


@pytest.mark.parametrize("wild_mm", [1e6, np.inf, np.nan])
def test_a_member_that_goes_wild_after_validation_does_little_harm(wild_mm):
    flow_mm = river(0)
    members = {
        kind: noisy(flow_mm, 0.2, n) for n, kind in enumerate(["regional", "hybrid", "narx"], 1)
    }
    blend = Blend.validated(members, flow_mm, TRAIN, VALIDATION)
    assert nse(flow_mm, blend.flow_mm(members)) > max(nse(flow_mm, m) for m in members.values())
    members["narx"][5000:] = wild_mm
    assert nse(flow_mm, blend.flow_mm(members)) > 0.85


def test_a_member_that_validates_badly_has_no_share():
    flow_mm = river(0)
    members = {"regional": 2 * flow_mm, "hybrid": noisy(flow_mm, 0.1, 1)}
    assert Blend.validated(members, flow_mm, TRAIN, VALIDATION).shares == {"hybrid": 1}


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_intervals_hold_their_level_in_other_years_and_other_basins(level):
    simulated = [wetness * river(seed) for seed, wetness in enumerate([0.2, 0.5, 1, 2])]
    observed = [noisy(flow_mm, 0.4, 10 + seed) for seed, flow_mm in enumerate(simulated)]
    own = Interval.of_record(simulated[2], GaugeRecord(0, observed[2], TRAIN, VALIDATION))
    others = Errors.of_basins(
        simulated[:2] + simulated[3:], observed[:2] + observed[3:], np.ones(3)
    )
    for interval in (own, Interval(others, simulated[2].mean())):
        lower, upper = interval.limits_mm(simulated[2], level)
        is_held = (lower <= observed[2]) & (observed[2] <= upper)
        assert level - 0.04 < is_held[TEST].mean() < level + 0.09
