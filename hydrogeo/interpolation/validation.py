"""Leave-one-out errors of the methods."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.errors import InputError
from hydrogeo.interpolation.fields import is_amount
from hydrogeo.interpolation.methods import METHODS, estimator_for
from hydrogeo.interpolation.network import Network
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.stations.quality.filling import measured


def cross_validate(
    gauges: xr.DataArray,
    methods: Sequence[str] = METHODS,
    *,
    variogram: Variogram | str | None = None,
    power: float = 2.0,
) -> pd.DataFrame:
    """Estimate every reading from the other gauges of its day.

    Returns `rmse`, `mae`, `bias` (estimate less reading) and `n`, indexed by method. Values that
    were filled in are left out: they are made of their neighbours, and would flatter every method.
    """
    network = Network.of(measured(gauges))
    network.warn_of_shared_points()
    if not ((~np.isnan(network.values)).sum(axis=1) > 1).any():
        raise InputError("Cross-validation needs two gauges that report on the same day.")
    rows = {}
    for method in [methods] if isinstance(methods, str) else methods:
        estimates = estimator_for(method, network, variogram, power).leave_one_out(network.values)
        errors = (np.maximum(estimates, 0) if is_amount(gauges) else estimates) - network.values
        errors = errors[~np.isnan(errors)]
        rows[method] = {
            "rmse": np.sqrt(np.mean(errors**2)),
            "mae": np.abs(errors).mean(),
            "bias": errors.mean(),
            "n": errors.size,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
