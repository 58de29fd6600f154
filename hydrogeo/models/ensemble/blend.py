"""Combining the flows of several models, so that no single one can carry the result away."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.timestep import TimeStep

USUAL_SHARES = {"regional": 0.55, "hybrid": 0.3, "narx": 0.15}

# A member's share falls with its error in validation, to this power on an ample record.
_ERROR_POWER = 2.0
_HALF_TRUSTED_STEPS = {TimeStep.DAY: 365, TimeStep.MONTH: 36}
_UNGAUGED_HYBRID_SHARES = (0.2, 0.6)  # among many basins of training, and far from all
_HALF_TRUSTED_NEIGHBOURS = 4
_LEAST_SHARE = 0.05
_BAND_RATIO = 2.0


@dataclass(frozen=True)
class Blend:
    """A weighted mean of members, each first held within a band around the most trusted."""

    shares: dict[str, float]  # by the member's kind; they add up to 1
    slack_mm: float  # widens the band, which thus leaves ordinary flows alone

    @classmethod
    def ungauged(cls, flows_mm: Mapping[str, Floats], neighbours: int) -> Self:
        """Trust the LSTMs more, the more of their basins lie near. Nothing can be validated."""
        remoteness = 1 / (1 + neighbours / _HALF_TRUSTED_NEIGHBOURS)
        hybrid_share = float(np.interp(remoteness, (0, 1), _UNGAUGED_HYBRID_SHARES))
        shares = {"regional": 1 - hybrid_share, "hybrid": hybrid_share}
        return cls(shares, float(flows_mm["regional"].std()))

    @classmethod
    def validated(
        cls,
        flows_mm: Mapping[str, Floats],
        observed_mm: Floats,
        train: Flags,
        validation: Flags,
        step: TimeStep = TimeStep.DAY,
    ) -> Self:
        """Shift the usual shares towards the members that validate best, and drop the worst."""
        power = _ERROR_POWER * validation.sum() / (validation.sum() + _HALF_TRUSTED_STEPS[step])
        slack_mm = float(observed_mm[train].std())
        shares = {}
        for kind, flow_mm in flows_mm.items():
            error = np.mean(((flow_mm - observed_mm)[validation] / slack_mm) ** 2)
            shares[kind] = USUAL_SHARES[kind] * np.nan_to_num((error + 1e-9) ** -power)
        kept = {kind: share for kind, share in _normalised(shares).items() if share > _LEAST_SHARE}
        return cls(_normalised(kept), slack_mm)

    def flow_mm(self, flows_mm: Mapping[str, Floats]) -> Floats:
        """Return the blended flow."""
        trusted_mm = flows_mm[max(self.shares, key=self.shares.__getitem__)]
        least_mm = trusted_mm / _BAND_RATIO - self.slack_mm
        most_mm = trusted_mm * _BAND_RATIO + self.slack_mm
        blended_mm = np.zeros_like(trusted_mm)
        for kind, share in self.shares.items():
            flow_mm = np.where(np.isfinite(flows_mm[kind]), flows_mm[kind], trusted_mm)
            blended_mm += share * np.clip(flow_mm, least_mm, most_mm)
        return blended_mm


def _normalised(shares: Mapping[str, float]) -> dict[str, float]:
    total = sum(shares.values())
    return {kind: float(share / total) for kind, share in shares.items()}
