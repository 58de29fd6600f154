"""Zeros in a flow record that stand for missing readings. A river that dries up recedes first."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.stations.quality.flags.finding import Finding, covering

_LEAST_READINGS = 24
_FASTEST_RECESSION_QUANTILE = 0.005
# The river is given so many steps more than it had, to recede at its fastest.
_SPARE_STEPS = 2
_SPARE_HOURS = 24
_TIMES_THE_USUAL_LAST_FLOW = 3
_SELDOM_DRY_SHARE = 0.1  # in a drier river, one flash flood may end more abruptly than any other
_TRICKLE_SHARE_OF_MEAN = 0.02
_TRICKLE_IN_LAST_DIGITS = 3


def false_zero_flows(flow_m3s: pd.Series, step: str) -> Iterator[Finding]:
    """Spells of zeros between flows too large for the river to have dried up and come back.

    A flow is too large if the river's fastest recession, Q(t) = Q(0) k^t (Maillet, 1905), leaves
    more than a trickle of it; or if the river dries up only from far smaller flows, or never.
    """
    values = flow_m3s.to_numpy()
    flowing = np.flatnonzero(values > 0)
    if flowing.size < _LEAST_READINGS:
        return
    zeros = flowing[0] + np.flatnonzero(values[flowing[0] :] == 0)
    # The zeros of one spell have the same number of flowing steps before them.
    flowing_before, firsts = np.unique(np.searchsorted(flowing, zeros), return_index=True)
    last_flowing = flowing[flowing_before - 1]
    steps_since = zeros[firsts] - last_flowing
    before_m3s = values[last_flowing]
    after_m3s = np.append(values[flowing], np.inf)[flowing_before]

    trickle_m3s = _trickle_m3s(values[flowing])
    spare_steps = _SPARE_HOURS if step == TimeStep.HOUR else _SPARE_STEPS
    receded_m3s = before_m3s * _fastest_recession(values) ** (steps_since + spare_steps)
    is_seldom_dry = step != TimeStep.MONTH and zeros.size < _SELDOM_DRY_SHARE * flowing.size
    spells = np.split(zeros, firsts[1:])
    for index in np.flatnonzero(np.minimum(before_m3s, after_m3s) > trickle_m3s):
        dries_from_m3s = np.delete(before_m3s, index).max(initial=trickle_m3s)
        is_unheard_of = (
            is_seldom_dry
            and steps_since[index] == 1
            and before_m3s[index] > _TIMES_THE_USUAL_LAST_FLOW * dries_from_m3s
        )
        if is_unheard_of or receded_m3s[index] > trickle_m3s:
            detail = message(
                "zeros straight after {flow_m3s:,.5g} m³/s", flow_m3s=before_m3s[index]
            )
            steps = covering(slice(spells[index][0], spells[index][-1] + 1), values)
            yield Finding("false-zeros", flow_m3s.name, steps, detail)


def _trickle_m3s(flows_m3s: Floats) -> float:
    """A flow so small, for this river and this gauge, that it may stop at any time."""
    last_digit_m3s = np.diff(np.unique(flows_m3s), prepend=0).min()
    return max(_TRICKLE_SHARE_OF_MEAN * flows_m3s.mean(), _TRICKLE_IN_LAST_DIGITS * last_digit_m3s)


def _fastest_recession(flow_m3s: Floats) -> float:
    """The share of its flow that the river keeps from one step to the next, at the least."""
    both_flow = (flow_m3s[:-1] > 0) & (flow_m3s[1:] > 0)
    if not both_flow.any():
        return 0.0
    kept = flow_m3s[1:][both_flow] / flow_m3s[:-1][both_flow]
    return min(float(np.quantile(kept, _FASTEST_RECESSION_QUANTILE)), 1.0)
