"""What the GR models share: a few parameters, calibrated on the basin's mean rain and PET."""

import math
from abc import abstractmethod
from collections.abc import Container, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numba
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.optimize import differential_evolution

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import listing, warn
from hydrogeo.core.options import Options
from hydrogeo.core.timestep import TimeStep
from hydrogeo.models.simulation.base import CalibrationData, SimulationModel, SimulationState
from hydrogeo.samples import daily

_FACTOR_BOUNDS = {"rain_factor": (0.6, 1.7), "pet_factor": (0.4, 2.2)}  # the hybrid's widest
_NEAR_A_LIMIT = 1e-3  # in the units of the search


class LumpedOptions(Options):
    """Whether a factor on the rain, and one on PET, are calibrated too."""

    rain_factor: bool = False
    pet_factor: bool = False


@dataclass(frozen=True)
class LumpedState(SimulationState):
    """A calibrated GR model."""

    parameters: dict[str, float]  # the model's own, and any factors
    area_shares: Floats | None  # of the HRUs; the earliest saved models take the forcing's


class LumpedModel(SimulationModel[LumpedOptions]):
    """Differential evolution (Storn and Price, 1997) maximises the NSE of the train period."""

    _options_type = LumpedOptions
    _is_baseline = True
    _bounds: ClassVar[Mapping[str, tuple[float, float]]]
    _state: LumpedState

    @abstractmethod
    def _run(self, rain_mm: Floats, pet_mm: Floats, parameters: ArrayLike) -> Floats:
        """Return the flow in mm a step, for parameters in the order of the bounds."""

    def _summary(self) -> dict[str, Any]:
        return dict(self._state.parameters)

    def _variables(self, available: Container[Hashable]) -> tuple[str, ...]:
        return ("pr", "pet")

    def _calibrate(self, data: CalibrationData, rng: np.random.Generator) -> LumpedState:
        steps = np.flatnonzero(data.train)
        shares = daily.area_shares(data.forcing)
        weather = data.climate.weather(data.forcing)
        rain_mm = weather["pr"][: steps[-1] + 1] @ shares
        pet_mm = weather["pet"][: steps[-1] + 1] @ shares
        observed_mm, step_days = data.flow_mm[steps], daily.step_days(data.forcing)[steps]
        factors = {
            name: each for name, each in _FACTOR_BOUNDS.items() if getattr(self.options, name)
        }
        bounds = {**self._bounds, **factors}

        # The search runs on asinh of the parameters: logarithmic, but for the sign of an exchange.
        def parameters_at(point: Floats) -> dict[str, float]:
            return dict(zip(bounds, np.sinh(point).tolist(), strict=True))

        def squared_error(point: Floats) -> float:
            flow_mm = self._flow_mm(rain_mm, pet_mm, parameters_at(point))
            errors = flow_mm[steps] / step_days - observed_mm
            return float(errors @ errors)

        limits = np.arcsinh(list(bounds.values()))
        best = differential_evolution(squared_error, limits, tol=1e-4, maxiter=300, rng=rng).x
        distances = np.abs(best[:, None] - limits).min(axis=1)
        self._warn_of_limits(dict(zip(bounds, distances, strict=True)))
        return LumpedState(data.climate, parameters_at(best), shares)

    def _simulate_mm(self, forcing: xr.Dataset) -> Floats:
        state = self._state
        weather = state.climate.weather(forcing)
        shares = daily.area_shares(forcing) if state.area_shares is None else state.area_shares
        flow_mm = self._flow_mm(weather["pr"] @ shares, weather["pet"] @ shares, state.parameters)
        return flow_mm / daily.step_days(forcing)

    def _flow_mm(self, rain_mm: Floats, pet_mm: Floats, parameters: dict[str, float]) -> Floats:
        return self._run(
            parameters.get("rain_factor", 1) * rain_mm,
            parameters.get("pet_factor", 1) * pet_mm,
            [parameters[name] for name in self._bounds],
        )

    def _warn_of_limits(self, distances: dict[str, float]) -> None:
        distances.pop("x4_days", None)  # it rests on its limit in a basin that answers in a day
        if at_limit := [name for name, distance in distances.items() if distance < _NEAR_A_LIMIT]:
            warn(
                "{model}'s {parameters} ended on a limit. "
                "Check the units of rain and flow and the basin's area; snow or dams also do this.",
                model=self.kind.upper(),
                parameters=listing(at_limit),
            )


_ROUTING_MM = 60.0
_FIRST_PRODUCTION_FILL, _FIRST_ROUTING_FILL = 0.3, 0.5


class GR2M(LumpedModel):
    """GR2M on the basin's mean rain and PET: the baseline of every simulation by months.

    `x1_mm` is the capacity of its production store. `x2` multiplies the water in its routing store,
    for the exchange with other basins.

    Args:
        **options: `rain_factor` and `pet_factor`, as for `GR4J`.
    """

    kind = "gr2m"
    _steps = (TimeStep.MONTH,)
    _bounds: ClassVar = {"x1_mm": (1, 5000), "x2": (0.1, 3)}

    def _run(self, rain_mm: Floats, pet_mm: Floats, parameters: ArrayLike) -> Floats:
        return run_gr2m(rain_mm, pet_mm, *np.asarray(parameters, dtype=float))


@numba.njit(cache=True, nogil=True)
def run_gr2m(rain_mm: Floats, pet_mm: Floats, x1: float, x2: float) -> Floats:
    """Return each month's flow in mm."""
    soil_mm = _FIRST_PRODUCTION_FILL * x1  # S
    routing_mm = _FIRST_ROUTING_FILL * _ROUTING_MM  # R
    flow_mm = np.empty_like(rain_mm)
    for month in range(rain_mm.size):
        wetting = math.tanh(rain_mm[month] / x1)  # φ
        wetted_mm = (soil_mm + x1 * wetting) / (1 + wetting * soil_mm / x1)  # S1
        runoff_mm = rain_mm[month] + soil_mm - wetted_mm  # P1
        drying = math.tanh(pet_mm[month] / x1)  # ψ
        dried_mm = wetted_mm * (1 - drying) / (1 + drying * (1 - wetted_mm / x1))  # S2
        soil_mm = dried_mm / (1 + (dried_mm / x1) ** 3) ** (1 / 3)
        percolation_mm = dried_mm - soil_mm  # P2
        routing_mm = x2 * (routing_mm + runoff_mm + percolation_mm)  # R2
        flow_mm[month] = routing_mm**2 / (routing_mm + _ROUTING_MM)  # Q
        routing_mm -= flow_mm[month]
    return flow_mm
