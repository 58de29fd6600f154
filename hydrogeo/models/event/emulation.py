"""The Huites study's two checks: can its network learn a process whose answer is known?"""

from typing import Literal

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, ignoring_warnings, suggestion
from hydrogeo.models.nn.backpropagation import BackpropagationOptions, run_logistic, train_logistic
from hydrogeo.river.textbook import convolve_unit_hydrograph, route_muskingum

_ORDINATES_M3S_MM = (1.0, 4.0, 6.0, 3.5, 1.5, 0.5)
_UNSEEN = 4
# Scaled values keep to the stretch where a logistic unit is nearly straight.
_LOW, _HIGH = 0.2, 0.8


def emulate(process: Literal["unit-hydrograph", "muskingum"], *, seed: int = 0) -> xr.Dataset:
    """Train a logistic network on synthetic storms of a process, and try it on four others.

    A 10-10-15 network learns the convolution from 20 storms; a 15-10-15 network learns Muskingum
    routing (x = 0.5, K = 2.5 h, step 2 h) from 16 floods.

    Args:
        process: "unit-hydrograph" or "muskingum".
        seed: The seed of the storms and of the first weights.

    Returns:
        Each storm's `given` series (rain in mm, or inflow in m³/s), its `exact` and `emulated`
        flow in m³/s, and `is_training`.
    """
    makers = {"unit-hydrograph": _convolved_storms, "muskingum": _routed_floods}
    if process not in makers:
        raise InputError(
            "Unknown process '{process}'. {suggestion}",
            process=process,
            suggestion=suggestion(process, makers),
        )
    rng = np.random.default_rng(seed)
    given, exact = makers[process](rng)
    is_training = np.arange(len(given)) < len(given) - _UNSEEN
    gain = (_HIGH - _LOW) / exact[is_training].max()
    inputs = given / given[is_training].max()
    examples = inputs[is_training], _LOW + gain * exact[is_training]
    options = BackpropagationOptions(epochs=5000, weight_decay=1e-5)
    outputs = run_logistic(train_logistic(examples, examples, options, rng), inputs)
    series = {
        "given": (("storm", "step_in"), given),
        "exact": (("storm", "step"), exact),
        "emulated": (("storm", "step"), (outputs - _LOW) / gain),
    }
    return xr.Dataset(series, {"is_training": ("storm", is_training)})


def _convolved_storms(rng: np.random.Generator) -> tuple[Floats, Floats]:
    storms_mm = _waves(rng, 20 + _UNSEEN, 10, 30) * rng.uniform(0.6, 1.4, (20 + _UNSEEN, 10))
    return storms_mm, np.array([convolve_unit_hydrograph(s, _ORDINATES_M3S_MM) for s in storms_mm])


@ignoring_warnings()  # the study's step is shorter than 2 K x
def _routed_floods(rng: np.random.Generator) -> tuple[Floats, Floats]:
    floods_m3s = 20 + _waves(rng, 16 + _UNSEEN, 15, 300)
    return floods_m3s, np.array([route_muskingum(flood, 2.5, 0.5, 2) for flood in floods_m3s])


def _waves(rng: np.random.Generator, count: int, steps: int, highest: float) -> Floats:
    """Gamma curves that differ in height, time to peak and sharpness."""
    height, peak, sharpness = rng.uniform((0.3, 0.2, 2), (1, 0.5, 6), (count, 3)).T[..., None]
    time = np.arange(steps) / (steps * peak)
    return highest * height * (time * np.exp(1 - time)) ** sharpness
