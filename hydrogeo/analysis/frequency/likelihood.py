"""Maximum likelihood for many samples at once.

A test of fit refits hundreds of samples, and `scipy.stats.fit` takes them one at a time.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from hydrogeo.core.arrays import Flags, Floats

# From (sample, value) samples and (sample, parameter) parameters to each value's log-density.
LogDensity = Callable[[Floats, Floats], Floats]
_Height = Callable[[Floats], Floats]

_MOST_STEPS, _MOST_HALVINGS = 60, 12
# These are in units of each parameter's size.
_DIFFERENCE, _LONGEST_STEP, _SETTLED_STEP = 1e-4, 0.5, 1e-4


def maximise_likelihood(
    log_density: LogDensity, samples: Floats, start: Floats, sizes: Floats
) -> Floats:
    """Climb by Newton's method from `start` to the nearest maximum of each sample's likelihood.

    Args:
        log_density: The distribution.
        samples: (sample, value).
        start: (sample, parameter).
        sizes: (sample, parameter): a change of each parameter that matters about equally.

    Returns:
        (sample, parameter); NaN where the climb found no maximum, as when the likelihood grows
        without end while a bound of the distribution nears a value.
    """
    best = np.full_like(start, np.nan)
    position = start / sizes
    climbing = np.flatnonzero(np.isfinite(position).all(axis=1))
    for _ in range(_MOST_STEPS):
        if not climbing.size:
            break
        height = _log_likelihood(log_density, samples[climbing], sizes[climbing])
        step = _newton_step(height, position[climbing])
        is_settled = np.abs(step).max(axis=1) < _SETTLED_STEP
        best[climbing[is_settled]] = ((position[climbing] + step) * sizes[climbing])[is_settled]
        step = _shortened_until_higher(height, position[climbing], step, ~is_settled)
        position[climbing] += step
        climbing = climbing[np.isfinite(step).all(axis=1) & ~is_settled]
    return best


def _log_likelihood(log_density: LogDensity, samples: Floats, sizes: Floats) -> _Height:
    return lambda position: log_density(samples, position * sizes).sum(axis=-1)


def _newton_step(height: _Height, position: Floats) -> Floats:
    """The step to the top of the local parabola, turned uphill where that curves upwards."""
    count = position.shape[1]
    nudges = _DIFFERENCE * np.eye(count)
    here = height(position)
    ahead = np.column_stack([height(position + nudge) for nudge in nudges])
    behind = np.column_stack([height(position - nudge) for nudge in nudges])
    slope = (ahead - behind) / (2 * _DIFFERENCE)
    curvature = np.zeros((len(position), count, count))
    curvature[:, range(count), range(count)] = ahead + behind - 2 * here[:, None]
    for i, j in combinations(range(count), 2):
        mixed = height(position + nudges[i] + nudges[j]) - ahead[:, i] - ahead[:, j] + here
        curvature[:, i, j] = curvature[:, j, i] = mixed
    is_smooth = np.asarray(np.isfinite(curvature).all(axis=(1, 2)))
    bends, axes = np.linalg.eigh(np.where(is_smooth[:, None, None], curvature, 0) / _DIFFERENCE**2)
    along_axes = np.einsum("spa,sp->sa", axes, slope) / np.maximum(np.abs(bends), 1e-6)
    step = np.einsum("spa,sa->sp", axes, along_axes)
    step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
    return np.where(is_smooth[:, None], step, np.nan)


def _shortened_until_higher(
    height: _Height, position: Floats, step: Floats, is_wanted: Flags
) -> Floats:
    """Halve each wanted step until it leads uphill; NaN where it never does."""
    here = height(position)
    is_too_long = is_wanted & np.isfinite(step).all(axis=1)
    for _ in range(_MOST_HALVINGS):
        is_too_long &= ~(height(position + step) > here)
        if not is_too_long.any():
            break
        step = np.where(is_too_long[:, None], step / 2, step)
    return np.where(is_too_long[:, None], np.nan, step)
