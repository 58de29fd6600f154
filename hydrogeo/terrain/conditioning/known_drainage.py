"""What the user knows of the drainage: mapped streams, and depressions that are truly closed."""

from typing import Any

import numpy as np
import shapely
import xarray as xr
from rasterio import features

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.grid import as_shapes
from hydrogeo.core.messages import message

# A point that marks a sink may miss its lowest cell by so many.
_SINK_REACH_CELLS = 3


def with_streams_burnt(dem: xr.DataArray, streams: Any, depth_m: float) -> Floats:
    """The heights in metres, lowered by `depth_m` along a layer of lines."""
    lines = as_shapes(streams, message("The streams")).to_crs(dem.rio.crs)
    if not (shapely.get_dimensions(lines.values) == 1).all():
        raise InputError("The streams to burn must be lines. Export their centre lines.")
    on_stream = features.rasterize(lines, dem.shape, transform=dem.rio.transform(), dtype="uint8")
    if not on_stream.any():
        warn("None of the streams to burn lies on the DEM there. Check their CRS.")
    return np.where(on_stream, dem.values - np.float32(depth_m), dem.values)


def sink_cells(dem: xr.DataArray, sinks: Any) -> Integers:
    """The lowest cell near each marked point, or in each polygon; none if `sinks` is None."""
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
