"""Finding a basin on a DEM: above an outlet, or inside a boundary."""

import os
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr
from rasterio import features

from hydrogeo.core.arrays import Integers
from hydrogeo.core.errors import InputError, suggestion, warn
from hydrogeo.core.files import FilePaths
from hydrogeo.core.grid import WGS84, as_shapes, reproject_points
from hydrogeo.core.messages import Severity, message
from hydrogeo.terrain import d8
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.coverage import Cut, find_cut, first_window, route_around
from hydrogeo.terrain.dem import standard_dem
from hydrogeo.terrain.flow import Conditioning, FlowNetwork, route
from hydrogeo.terrain.mosaic import Mosaic
from hydrogeo.terrain.outlet import SNAP_RADIUS_M, GivenOutlet, Outlet, locate, snap

# How far the area found may be from the known one: to show that little is cut off; to pass
# without a warning; and to be the same basin at all.
_WHOLE_AREA_GAP = 0.02
_USUAL_AREA_GAP = 0.05
_WRONG_AREA_GAP = 0.25
# A basin keeps some of the DEM around it, for its maps.
_MARGIN_SHARE = 0.1
_MOST_MARGIN_CELLS = 200
_MIN_CELLS = 5
# The shares of a drawn boundary that the DEM must cover, and that should drain to one outlet.
_LEAST_COVERED_SHARE = 0.98
_LEAST_DRAINED_SHARE = 0.8


class CutBasin(InputError):
    """The DEM ends before the divide does."""


def delineate(
    dem: xr.DataArray | FilePaths,
    lon: float,
    lat: float,
    area_km2: float | None = None,
    *,
    snap_radius_m: float = SNAP_RADIUS_M,
    allow_cut: bool = False,
    stream_km2: float | None = None,
    resolution_m: float | None = None,
    crs: Any = None,
    vertical_unit: str | None = None,
    **known: Unpack[Conditioning],
) -> Basin:
    """Fill voids and pits, snap the outlet to its stream, and trace the basin above it.

    Args:
        dem: A raster, or files as `read_dem` takes them. Of files, only the window that the basin
            needs is read.
        lon: The outlet's longitude, in degrees on WGS 84; west is negative.
        lat: The outlet's latitude; south is negative.
        area_km2: The basin's area, if known. The outlet then moves to the cell that fits it best.
            Without, it moves to the nearest stream, and a confluence nearby is a warning.
        snap_radius_m: How far the outlet may move.
        allow_cut: Makes a basin that runs off the DEM a warning, and not an error. A DEM that
            was clipped along the divide seldom needs it.
        stream_km2: The area at which a stream begins; see `Basin.stream_km2`.
        resolution_m: Averages the cells of files to about this size.
        crs: The CRS of files that state none.
        vertical_unit: "m", "ft", "us-ft" or "cm", for a DEM that states none.
        **known: `burn` is a layer of known streams, which are lowered by `burn_m` (20) for the
            routing. `sinks` marks closed depressions that must stay closed.

    Returns:
        The basin, in the DEM's CRS.

    >>> from affine import Affine
    >>> from hydrogeo.core.grid import georeferenced
    >>> row, column = np.mgrid[:41, :41]
    >>> crater = 900.0 - row - 5 * abs(15 - np.hypot(row - 20, column - 20))
    >>> crater[20:, 20] = 700 - row[20:, 20]  # a gorge to the south drains this synthetic crater
    >>> dem = georeferenced(crater, Affine(0.001, 0, -80, 0, -0.001, -5), 4326, "dem")
    >>> round(delineate(dem, -79.9795, -5.0355).area_km2)
    9
    """
    outlet = GivenOutlet(lon, lat, area_km2, snap_radius_m)
    source = _open_dem(dem, crs, resolution_m, vertical_unit, known)
    if isinstance(source, Mosaic):
        network = route_around(source, first_window(source, outlet), [outlet], **known)
    else:
        locate(source.rio.bounds(), source.rio.crs, lon, lat)  # fails before the slow part
        network = route(source, **known)
    return basin_above(network, outlet, allow_cut, stream_km2)


