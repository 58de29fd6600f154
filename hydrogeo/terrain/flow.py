"""The D8 flow directions of a DEM, found after its voids, sea and depressions are dealt with."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypedDict, Unpack

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, ignoring_warnings
from hydrogeo.core.grid import window_of
from hydrogeo.terrain import d8
from hydrogeo.terrain.conditioning.channels import (
    join_parallel_streams,
    sink_cells,
    with_streams_burnt,
)
from hydrogeo.terrain.conditioning.depressions import drain_flats, fill_depressions
from hydrogeo.terrain.conditioning.voids import fill_voids, sea_cells, sea_floor_cells
from hydrogeo.terrain.mosaic import require_memory
from hydrogeo.terrain.surface import CellGeometry, measure_rows

BURN_M = 20.0


class Conditioning(TypedDict, total=False):
    """What is known of the drainage. Shapes are a path, a GeoDataFrame or (lon, lat) pairs."""

    burn: Any
    burn_m: float
    sinks: Any


@dataclass(frozen=True)
class FlowNetwork:
    """The direction in which each cell of a DEM drains. A cell is named by its flat index."""

    elevation: xr.DataArray  # voids filled, pits left as they are
    voids: Integers  # the cells that were filled
    codes: Integers  # of D8, over (y, x)
    has_sea_floor: bool = False  # whether some depths were taken for the sea, and set to 0

    @cached_property
    def rows(self) -> CellGeometry:
        """The size of a cell in each row."""
        return measure_rows(self.elevation)

    @cached_property
    def upstream_km2(self) -> Floats:
        """The area that drains through each cell; 0 in the sea and outside the data."""
        return d8.accumulate(self.codes, self._steps, self.rows.area_km2)

    @cached_property
    def _steps(self) -> Integers:
        return d8.downstream_steps(self.codes.shape[1])

    def downstream(self, cells: Any) -> Any:
        """Find the cell that each drains to; a pit drains to itself."""
        return cells + self._steps[self.codes.ravel()[cells]]

    def mouth_of(self, cell: int) -> int:
        """Follow a cell's water down to the pit at which it leaves the DEM."""
        while (below := int(self.downstream(cell))) != cell:
            cell = below
        return cell

    def trace(self, labels: Integers, outlet: int) -> tuple[int, Integers]:
        """Label the cells above an outlet; return the farthest, and the box around them all."""
        return d8.trace(self.codes, labels, outlet, self.rows.width_m, self.rows.height_m)

    def cells_above(self, outlets: Any) -> tuple[Flags, Integers]:
        """Find the cells that drain through any outlet, and their first and last row and column."""
        inside = np.zeros(self.codes.shape, dtype=np.uint8)
        inside.flat[outlets] = 1
        boxes = np.array([self.trace(inside, int(outlet))[1] for outlet in np.atleast_1d(outlets)])
        tops, bottoms, lefts, rights = boxes.T
        return inside.view(bool), np.array([tops.min(), bottoms.max(), lefts.min(), rights.max()])

    def cropped(self, window: tuple[slice, slice], inside: Flags) -> "FlowNetwork":
        """Keep the directions of the cells `inside` a window. Those that drain out become pits."""
        height, width = inside.shape
        rows, columns = np.divmod(self.voids, self.codes.shape[1])
        rows, columns = rows - window[0].start, columns - window[1].start
        is_in_window = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        voids = (rows * width + columns)[is_in_window]

        codes = np.where(inside, self.codes[window], np.uint8(d8.NODATA))
        framed = np.pad(inside, 1)
        for code, down, right in zip(d8.CODES, d8.DOWN, d8.RIGHT, strict=True):
            is_target_inside = framed[1 + down : 1 + down + height, 1 + right : 1 + right + width]
            codes[(codes == code) & ~is_target_inside] = d8.PIT
        elevation = window_of(self.elevation, window)
        if 2 * inside.size < self.codes.size:  # a small basin must not keep the whole DEM alive
            elevation = elevation.copy()
        return FlowNetwork(elevation, voids[inside.ravel()[voids]], codes)

    def channels(self, min_area_km2: float) -> tuple[Integers, Any]:
        """Find the cells that drain `min_area_km2` or more, and their graph for pyflwdir."""
        import pyflwdir  # most of a second to load, which a bare delineation need not pay

        cells = np.flatnonzero(self.upstream_km2 >= min_area_km2)
        position_below = np.searchsorted(cells, self.downstream(cells))
        return cells, pyflwdir.Flwdir(position_below.astype(np.int32))


