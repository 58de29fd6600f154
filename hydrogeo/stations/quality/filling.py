"""Filling gaps from neighbouring stations, and measuring how well that works."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.timestep import step_of
from hydrogeo.stations.quality.neighbours import Neighbours, as_table, like
from hydrogeo.stations.variables import variable_of

FILL_METHODS = ("regression", "normal-ratio", "idw")

_CANDIDATES = 10
_DONORS = 4
_LEAST_R = 0.6
_LEAST_PAIRS = 12
_WINDOW_STEPS = {"hour": 45 * 24, "day": 45, "month": 24}
# In ranking neighbours for the regression, 100 m of height counts as 5 km of distance.
_METRES_PER_METRE_OF_HEIGHT = 50
_HIDDEN_SHARE = 0.1
_HIDDEN_SPELL_STEPS = {"hour": 24, "day": 10, "month": 2}


def fill_gaps(record: xr.DataArray, method: str = "regression") -> xr.DataArray:
    """Estimate a record's gaps from its other stations.

    A gap that a method cannot fill stays a gap, and filled values never fill others.

    Args:
        record: Readings over (time, station), by hours, days or months, in any unit.
        method: "regression" fits x = a + b y, over a short window around each gap, on the near
            station y of similar height that correlates best, if r is 0.6 or more. "normal-ratio"
            averages y N_x / N_y over the four nearest that reported, where N is a mean on shared
            dates (Paulhus and Kohler, 1952). "idw" weights their y by 1 / distance² (Shepard,
            1968). In those two, temperature is shifted to y + N_x - N_y.

    Returns:
        A filled copy, whose coordinate `filled` is True on each estimate.
    """
    return _fill(record, method, Neighbours(record))


def measured(record: xr.DataArray) -> xr.DataArray:
    """Return a record without the values that were filled in."""
    if "filled" not in record.coords:
        return record
    return record.where(~record["filled"]).drop_vars("filled")


def filling_errors(
    record: xr.DataArray, methods: Sequence[str] | None = None, *, seed: int = 0
) -> pd.DataFrame:
    """Score the methods of `fill_gaps`, by hiding a tenth of the known values in short spells.

    Args:
        record: Readings over (time, station), by hours, days or months.
        methods: The methods to score; by default all that the record allows.
        seed: Chooses the hidden spells.

    Returns:
        By method, the `rmse`, `mae` and `bias`, in the record's unit, of the `n` values that it
        filled, and the `share` of the hidden values that those are.
    """
    record = measured(record)
    values = as_table(record).to_numpy()
    spell_steps = _HIDDEN_SPELL_STEPS.get(step_of(record), 1)
    spells = int(np.ceil(len(values) / spell_steps))
    is_drawn = np.random.default_rng(seed).random((spells, values.shape[1])) < _HIDDEN_SHARE
    is_hidden = np.repeat(is_drawn, spell_steps, axis=0)[: len(values)] & ~np.isnan(values)
    gappy = like(record, np.where(is_hidden, np.nan, values))
    neighbours = Neighbours(gappy)
    possible = [name for name in FILL_METHODS if name != "idw" or neighbours.apart_m is not None]
    rows = {}
    for method in methods or possible:
        estimates = as_table(_fill(gappy, method, neighbours)).to_numpy()
        errors = pd.Series((estimates - values)[is_hidden])
        rows[method] = {
            "rmse": (errors**2).mean() ** 0.5,
            "mae": errors.abs().mean(),
            "bias": errors.mean(),
            "n": errors.count(),
            "share": errors.notna().mean(),
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("method")


def _fill(record: xr.DataArray, method: str, neighbours: Neighbours) -> xr.DataArray:
    if method not in FILL_METHODS:
        raise InputError(
            "Unknown method '{method}'. {suggestion}",
            method=method,
            suggestion=suggestion(method, FILL_METHODS),
        )
    if method == "idw" and neighbours.apart_m is None:
        raise InputError("Filling by idw needs coordinates. Give a station table.")
    values = np.asfortranarray(as_table(measured(record)).to_numpy())
    is_amount = variable_of(record).is_amount
    window = _WINDOW_STEPS.get(step_of(record), _WINDOW_STEPS["month"])
    if method == "regression":
        ranked = neighbours.ranked_with_height(_METRES_PER_METRE_OF_HEIGHT)
    else:
        ranked = neighbours.ranked
    result = as_table(record).to_numpy().copy()
    for index, others in enumerate(ranked[:, :_CANDIDATES]):
        is_gap = np.isnan(result[:, index])
        if not (others.size and is_gap.any()):
            continue
        own = values[:, index]
        theirs = values[:, others]
        if method == "regression":
            estimates = _local_regression(own, theirs, window, is_amount)
        else:
            weights = np.ones(others.size)
            if method == "idw" and neighbours.apart_m is not None:
                weights = np.maximum(neighbours.apart_m[index, others], 1) ** -2.0
            if method == "normal-ratio" or not is_amount:
                theirs = _at_own_level(own, theirs, is_amount)
            estimates = _mean_of_nearest(theirs, weights)
        result[is_gap, index] = np.maximum(estimates[is_gap], 0 if is_amount else -np.inf)
    was_filled = like(record, np.isnan(values) & ~np.isnan(result)).variable
    return like(record, result).assign_coords(filled=(was_filled.dims, was_filled.values))


def _at_own_level(own: Floats, theirs: Floats, is_amount: bool) -> Floats:
    """Scale, or shift, each neighbour by the two stations' means on their shared dates."""
    is_pair = ~np.isnan(theirs + own[:, None])
    pairs = np.where(is_pair.sum(axis=0) >= _LEAST_PAIRS, is_pair.sum(axis=0), np.nan)
    own_mean = np.where(is_pair, own[:, None], 0).sum(axis=0) / pairs
    their_mean = np.where(is_pair, theirs, 0).sum(axis=0) / pairs
    if is_amount:
        return theirs * own_mean / np.where(their_mean > 0, their_mean, np.nan)
    return theirs + own_mean - their_mean