def basin_above(
    network: FlowNetwork, given: GivenOutlet, allow_cut: bool, stream_km2: float | None
) -> Basin:
    """Trace one outlet's basin on flow directions that are already found."""
    outlet = snap(network, given)
    inside, box = network.cells_above(outlet.cell)
    rows, columns = window = _with_margin(box)
    own = network.cropped(window, inside[window])
    cell_on_dem = outlet.cell
    row, column = divmod(cell_on_dem, inside.shape[1])
    outlet = replace(outlet, cell=(row - rows.start) * own.codes.shape[1] + column - columns.start)

    area_gap = outlet.area_km2 / given.area_km2 - 1 if given.area_km2 else None
    if cut := find_cut(own.elevation, inside[window], outlet.cell):
        if area_gap is None and cut.follows_divide and _leaks(network, window, cell_on_dem):
            cut = replace(cut, follows_divide=False)
        _judge_cut(cut, area_gap, allow_cut)
    if inside[window].sum() < _MIN_CELLS:
        raise InputError(
            "No stream lies within {snap_radius_m:g} m of the outlet (lon {lon}, lat {lat}). "
            "Check the coordinates and the area, or raise snap_radius_m.",
            snap_radius_m=given.snap_radius_m,
            lon=given.lon,
            lat=given.lat,
        )
    if area_gap is not None and abs(area_gap) > _USUAL_AREA_GAP:
        is_wrong = is_another_basin(outlet.area_km2, given.area_km2)
        warn(
            "The basin found ({outlet}) differs by {gap:+.0%} from the known area of "
            "{area_km2:,.1f} km². Check the outlet, raise snap_radius_m, or burn the streams.",
            outlet=outlet.description,
            gap=area_gap,
            area_km2=given.area_km2,
            severity=Severity.GRAVE if is_wrong else Severity.DOUBT,
        )
    if area_gap is None and "coarsened" in own.elevation.attrs:
        warn(
            "The DEM was coarsened, which can close a gorge and send a river the wrong way. "
            "Check the basin on the map, or give area_km2."
        )
    return _basin(own, outlet, stream_km2)


def is_another_basin(found_km2: float, known_km2: float | None) -> bool:
    """Whether an area is too far from the known one for the outlet to be on the right stream."""
    return known_km2 is not None and abs(found_km2 / known_km2 - 1) > _WRONG_AREA_GAP


def _leaks(network: FlowNetwork, window: tuple[slice, slice], outlet: int) -> bool:
    """Whether another large stream leaves a clipped DEM near the basin, and may be a part of it.

    A depression that touches the edge spills over it, though the land beyond was higher.
    """
    is_pit = network.codes[window] == d8.PIT
    outflows_km2 = network.upstream_km2[window][is_pit]
    own_km2 = network.upstream_km2.flat[network.mouth_of(outlet)]
    is_large = outflows_km2 > _USUAL_AREA_GAP * network.upstream_km2.flat[outlet]
    return bool((is_large & (outflows_km2 != own_km2)).any())


def _judge_cut(cut: Cut, area_gap: float | None, allow_cut: bool) -> None:
    """Accept a basin that meets the edge of its DEM if its area or the edge shows it whole."""
    if area_gap is not None and cut.follows_divide and area_gap >= -_USUAL_AREA_GAP:
        return
    if area_gap is not None and abs(area_gap) <= _WHOLE_AREA_GAP and not cut.is_at_tile_edge:
        warn(
            "{cut}. Its area matches the known one, so little or nothing is left out.",
            cut=cut.description,
            severity=Severity.NOTE,
        )
    elif area_gap is None and cut.follows_divide:
        warn(
            "The DEM is blank beyond the basin's divide, as if clipped to it, and the basin was "
            "taken as whole. Give area_km2 to check that.",
            severity=Severity.NOTE,
        )
    elif allow_cut or cut.is_at_mouth:
        warn("{cut}. Whatever drains in from beyond is left out.", cut=cut.description)
    else:
        fix = (
            message("Add the missing tile or use a larger DEM")
            if cut.tiles
            else message("Use a larger DEM")
        )
        way_out = (
            message("give the basin's area_km2, or set") if area_gap is None else message("set")
        )
        raise CutBasin(
            "{cut}. {fix}. If this DEM was clipped along the divide on purpose, {way_out} "
            "allow_cut.",
            cut=cut.description,
            fix=fix,
            way_out=way_out,
        )


