"""The usual measures of fit between a simulated and an observed series."""

import numpy as np
from numpy.typing import ArrayLike

from hydrogeo.core.errors import InputError
from hydrogeo.scores.pairing import paired

SCORE_NAMES = ("nse", "kge", "rmse", "mae", "r", "pbias", "peak_diff")


def score(observed: ArrayLike, simulated: ArrayLike) -> dict[str, float]:
    """Score a simulated series where both it and the observed one have a value.

    Series with dates, from pandas or xarray, are paired by date. They must have one time step and
    share a date. Plain arrays are paired by position.

    Args:
        observed: The measured values, in any unit.
        simulated: The model's values, in the same unit.

    Returns:
        The number of pairs `n`, and these scores, each NaN where it is undefined: `nse` (Nash and
        Sutcliffe, 1970), `kge` (Gupta et al., 2009), `rmse`, `mae`, Pearson's `r`, the volume
        error `pbias` in percent, and the difference of the maxima `peak_diff`. The last two are
        positive when the simulation is too high.

    >>> score([1, 2, 3], [1, 2, 4])["nse"]
    0.5
    """
    observed, simulated = (series.astype(float) for series in paired(observed, simulated))
    if observed.shape != simulated.shape:
        raise InputError(
            "Cannot score shape {shape} against {observed_shape}.",
            shape=simulated.shape,
            observed_shape=observed.shape,
        )
    is_pair = ~(np.isnan(observed) | np.isnan(simulated))
    observed = observed[is_pair]
    simulated = simulated[is_pair]
    if not observed.size:
        return {"n": 0} | dict.fromkeys(SCORE_NAMES, np.nan)

    error = simulated - observed
    mean_square_error = np.mean(error**2)
    observed_std = observed.std() if np.ptp(observed) else np.nan
    observed_total = observed.sum() or np.nan
    covariance = np.mean((observed - observed.mean()) * (simulated - simulated.mean()))
    correlation = covariance / (observed_std * simulated.std()) if np.ptp(simulated) else np.nan
    variability_ratio = simulated.std() / observed_std
    relative_bias = error.sum() / observed_total
    scores = {
        "nse": 1 - mean_square_error / observed_std**2,
        "kge": 1 - np.linalg.norm([correlation - 1, variability_ratio - 1, relative_bias]),
        "rmse": np.sqrt(mean_square_error),
        "mae": np.abs(error).mean(),
        "r": correlation,
        "pbias": 100 * error.sum() / observed_total,
        "peak_diff": simulated.max() - observed.max(),
    }
    return {"n": observed.size} | {name: float(value) for name, value in scores.items()}