def _mean_of_nearest(theirs: Floats, weights: Floats) -> Floats:
    """Compute the weighted mean, at each step, of the nearest few stations that reported."""
    has_value = ~np.isnan(theirs)
    is_donor = has_value & (has_value.cumsum(axis=1) <= _DONORS)
    with np.errstate(invalid="ignore"):
        return np.where(is_donor, theirs, 0) @ weights / (is_donor @ weights)


def _local_regression(own: Floats, theirs: Floats, window: int, is_amount: bool) -> Floats:
    """Estimate the gaps of `own` in windows that reach, each way, at least the gap's length."""
    is_gap = np.isnan(own)
    starts, stops = np.flatnonzero(np.diff(is_gap, prepend=False, append=False)).reshape(-1, 2).T
    reach = np.maximum(stops - starts, window)
    intercept, slope, r = _lines_in_windows(
        own, theirs, np.maximum(starts - reach, 0), np.minimum(stops + reach, own.size)
    )
    gap_of_step = np.repeat(np.arange(starts.size), stops - starts)
    candidates = theirs[is_gap]
    usable_r = np.where(np.isnan(candidates), -1, r[gap_of_step])
    best = usable_r.argmax(axis=1)
    donor = candidates[np.arange(best.size), best]
    line = intercept[gap_of_step, best] + slope[gap_of_step, best] * donor
    line[usable_r.max(axis=1) < _LEAST_R] = np.nan
    if is_amount:
        # An intercept would make every dry day drizzle. And a dry season has no r at all, yet
        # a day on which every neighbour is dry is no mystery.
        is_dry = np.where(np.isnan(line), np.fmax.reduce(candidates, axis=1), donor) == 0
        line[is_dry] = 0
    estimates = np.full(own.size, np.nan)
    estimates[is_gap] = line
    return estimates


def _lines_in_windows(
    own: Floats, theirs: Floats, firsts: Integers, stops: Integers
) -> tuple[Floats, Floats, Floats]:
    """Fit least-squares lines, as (window, neighbour) intercept, slope and r (-1 for none)."""

    def in_windows(terms: Floats) -> Floats:
        running = np.pad(terms.cumsum(axis=0), ((1, 0), (0, 0)))
        return running[stops] - running[firsts]

    is_pair = ~np.isnan(theirs + own[:, None])
    x = np.where(is_pair, theirs, 0)
    y = np.where(is_pair, own[:, None], 0)
    count = in_windows(is_pair)
    sum_x = in_windows(x)
    sum_y = in_windows(y)
    covariance = count * in_windows(x * y) - sum_x * sum_y
    variance_x = count * in_windows(x * x) - sum_x**2
    variance_y = count * in_windows(y * y) - sum_y**2
    varies = (np.minimum(variance_x, variance_y) > 1e-6 * count**2) & (count >= _LEAST_PAIRS)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = np.where(varies, covariance / variance_x, np.nan)
        r = np.where(varies, slope * np.sqrt(variance_x / variance_y), -1)
        intercept = (sum_y - slope * sum_x) / count
    return intercept, slope, r