def basin_from_boundary(
    dem: xr.DataArray | FilePaths,
    boundary: Any,
    *,
    stream_km2: float | None = None,
    resolution_m: float | None = None,
    crs: Any = None,
    vertical_unit: str | None = None,
    **known: Unpack[Conditioning],
) -> Basin:
    """Make a basin of the cells whose centres lie in a drawn boundary.

    Args:
        dem: A raster, or files as `read_dem` takes them.
        boundary: Polygons in any CRS, as a file or a GeoDataFrame.
        stream_km2: The area at which a stream begins; see `Basin.stream_km2`.
        resolution_m: Averages the cells of files to about this size.
        crs: The CRS of files that state none.
        vertical_unit: "m", "ft", "us-ft" or "cm", for a DEM that states none.
        **known: `burn`, `burn_m` and `sinks`, as in `delineate`.

    Returns:
        The basin, whose outlet is the cell that most of it drains through.
    """
    source = _open_dem(dem, crs, resolution_m, vertical_unit, known)
    dem_crs = source.crs if isinstance(source, Mosaic) else source.rio.crs
    outline = as_shapes(boundary, message("The boundary")).to_crs(dem_crs).make_valid().union_all()
    if not outline.area:
        raise InputError("The boundary must be polygons.")
    if isinstance(source, Mosaic):
        margin = _MARGIN_SHARE * max(np.subtract(outline.bounds[2:], outline.bounds[:2]))
        source = standard_dem(source.read(outline.envelope.buffer(margin).bounds))
    network = route(source, **known)

    transform = source.rio.transform()
    inside = features.geometry_mask([outline], source.shape, transform, invert=True)
    inside &= ~np.isnan(network.elevation.values)
    covered_share = inside.sum() * abs(transform.determinant) / outline.area
    lost_to_cells = outline.length * transform.a / outline.area / 4
    if inside.sum() < _MIN_CELLS or covered_share < _LEAST_COVERED_SHARE - lost_to_cells:
        raise CutBasin(
            "The DEM covers {covered_share:.0%} of the boundary. Check its CRS, or add tiles.",
            covered_share=covered_share,
        )
    rows, columns = np.flatnonzero(inside.any(axis=1)), np.flatnonzero(inside.any(axis=0))
    window = _with_margin(np.array([rows[0], rows[-1], columns[0], columns[-1]]))
    own = network.cropped(window, inside[window])
    outlet = _largest_outlet(own)
    basin = _basin(own, outlet, stream_km2)
    if (drained_share := outlet.area_km2 / basin.area_km2) < _LEAST_DRAINED_SHARE:
        warn(
            "Only {share:.0%} of the boundary drains to one outlet, "
            "so it is not one basin on this DEM.",
            share=drained_share,
        )
    return basin


def _largest_outlet(network: FlowNetwork) -> Outlet:
    cell = int(network.upstream_km2.argmax())
    row, column = divmod(cell, network.codes.shape[1])
    dem = network.elevation
    lon, lat = reproject_points(dem["x"].values[column], dem["y"].values[row], dem.rio.crs, WGS84)
    return Outlet(cell, float(lon), float(lat), 0.0, float(network.upstream_km2.max()))


def _open_dem(
    dem: Any, crs: Any, resolution_m: float | None, vertical_unit: str | None, known: Conditioning
) -> xr.DataArray | Mosaic:
    for key in known:
        if key not in Conditioning.__annotations__:
            hint = suggestion(key, Conditioning.__annotations__)
            raise InputError("Unknown option '{key}'. {hint}", key=key, hint=hint)
    if isinstance(dem, str | os.PathLike | list | tuple):
        return Mosaic(dem, crs, resolution_m, vertical_unit)
    if resolution_m is not None or crs is not None:
        raise InputError(
            "resolution_m and crs are for files. Give them to read_dem, or pass paths."
        )
    return standard_dem(dem, vertical_unit)


def _with_margin(box: Integers) -> tuple[slice, slice]:
    top, bottom, left, right = map(int, box)
    margin = 2 + min(int(_MARGIN_SHARE * max(bottom - top, right - left)), _MOST_MARGIN_CELLS)
    rows = slice(max(top - margin, 0), bottom + margin + 1)
    columns = slice(max(left - margin, 0), right + margin + 1)
    return rows, columns


def _basin(network: FlowNetwork, outlet: Outlet, stream_km2: float | None) -> Basin:
    if stream_km2 is not None and not stream_km2 > 0:
        raise InputError("stream_km2 must be positive, not {stream_km2}.", stream_km2=stream_km2)
    basin = Basin(network, outlet, stream_km2)
    if void_count := network.voids.size:
        warn(
            "{count:,} void cells in the basin ({share:.2%} of it) were "
            "filled from their neighbours. Use a void-filled DEM if they lie near the divide.",
            count=void_count,
            share=void_count / int(basin.mask.sum()),
            severity=Severity.NOTE,
        )
    return basin
