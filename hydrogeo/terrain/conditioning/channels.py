"""Guiding the drainage: burning mapped streams, marking true sinks, and joining valley floors."""

from typing import Any

import numpy as np
import shapely
import xarray as xr
from rasterio import features

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.grid import as_shapes
from hydrogeo.core.messages import message
from hydrogeo.terrain import d8

# A point that marks a sink may miss its lowest cell by so many.
_SINK_REACH_CELLS = 3

# A level stretch that is wider than this is a plain, and not one river's bed.
_WIDEST_FLOOR_CELLS = 6
_CODE_OF_STEP = dict(zip(zip(d8.DOWN, d8.RIGHT, strict=True), d8.CODES, strict=True))


def with_streams_burnt(dem: xr.DataArray, streams: Any, depth_m: float) -> Floats:
    """Lower a DEM's heights by `depth_m` along a layer of lines."""
    lines = as_shapes(streams, message("The streams")).to_crs(dem.rio.crs)
    if not (shapely.get_dimensions(lines.values) == 1).all():
        raise InputError("The streams to burn must be lines. Export their centre lines.")
    on_stream = features.rasterize(lines, dem.shape, transform=dem.rio.transform(), dtype="uint8")
    if not on_stream.any():
        warn("None of the streams to burn lies on the DEM there. Check their CRS.")
    return np.where(on_stream, dem.values - np.float32(depth_m), dem.values)


def sink_cells(dem: xr.DataArray, sinks: Any) -> Integers:
    """Find the lowest cell near each marked point, or in each polygon; none if `sinks` is None."""
    if sinks is None:
        return np.zeros(0, dtype=np.int64)
    shapes = as_shapes(sinks, message("The sinks")).to_crs(dem.rio.crs)
    row_count, column_count = dem.shape
    cells = []
    for shape in shapes.affine_transform((~dem.rio.transform()).to_shapely()):
        area = shape if shape.area else shape.buffer(_SINK_REACH_CELLS)
        left, top, right, bottom = np.clip(area.bounds, 0, (column_count, row_count) * 2)
        rows, columns = np.mgrid[int(top) : int(np.ceil(bottom)), int(left) : int(np.ceil(right))]
        is_inside = shapely.contains_xy(area, columns + 0.5, rows + 0.5)
        heights_m = np.where(is_inside, dem.values[rows, columns], np.nan)
        if np.isfinite(heights_m).any():
            cells.append((rows * column_count + columns).flat[np.nanargmin(heights_m)])
    if not cells:
        warn("None of the marked sinks lies on the DEM there. Check their coordinates.")
    return np.array(cells, dtype=np.int64)


def join_parallel_streams(heights_m: Floats, codes: Integers) -> None:
    """Turn the cells of a level valley floor towards its middle, in `codes`.

    D8 runs straight down a floor that is level from bank to bank, in lines that never meet. An
    outlet on one of them would get only a part of the basin.
    """
    for ahead in (1, -1):
        southwards = [_CODE_OF_STEP[ahead, side] for side in (-1, 0, 1)]
        eastwards = [_CODE_OF_STEP[side, ahead] for side in (-1, 0, 1)]
        _join_down_rows(heights_m[::ahead], codes[::ahead], *southwards)
        _join_down_rows(heights_m.T[::ahead], codes.T[::ahead], *eastwards)


def _join_down_rows(
    heights_m: Floats, codes: Integers, to_left: int, straight: int, to_right: int
) -> None:
    """Join the streams that run from each row to the next, whose code is `straight`."""
    runs_down = (codes[:-1] == straight) & (heights_m[1:] < heights_m[:-1])
    heights_m = heights_m[:-1]
    rows, firsts = np.nonzero(runs_down[:, 1:] & (heights_m[:, :-1] > heights_m[:, 1:]))
    firsts = firsts + 1  # each is the first cell of a floor, beside its left bank
    for width in range(1, _WIDEST_FLOOR_CELLS + 1):
        is_on_dem = firsts + width < heights_m.shape[1]
        rows, firsts = rows[is_on_dem], firsts[is_on_dem]
        rise_m = heights_m[rows, firsts + width] - heights_m[rows, firsts]
        is_at_bank = rise_m > 0
        middle = (width - 1) // 2
        for across in range(width):
            if across != middle:
                towards_middle = to_right if across < middle else to_left
                codes[rows[is_at_bank], firsts[is_at_bank] + across] = towards_middle
        goes_on = (rise_m == 0) & runs_down[rows, firsts + width]
        rows, firsts = rows[goes_on], firsts[goes_on]
