"""A whole model in one module, as docs/architecture.md describes it."""

from dataclasses import dataclass

from hydrogeo.core.options import Options
from hydrogeo.models.simulation.base import SimulationModel, SimulationState
from hydrogeo.samples.daily import area_shares
from hydrogeo.samples.inputs import running_mean


class ReservoirOptions(Options):
    residence_days: float = 3


@dataclass(frozen=True)
class ReservoirState(SimulationState):
    runoff_coefficient: float


class Reservoir(SimulationModel[ReservoirOptions]):
    """A share of the rain, through one linear reservoir."""

    kind = "reservoir"
    _options_type = ReservoirOptions
    _state: ReservoirState

    def _variables(self, available):
        return ("pr",)

    def _calibrate(self, data, rng):
        rain_mm = data.climate.weather(data.forcing)["pr"] @ area_shares(data.forcing)
        coefficient = data.flow_mm[data.train].sum() / rain_mm[data.train].sum()
        return ReservoirState(data.climate, float(coefficient))

    def _simulate_mm(self, forcing):
        rain_mm = self._state.climate.weather(forcing)["pr"] @ area_shares(forcing)
        runoff_mm = self._state.runoff_coefficient * rain_mm
        return running_mean(runoff_mm, self.options.residence_days, start=0)

    def _summary(self):
        return {"runoff_coefficient": self._state.runoff_coefficient}