def route(dem: xr.DataArray, **known: Unpack[Conditioning]) -> FlowNetwork:
    """Condition a standard DEM, fill its pits, and find its flow directions."""
    if not 0 < (depth_m := known.get("burn_m", BURN_M)) < 1000:
        raise InputError(
            "burn_m must be a depth in metres, such as {burn_m:g}, not {depth_m}.",
            burn_m=BURN_M,
            depth_m=depth_m,
        )
    sizes = measure_rows(dem)
    cell_km2 = float(sizes.area_km2.mean())
    require_memory(dem.shape, float(sizes.height_m.mean()))

    heights_m = dem.values
    with ignoring_warnings():  # the sinks are found again, once the voids are filled
        sea_floor = sea_floor_cells(dem, cell_km2, sink_cells(dem, known.get("sinks")))
    if sea_floor.size:
        heights_m = heights_m.copy()
        heights_m.flat[sea_floor] = 0
    heights_m, voids = fill_voids(heights_m, cell_km2)
    dem = dem.copy(deep=False, data=heights_m)
    sea = np.r_[sea_cells(heights_m, cell_km2), sea_floor]
    if known.get("burn") is not None:
        heights_m = with_streams_burnt(dem, known["burn"], depth_m)
    sinks = np.r_[sea, sink_cells(dem, known.get("sinks"))]
    filled_m, codes = fill_and_direct(heights_m, sizes.width_m, sizes.height_m, sinks)
    if "resampled" in dem.attrs:
        join_parallel_streams(filled_m, codes)
    del filled_m  # the upstream areas need its memory
    network = FlowNetwork(dem, voids, codes, has_sea_floor=bool(sea_floor.size))
    network.upstream_km2.ravel()[sea] = 0  # no outlet may snap to the sea
    return network


def fill_and_direct(
    heights_m: Floats, width_m: Floats, height_m: Floats, sinks: Integers
) -> tuple[Floats, Integers]:
    """Fill the depressions, take the steepest descent, and drain the flats.

    Args:
        heights_m: Over (y, x). Water leaves at the edge of the data, and NaN is outside it.
        width_m: The width of a cell in each row.
        height_m: The length of a cell in each row, from north to south.
        sinks: Cells at which water leaves too.

    Returns:
        The filled heights, and each cell's D8 code.
    """
    rows, columns = heights_m.shape
    framed_m = np.full((rows + 2, columns + 2), np.nan, dtype=np.float32)
    framed_m[1:-1, 1:-1] = heights_m
    sink_rows, sink_columns = np.divmod(np.asarray(sinks, dtype=np.int64), columns)
    framed_sinks = (sink_rows + 1) * (columns + 2) + sink_columns + 1
    offsets = d8.DOWN * (columns + 2) + d8.RIGHT
    lengths_m = np.column_stack([width_m, height_m] * 2 + [np.hypot(width_m, height_m)] * 4)

    codes = np.empty(framed_m.size, dtype=np.uint8)
    working_space = np.empty(framed_m.size, dtype=np.int32)
    fill_depressions(framed_m.ravel(), codes, working_space, offsets, framed_sinks)
    d8.steepest_descent(framed_m.ravel(), codes, offsets, (1 / lengths_m).astype(np.float32))
    drain_flats(framed_m.ravel(), codes, working_space, offsets)
    return framed_m[1:-1, 1:-1], codes.reshape(framed_m.shape)[1:-1, 1:-1].copy()
