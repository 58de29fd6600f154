"""What one file of a gridded product says of itself. A field is one of its maps of rain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError

# Takes the positions of some fields, rows and columns; gives (field, y, x) with NaN for no data.
FieldReader = Callable[[Integers, slice, slice], Floats]

_SAMPLE_SIDE = 32


@dataclass(frozen=True)
class Source:
    """The header of one file, and a way to read any window of it."""

    path: Path
    read: FieldReader
    count: int  # of fields
    y: Floats
    x: Floats
    crs: CRS
    units: str | None
    labels: str  # its names for the rain, in lower case, by which a product is known
    dates: pd.DatetimeIndex | None = None  # a moment within each field's period, or at its edge
    period: str | None = None  # what bounds or names say that each field covers
    hours: float | None = None  # the length of a period under a day, by its bounds
    calendar: str = "standard"
    ecmwf_step_type: str | None = None  # as in GRIB: "accum", "avgad", ...


class Fields:
    """The fields of all the files, numbered in the order of the files."""

    def __init__(self, sources: Sequence[Source]) -> None:
        first = sources[0]
        for source in sources[1:]:
            _require_same_grid(first, source)
        self.shape = (first.y.size, first.x.size)
        counts = [source.count for source in sources]
        self.source_of = np.repeat(np.arange(len(sources)), counts)
        self._first_field = np.cumsum(counts) - counts
        self._readers = [source.read for source in sources]

    def read(self, fields: Integers, rows: slice, columns: slice) -> Floats:
        """A window of some fields, in the files' own units."""
        values = np.empty((fields.size, rows.stop - rows.start, columns.stop - columns.start))
        for source in np.unique(self.source_of[fields]):
            own = self.source_of[fields] == source
            in_file = fields[own] - self._first_field[source]
            values[own] = self._readers[source](in_file, rows, columns)
        return values

    def sample(self, fields: Integers) -> Floats:
        """(field, cell) values of a small window in the middle of the grid."""
        tops = (max((size - _SAMPLE_SIDE) // 2, 0) for size in self.shape)
        rows, columns = (
            slice(top, min(top + _SAMPLE_SIDE, size))
            for top, size in zip(tops, self.shape, strict=True)
        )
        return self.read(fields, rows, columns).reshape(fields.size, -1)


def evenly_spread(items: Integers, most: int) -> Integers:
    """At most so many of the items, from the first to the last."""
    return items[np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def _require_same_grid(first: Source, other: Source) -> None:
    def is_same(own: Floats, others: Floats) -> bool:
        cell_size = np.ptp(own) / max(own.size - 1, 1)
        return own.shape == others.shape and np.allclose(own, others, 1e-7, cell_size / 100)

    is_same_crs = first.crs.equals(other.crs, ignore_axis_order=True)
    if not (is_same_crs and is_same(first.y, other.y) and is_same(first.x, other.x)):
        raise InputError(
            "{path} and {other_path}: the files are on different grids. Give one product.",
            path=first.path,
            other_path=other.path,
        )
