"""Names for the array types in signatures, and arrays of records that kernels read by name."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Records = NDArray[Any]  # each element has named fields


def records(**fields: ArrayLike) -> Records:
    """Join arrays of one shape, or that broadcast to it. One complex field makes all complex.

    >>> records(rain_mm=[1, 2], pet_mm=3)["pet_mm"].tolist()
    [3.0, 3.0]
    """
    arrays = {name: np.asarray(values) for name, values in fields.items()}
    kind = np.result_type(float, *arrays.values())
    shape = np.broadcast_shapes(*(values.shape for values in arrays.values()))
    joined = np.empty(shape, [(name, kind) for name in arrays])
    for name, values in arrays.items():
        joined[name] = values
    return joined


def fields_of(joined: Records) -> dict[str, NDArray[Any]]:
    """Split an array of records into one array for each field."""
    return {name: joined[name] for name in joined.dtype.names or ()}
