"""Combining the flows of several models, so that no single one can carry the result away."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.timestep import TimeStep
from hydrogeo.models.simulation.gauged import GaugeRecord
from hydrogeo.river.correction import (
    corrected_at_gauges,
    corrected_by_subbasin,
    own_runoff_mm,
    routed_of_ground_mm,
)
from hydrogeo.river.nodes import River, subbasins_of
from hydrogeo.river.routing import Runoff

USUAL_SHARES = {"regional": 0.55, "hybrid": 0.3, "narx": 0.15}

# A member's share falls with its error in validation, to this power on an ample record.
_ERROR_POWER = 2.0
_HALF_TRUSTED_STEPS = {TimeStep.DAY: 365, TimeStep.MONTH: 36}
_UNGAUGED_HYBRID_SHARES = (0.2, 0.6)  # among many basins of training, and far from all
_HALF_TRUSTED_NEIGHBOURS = 4
_LEAST_SHARE = 0.05
_BAND_RATIO = 2.0
_MOST_LSTM_SHARE = 0.5  # of a sub-basin's runoff, on a river with gauges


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


@dataclass(frozen=True)
class NeuralFlows:
    """What the neural networks give, in mm a day."""

    runoff_mm: Floats | None  # (step, subbasin), of the LSTMs as if there were no gauge
    at_gauges_mm: dict[int, dict[str, Floats]]  # by gauged sub-basin, and by the member's kind


@dataclass(frozen=True)
class Correction:
    """How the neural networks change the hybrid's runoff: first by sub-basins, then by gauges.

    A hybrid that is calibrated far downstream gives every sub-basin the slow response of the whole
    basin. The LSTMs know how small basins respond, so they take a share of each one's runoff,

        ½ × (1 − its area / the area that feeds the first gauge below it)

    at the hybrid's mean volume. That share is 0 in a sub-basin whose gauge measures nothing else.
    Then all the members are blended at each gauge, and `river.correction` puts the difference back
    on the ground above it.
    """

    of_runoff: dict[int, Blend]  # by sub-basin
    volume_factors: dict[int, float]  # on the LSTMs' runoff; none where nothing was calibrated
    at_gauges: dict[int, Blend]  # by gauged sub-basin

    @classmethod
    def learnt(
        cls,
        river: River,
        runoffs: list[Runoff],
        neural: NeuralFlows,
        records: list[GaugeRecord],
        climate_days: Flags,
    ) -> Self:
        """Set the shares in each sub-basin, and let validation set those at each gauge."""
        gauged = subbasins_of(records)
        of_runoff, volume_factors = {}, {}
        if neural.runoff_mm is not None:
            hybrid_mm = own_runoff_mm(river, runoffs)[climate_days]
            factors = hybrid_mm.mean(axis=0) / (neural.runoff_mm[climate_days].mean(axis=0) + 1e-9)
            volume_factors = dict(enumerate(factors.tolist()))
            measured_km2 = {g: river.subbasin_km2 @ river.feeding(np.array([g])) for g in gauged}
            for subbasin, gauge in enumerate(river.first_below(gauged)):
                part = river.subbasin_km2[subbasin] / measured_km2.get(gauge, np.inf)
                share = float(_MOST_LSTM_SHARE * max(1 - part, 0))
                slack_mm = float(hybrid_mm[:, subbasin].std())
                of_runoff[subbasin] = Blend({"hybrid": 1 - share, "regional": share}, slack_mm)

        mixed = cls(of_runoff, volume_factors, {}).applied(river, runoffs, neural)
        at_gauges = {
            record.subbasin: Blend.validated(
                {"hybrid": routed_mm, **neural.at_gauges_mm[record.subbasin]},
                *(record.flow_mm, record.train, record.validation, record.step),
            )
            for record, routed_mm in zip(
                records, routed_of_ground_mm(river, mixed, gauged), strict=True
            )
        }
        return cls(of_runoff, volume_factors, at_gauges)

    def applied(self, river: River, runoffs: list[Runoff], neural: NeuralFlows) -> list[Runoff]:
        """Return the corrected runoff of each of the hybrid's members."""
        if neural.runoff_mm is not None:
            own_mm = own_runoff_mm(river, runoffs)
            for subbasin, blend in self.of_runoff.items():
                regional_mm = neural.runoff_mm[:, subbasin] * self.volume_factors.get(subbasin, 1)
                own_mm[:, subbasin] = blend.flow_mm(
                    {"hybrid": own_mm[:, subbasin], "regional": regional_mm}
                )
            runoffs = corrected_by_subbasin(river, runoffs, own_mm)
        if not self.at_gauges:
            return runoffs
        routed = routed_of_ground_mm(river, runoffs, np.array([*self.at_gauges]))
        pairs_mm = {
            gauge: (routed_mm, blend.flow_mm({"hybrid": routed_mm, **neural.at_gauges_mm[gauge]}))
            for (gauge, blend), routed_mm in zip(self.at_gauges.items(), routed, strict=True)
        }
        return corrected_at_gauges(river, runoffs, pairs_mm)


def _normalised(shares: Mapping[str, float]) -> dict[str, float]:
    total = sum(shares.values())
    return {kind: float(share / total) for kind, share in shares.items()}
