"""The lazy cube of a gridded product: each step's fields, converted and combined."""

from collections.abc import Callable, Sequence
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.timestep import TimeStep, period_name
from hydrogeo.gridded.product_files import Fields
from hydrogeo.gridded.rasters import VALUES_A_CHUNK
from hydrogeo.gridded.time_axis import Periods

_CHUNK_SIDE = 512
# Packing and spectral models leave values a little below zero, which mean no rain.
_ROUNDING_MM = 0.05


def greatest_rain_mm(hours: Floats) -> Floats:
    """Return the envelope of the world's greatest point rainfalls, from a minute to two years.

    P = 422 D^0.475, with P in mm and D in hours: the 16.6 D^0.475 inches of Paulhus (1965).
    """
    return 422 * hours**0.475


def as_rain_mm(values: Floats, to_mm: Floats, hours: Floats) -> Floats:
    """Convert (field, ...) values to mm. What is negative or above the world's record is a gap."""
    by_field = (-1,) + (1,) * (values.ndim - 1)
    rain_mm = values * to_mm.reshape(by_field)
    is_rain = (rain_mm >= -_ROUNDING_MM) & (rain_mm <= greatest_rain_mm(hours).reshape(by_field))
    return np.where(is_rain, np.maximum(rain_mm, 0), np.nan)


def step_starts(periods: Periods, step: TimeStep) -> pd.DatetimeIndex:
    """Return the start of the step in which each field lies."""
    if step == TimeStep.MONTH:
        return periods.starts.to_period("M").to_timestamp()
    return periods.starts.floor(step.frequency)


class ProductCube:
    """A (time, y, x) array that reads its files when it is sliced.

    A step is a gap unless its fields cover all of it. Such steps at either end are left out.
    `convert` takes (field, y, x) values and those fields' `factors`; `combine` joins a step's.
    """

    ndim = 3
    dtype = np.dtype("float32")

    def __init__(
        self,
        fields: Fields,
        periods: Periods,
        step: TimeStep,
        where: str,
        convert: Callable[..., Floats],
        factors: Sequence[Floats],
        combine: np.ufunc = np.add,
    ) -> None:
        starts = step_starts(periods, step)
        covered_hours = pd.Series(periods.hours).groupby(starts).transform("sum")
        is_whole = np.isclose(covered_hours, step.hours(starts))
        if not is_whole.any():
            raise InputError(
                "{where}: its fields cover no whole {step}. Download every field of each {step}.",
                where=where,
                step=period_name(step),
            )
        starts = starts[is_whole]
        self.time = pd.date_range(starts[0], starts[-1], freq=step.frequency, unit="ns")
        self.shape = (len(self.time), *fields.shape)
        self._files = fields
        self._fields = periods.fields[is_whole]
        self._step_of_field = self.time.get_indexer(starts)
        self._convert, self._combine = convert, combine
        self._factors = [each[is_whole] for each in factors]

    def lazy(self) -> da.Array:
        """Wrap the cube as a dask array in chunks, of which none is read yet."""
        fields_a_step = np.bincount(self._step_of_field).max()
        cells = min(self.shape[1], _CHUNK_SIDE) * min(self.shape[2], _CHUNK_SIDE)
        steps = max(VALUES_A_CHUNK // (cells * int(fields_a_step)), 1)
        chunks = (steps, _CHUNK_SIDE, _CHUNK_SIDE)
        meta = np.empty((0, 0, 0), self.dtype)
        return da.from_array(self, chunks, name=False, fancy=False, meta=meta)

    def __getitem__(self, key: tuple[Any, ...]) -> Floats:
        """Read a part of the cube from its files. Each part of the key is a slice or a number."""
        key = (*key, *[slice(None)] * (self.ndim - len(key)))
        wanted = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        shape = [positions.size for positions in wanted if positions.ndim]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        block = self._read(*(slice(int(each.min()), int(each.max()) + 1) for each in wanted))
        if not all(isinstance(part, slice) and part.step in (None, 1) for part in key):
            block = block[np.ix_(*(np.atleast_1d(each - each.min()) for each in wanted))]
        return block.reshape(shape)

    def _read(self, steps: slice, rows: slice, columns: slice) -> Floats:
        shape = [side.stop - side.start for side in (steps, rows, columns)]
        block = np.full(shape, np.nan, self.dtype)
        own = slice(*np.searchsorted(self._step_of_field, [steps.start, steps.stop]))
        if own.start == own.stop:
            return block
        values = self._files.read(self._fields[own], rows, columns)
        values = self._convert(values, *(each[own] for each in self._factors))
        positions, first_fields = np.unique(self._step_of_field[own], return_index=True)
        if positions.size < len(values):
            values = self._combine.reduceat(values, first_fields)
        block[positions - steps.start] = values
        return block
