"""An LSTM layer (Hochreiter and Schmidhuber, 1997) and its gradient, compiled for long series.

Training, running and adapting all use it. On one core it trains about five times as fast as the
Keras layer, against which it is tested. Gates are in Keras's order: input, forget, candidate and
output. A lane is one sequence of a batch.
"""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]

_single = np.float32
_HALF = _single(0.5)
_ONE = _single(1)
_TANH_LIMIT = _single(4.97)

_compiled = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
_inlined = numba.njit(cache=True, fastmath=True, error_model="numpy", inline="always")


class Trace(NamedTuple):
    """A run of the layer, with all that its gradient needs."""

    joined: Singles  # (day + 1, lane, signal + unit): each day's signals, and the last output
    cells: Singles  # (day + 1, lane, unit)
    gates: Singles  # (day, lane, 4 × unit)

    @property
    def outputs(self) -> Singles:
        """The output by (day, lane, unit)."""
        return self.joined[1:, :, -self.cells.shape[2] :]


def forward(
    signals: Singles, kernel: Singles, bias: Singles, start: tuple[Singles, Singles] | None = None
) -> Trace:
    """Run (day, lane, signal) inputs, from zero or from each lane's output and cell in `start`.

    The kernel is (signal + unit, 4 × unit), and each lane has its own bias.
    """
    days, lanes, signal_count = signals.shape
    units = kernel.shape[1] // 4
    trace = Trace(
        joined=np.empty((days + 1, lanes, signal_count + units), _single),
        cells=np.empty((days + 1, lanes, units), _single),
        gates=np.empty((days, lanes, 4 * units), _single),
    )
    trace.joined[:-1, :, :signal_count] = signals
    trace.joined[0, :, signal_count:], trace.cells[0] = start or (0, 0)
    _forward(*trace, np.array(kernel, _single, order="C"), np.array(bias, _single, order="C"))
    return trace


def backward(trace: Trace, kernel: Singles, by_output: Singles) -> tuple[Singles, Singles]:
    """Turn a loss's gradient by output into those by kernel and by bias. It spoils the trace."""
    units = trace.cells.shape[2]
    recurrent = np.array(kernel[-units:].T, _single, order="C")
    by_bias = _backward(trace.cells, trace.gates, recurrent, np.ascontiguousarray(by_output))
    joined = trace.joined[:-1].reshape(-1, len(kernel))
    return joined.T @ trace.gates.reshape(-1, 4 * units), by_bias


@_inlined
def _tanh(x: np.float32) -> np.float32:
    """Lambert's continued fraction, cut at seven terms: within 1e-4, and it vectorises."""
    x = min(max(x, -_TANH_LIMIT), _TANH_LIMIT)
    square = x * x
    above = _single(135135) + square * (_single(17325) + square * (_single(378) + square))
    below = _single(135135) + square * (
        _single(62370) + square * (_single(3150) + square * _single(28))
    )
    return x * above / below


@_compiled
def _forward(
    joined: Singles, cells: Singles, gates: Singles, kernel: Singles, bias: Singles
) -> None:
    days, lanes, _ = gates.shape
    units = cells.shape[2]
    # A logistic gate is (1 + tanh(x / 2)) / 2, so one loop serves all four.
    scale = np.full(4 * units, _HALF)
    scale[2 * units : 3 * units] = _ONE
    for day in range(days):
        np.dot(joined[day], kernel, gates[day])
        for lane in range(lanes):
            gate = gates[day, lane]
            lane_bias = bias[lane]
            for k in range(4 * units):
                gate[k] = scale[k] * _tanh(scale[k] * (gate[k] + lane_bias[k])) + _ONE - scale[k]
            input_gate = gate[:units]
            forget_gate = gate[units : 2 * units]
            candidate = gate[2 * units : 3 * units]
            output_gate = gate[3 * units :]
            last_cell = cells[day, lane]
            cell = cells[day + 1, lane]
            output = joined[day + 1, lane, -units:]
            for k in range(units):
                cell[k] = forget_gate[k] * last_cell[k] + input_gate[k] * candidate[k]
            for k in range(units):
                output[k] = output_gate[k] * _tanh(cell[k])


@_compiled
def _backward(cells: Singles, gates: Singles, recurrent: Singles, by_output: Singles) -> Singles:
    """Replace each gate by the gradient by its sum of inputs, and return their sum over time."""
    days, lanes, _ = gates.shape
    units = cells.shape[2]
    from_tomorrow = np.zeros((lanes, units), _single)
    by_cells = np.zeros((lanes, units), _single)
    by_bias = np.zeros((lanes, 4 * units), _single)
    for day in range(days - 1, -1, -1):
        for lane in range(lanes):
            gate = gates[day, lane]
            input_gate = gate[:units]
            forget_gate = gate[units : 2 * units]
            candidate = gate[2 * units : 3 * units]
            output_gate = gate[3 * units :]
            last_cell = cells[day, lane]
            cell = cells[day + 1, lane]
            by_cell = by_cells[lane]
            direct = by_output[day, lane]
            later = from_tomorrow[lane]
            for k in range(units):
                squashed = _tanh(cell[k])
                through_gate = (direct[k] + later[k]) * output_gate[k]
                by_cell[k] += through_gate * (_ONE - squashed * squashed)
                output_gate[k] = through_gate * squashed * (_ONE - output_gate[k])
            for k in range(units):
                admitted = by_cell[k] * input_gate[k]
                input_gate[k] = admitted * candidate[k] * (_ONE - input_gate[k])
                candidate[k] = admitted * (_ONE - candidate[k] * candidate[k])
            for k in range(units):
                by_cell[k] *= forget_gate[k]
                forget_gate[k] = by_cell[k] * last_cell[k] * (_ONE - forget_gate[k])
            lane_bias = by_bias[lane]
            for k in range(4 * units):
                lane_bias[k] += gate[k]
        np.dot(gates[day], recurrent, from_tomorrow)
    return by_bias
