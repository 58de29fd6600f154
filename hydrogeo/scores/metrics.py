"""The usual measures of fit."""

import numpy as np
from numpy.typing import ArrayLike

from hydrogeo.errors import InputError

SCORE_NAMES = ("nse", "kge", "rmse", "mae", "r", "pbias", "peak_diff")


def score(observed: ArrayLike, simulated: ArrayLike) -> dict[str, float]:
    """Scores over the `n` places where both have a value; NaN where one is undefined.

    `nse` is Nash and Sutcliffe's (1970) efficiency and `kge` that of Gupta et al. (2009).
    `pbias` is the volume error in percent and `peak_diff` the difference of the two maxima;
    both are positive when the simulation is too high.

    >>> score([1, 2, 3], [1, 2, 4])["nse"]
    0.5
    """
    observed, simulated = np.asarray(observed, dtype=float), np.asarray(simulated, dtype=float)
    if observed.shape != simulated.shape:
        raise InputError(f"Cannot score shape {simulated.shape} against {observed.shape}.")
    is_pair = ~(np.isnan(observed) | np.isnan(simulated))
    observed, simulated = observed[is_pair], simulated[is_pair]
    if not observed.size:
        return {"n": 0} | dict.fromkeys(SCORE_NAMES, np.nan)
    error = simulated - observed
    spread = observed.std() if np.ptp(observed) else np.nan
    total = observed.sum() or np.nan
    covariance = np.mean((observed - observed.mean()) * (simulated - simulated.mean()))
    r = covariance / (spread * simulated.std()) if np.ptp(simulated) else np.nan
    scores = {
        "nse": 1 - np.mean(error**2) / spread**2,
        "kge": 1 - np.linalg.norm([r - 1, simulated.std() / spread - 1, error.sum() / total]),
        "rmse": np.sqrt(np.mean(error**2)),
        "mae": np.abs(error).mean(),
        "r": r,
        "pbias": 100 * error.sum() / total,
        "peak_diff": simulated.max() - observed.max(),
    }
    return {"n": observed.size} | {name: float(value) for name, value in scores.items()}
