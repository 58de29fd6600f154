"""One ridge regression (Hoerl and Kennard, 1970) for each pentad of the year."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.timestep import PENTADS_A_YEAR
from hydrogeo.samples.pentads import season_weights


def recent(channels: Floats, count: int) -> Floats:
    """Return (step, channel, count): each step after those before it; 0 before the record."""
    return sliding_window_view(np.pad(channels, ((count - 1, 0), (0, 0))), count, axis=0)


@dataclass(frozen=True)
class PeriodicRegression:
    """From (issue, channel, lag) states to the flow's anomaly at each lead.

    A `recursive` one learns the next step of every channel, and is applied in turn; otherwise
    each lead has its own. The pentads within `pool_pentads` lend their cases.
    """

    leads: int
    recursive: bool
    pool_pentads: int

    def fit(
        self, states: Floats, seasons: Integers, outcomes: Floats, cases: Flags, ridge: float
    ) -> Floats:
        """Return the (pentad of the issue, input, output) coefficients."""
        inputs = states.reshape(len(states), -1)
        width = inputs.shape[1]
        targets = outcomes[:, 0] if self.recursive else outcomes[..., 0]
        rows = cases[:, 0] if self.recursive else cases.all(axis=1)
        table = np.hstack([inputs, np.nan_to_num(targets)])[rows]
        issue_seasons = seasons[: len(states)][rows]
        by_season = [table[issue_seasons == pentad] for pentad in range(PENTADS_A_YEAR)]

        weights = season_weights(self.pool_pentads)
        moments = np.tensordot(weights, [own[:, :width].T @ own for own in by_season], 1)
        pooled_cases = weights @ [len(own) for own in by_season]
        penalty = ridge * pooled_cases[:, None, None] * np.eye(width)
        return np.linalg.solve(moments[..., :width] + penalty, moments[..., width:])

    def run(self, states: Floats, seasons: Integers, coefficients: Floats) -> Floats:
        """Return the flow's (issue, lead) anomalies."""
        issues = len(states)

        def outputs(states: Floats, lead: int) -> Floats:
            of_season = coefficients[seasons[lead : lead + issues]]
            return np.einsum("ti,tio->to", states.reshape(issues, -1), of_season)

        if not self.recursive:
            return outputs(states, 0)
        flow_anomalies = []
        for lead in range(self.leads):
            next_step = outputs(states, lead)
            flow_anomalies.append(next_step[:, 0])
            states = np.concatenate([states[..., 1:], next_step[..., None]], axis=2)
        return np.column_stack(flow_anomalies)
