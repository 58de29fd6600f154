"""How much a neural network relies on each of its inputs, or on the rain of each place."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.forcing.rain import noting_rain, with_rain_in_step
from hydrogeo.models.base import Flow, Model
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split

_MORE_RAIN = 1.1


def garson(into_hidden: Floats, into_output: Floats) -> Floats:
    """Return each input's share by Garson (1991), from the (input, unit) and the (unit,) weights.

    >>> garson(np.array([[3.0, 1.0], [-1.0, 1.0]]), np.array([2.0, -2.0])).tolist()
    [0.625, 0.375]
    """
    sizes = np.abs(into_hidden)
    shares = (sizes / sizes.sum(axis=0)) @ np.abs(into_output)
    return shares / shares.sum()


def place_importance(
    model: Model[Any], forcing: xr.Dataset, split: Split, flow: Flow | None = None
) -> pd.DataFrame:
    """Measure what 10% more rain at each HRU or lattice point does in the validation period.

    Neighbours have nearly the same rain, so shuffling one, as permutation importance does, would
    show the network weather that never occurs.

    Args:
        model: A fitted model that tells HRUs or lattice points apart.
        forcing: The weather that it was fitted on.
        split: The periods, of which validation is used.
        flow: The observed flow in m³/s, for a forecaster.

    Returns:
        For each place: its `kind`, its `share` of the change in the output, the change in volume
        `response_pct`, and its `lon` and `lat`.
    """
    variable = model._rain_places(forcing)
    if variable is None:
        raise InputError(
            "This {model} model does not tell HRUs or lattice points apart.", model=model.kind
        )
    spans = split.spans("validation")
    first_day = pd.Timestamp(spans[0][0]) - pd.Timedelta(days=daily.WARM_UP_DAYS)
    last_day = pd.Timestamp(spans[-1][1])
    forcing = with_rain_in_step(forcing).sel(time=slice(first_day, last_day))
    rain = forcing[variable].transpose("time", ...)
    usual = model.predict(forcing, flow)
    dates = usual[usual.dims[0]].values
    in_validation = split.covers("validation", dates)

    changes = []
    for factors in np.where(np.eye(rain.shape[1]), _MORE_RAIN, 1):
        wetter = noting_rain(forcing.assign({variable: rain * factors}))
        changed = model._predict_same_cases(wetter, flow, usual)
        changes.append((changed.values - usual.values)[in_validation].ravel())

    sizes = np.sqrt(np.nansum(np.square(changes), axis=1))
    usual_volume = np.nansum(usual[in_validation]) or np.nan
    table = pd.DataFrame(index=pd.RangeIndex(1, sizes.size + 1, name="place"))
    table["kind"] = "hru" if variable == "pr" else "point"
    table["share"] = sizes / (sizes.sum() or np.nan)
    table["response_pct"] = 100 * np.nansum(changes, axis=1) / usual_volume
    for axis in ("lon", "lat"):
        names = [name for name in rain.coords if str(name).startswith(axis)]
        table[axis] = rain[names[0]].values if names else np.nan
    return table
