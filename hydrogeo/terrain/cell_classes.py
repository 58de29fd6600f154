"""The classes of each basin cell: aspect, slope and height, and those of maps such as soil."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from pandas.api.types import union_categoricals
from rasterio import features, warp
from rasterio.errors import RasterioError
from rasterio.vrt import WarpedVRT

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, suggestion, warn
from hydrogeo.core.files import existing_file, read_text
from hydrogeo.core.grid import VECTOR_SUFFIXES, parse_crs, read_layer, zip_members
from hydrogeo.core.messages import Severity, joined, message
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.morphometry import heights_at_shares
from hydrogeo.terrain.surface import fill_from_nearest, measure_cells, slope_and_aspect, strips

COMPASS = {
    2: ("N", "S"),
    4: ("N", "E", "S", "W"),
    8: ("N", "NE", "E", "SE", "S", "SW", "W", "NW"),
}

# A flat cell looks this far beyond its own strip of rows for a slope.
_HALO_ROWS = 16
_MOST_BANDS = 100

_UNCLASSIFIED = "unclassified"

_LAYER_KEYS = ("path", "field", "crs", "legend", "breaks")
_RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".bil", ".img", "hdr.adf")
_MAX_CLASSES = 255
# Codes this large are a float raster's nodata, tagged or not.
_LARGEST_CODE = 1e15
_NODATA_CODES = (-9999, -32768)


@dataclass(frozen=True)
class Surface:
    """The slope and the aspect of each cell of a basin, in the raster's order."""

    slope_pct: Floats
    aspect_deg: Floats  # NaN where flat
    sectors: pd.Categorical | None


def surface_of(basin: Basin, sector_count: int) -> Surface:
    """Measure a basin's cells, and class their aspects in so many sectors, or in none.

    A flat cell takes the sector of the nearest slope; with none in reach it is `flat`.
    """
    inside = basin.mask.values
    slopes_pct, aspects_deg = np.empty((2, basin._cell_km2.size), dtype=np.float32)
    sector = np.full(basin._cell_km2.size, sector_count, dtype=np.int8)
    done = 0
    for strip, rows, own_rows in strips(basin.elevation, _HALO_ROWS):
        is_inside = inside[rows]
        if not is_inside.any():
            continue
        part = slice(done, done + int(is_inside.sum()))
        done = part.stop
        slope_pct, aspect_deg = slope_and_aspect(strip.values, measure_cells(strip))
        slopes_pct[part] = slope_pct[own_rows][is_inside]
        aspects_deg[part] = aspect_deg[own_rows][is_inside]
        if sector_count and not np.isnan(aspect_deg).all():
            # Whole-metre DEMs put many cells exactly on a limit; rounding keeps them there.
            facing_deg = fill_from_nearest(aspect_deg)[own_rows][is_inside].round(6)
            sector_deg = 360 / sector_count
            sector[part] = (facing_deg + sector_deg / 2) // sector_deg % sector_count
    vars(basin)["_mean_slope_pct"] = basin._mean(slopes_pct)
    if not sector_count:
        return Surface(slopes_pct, aspects_deg, None)
    names = (*COMPASS[sector_count], "flat")
    return Surface(slopes_pct, aspects_deg, pd.Categorical.from_codes(sector, names))


def height_bands(
    heights_m: Floats, area_km2: Floats, bands: int | Sequence[float]
) -> pd.Categorical:
    """Class cells in so many bands of equal area, numbered from 1; or by limits in metres."""
    if not isinstance(bands, int | np.integer):
        return between_limits(heights_m, bands, "elevation_bands")
    if not 0 < bands <= _MOST_BANDS:
        raise InputError(
            "elevation_bands must be from 1 to {most_bands}, or a list of limits, not {bands}.",
            most_bands=_MOST_BANDS,
            bands=bands,
        )
    limits_m = heights_at_shares(heights_m, area_km2, np.arange(1, bands) / bands)
    return pd.Categorical.from_codes(np.searchsorted(limits_m, heights_m), range(1, bands + 1))


def between_limits(values: Floats, limits: Sequence[float], what: str) -> pd.Categorical:
    """Class values by limits. A value on a limit is in the upper class, and NaN is in none.

    >>> between_limits(np.array([1, 5, 20, np.nan]), [5, 15], "slope_classes").tolist()
    ['<5', '5-15', '>=15', nan]
    """
    if np.ndim(limits) != 1 or not len(limits) or not (np.diff(limits) > 0).all():
        raise InputError(
            "{what} must be a list of rising limits, such as [5, 15], not {limits}.",
            what=what,
            limits=limits,
        )
    names = [
        f"<{limits[0]:g}",
        *(f"{low:g}-{high:g}" for low, high in pairwise(limits)),
        f">={limits[-1]:g}",
    ]
    codes = np.zeros(values.size, dtype=np.int16)
    for limit in limits:
        np.add(codes, 1, out=codes, where=values >= limit)
    codes[np.isnan(values)] = -1
    return pd.Categorical.from_codes(codes, names)


def classes_in_basin(name: str, layer: Any, mask: xr.DataArray) -> pd.Categorical:
    """Find the class at the centre of each basin cell; cells with none are `unclassified`."""
    options = dict(layer) if isinstance(layer, dict) else {"path": layer}
    for key in options:
        if key not in _LAYER_KEYS:
            raise InputError(
                "Layer '{name}': unknown key '{key}'. {suggestion}",
                name=name,
                key=key,
                suggestion=suggestion(key, _LAYER_KEYS),
            )
    if "path" not in options:
        raise InputError("Layer '{name}' has no 'path'. Add it.", name=name)
    source = options["path"]
    crs = options.get("crs")
    where = message("Layer '{name}'", name=name)
    if not isinstance(source, xr.DataArray | gpd.GeoDataFrame):
        source = existing_file(source)
        where = message("Layer '{name}' ({path})", name=name, path=source)
        source = _open_map(source, where)

    if isinstance(source, gpd.GeoDataFrame):
        field = _class_field(source, name, options.get("field"), where)
        classes = _polygon_classes(source, field, crs, mask, where)
    else:
        parts = (_codes_at(source, crs, strip, where)[strip.values] for strip, _, _ in strips(mask))
        classes = _raster_classes(parts, options.get("breaks"), where)
    if options.get("legend") is not None:
        classes = _named_by_legend(classes, options["legend"], where)

    uncovered = float(classes.isna().mean())
    if uncovered == 1:
        raise InputError(
            "{where} covers no part of the basin. Check its CRS and its extent.", where=where
        )
    if uncovered:
        warn(
            "{layer} leaves {share:.2%} of the basin without a class. Those cells form "
            "HRUs of the class '{name}'; extend the map to avoid that.",
            layer=where,
            share=uncovered,
            name=_UNCLASSIFIED,
        )
        if _UNCLASSIFIED not in classes.categories:
            classes = classes.add_categories(_UNCLASSIFIED)
        classes = classes.fillna(_UNCLASSIFIED)
    return classes


def _open_map(path: Path, where: str) -> gpd.GeoDataFrame | str:
    """Open the polygons of a vector file, or find the name under which GDAL reads a raster."""
    if path.suffix.lower() in VECTOR_SUFFIXES:
        return read_layer(path, where)
    if path.suffix.lower() != ".zip":
        return str(path)
    members = zip_members(path)
    rasters = [member for member in members if member.lower().endswith(_RASTER_SUFFIXES)]
    has_shapes = any(member.lower().endswith((".shp", ".gpkg")) for member in members)
    if has_shapes or not rasters:
        return read_layer(path, where)
    if len(rasters) > 1:
        names = listing(Path(member).name for member in rasters)
        raise InputError(
            "{where} holds several rasters ({names}). Unpack it, and name one.",
            where=where,
            names=names,
        )
    return rasters[0]


def _stated_crs(own: Any, fallback: Any, where: str) -> Any:
    if not own and fallback is None:
        raise InputError(
            "{where} states no CRS. Keep its .prj file beside it, or give 'crs'.", where=where
        )
    return own or parse_crs(fallback)


def _codes_at(source: xr.DataArray | str, crs: Any, mask: xr.DataArray, where: str) -> Floats:
    """Read a raster's value at the centre of each cell of the mask; NaN where it has none."""
    transform = mask.rio.transform()
    target_crs = mask.rio.crs
    if isinstance(source, xr.DataArray):
        codes = np.full(mask.shape, np.nan)
        values = source.squeeze().transpose(source.rio.y_dim, source.rio.x_dim).values
        warp.reproject(
            np.where(values == source.rio.nodata, np.nan, values.astype(float)),
            codes,
            src_transform=source.rio.transform(recalc=True),
            src_crs=_stated_crs(source.rio.crs, crs, where),
            dst_transform=transform,
            dst_crs=target_crs,
            src_nodata=np.nan,
            dst_nodata=np.nan,
        )
        return codes
    try:
        with (
            rasterio.open(source) as raster,
            WarpedVRT(
                raster,
                src_crs=_stated_crs(raster.crs, crs, where),
                crs=target_crs,
                transform=transform,
                height=mask.shape[0],
                width=mask.shape[1],
                dtype="float64",
                nodata=np.nan,
                tolerance=0.001,
            ) as warped,
        ):
            if raster.count >= 3:
                raise InputError(
                    "{where} has colour bands. Give one band of class codes.", where=where
                )
            return warped.read(1)
    except RasterioError as error:
        raise InputError(
            "{where} is damaged, or is not a map. Give a GeoTIFF, a shapefile or a GeoPackage.",
            where=where,
        ) from error


def _raster_classes(parts: Iterable[Floats], breaks: Any, where: str) -> pd.Categorical:
    classed = []
    for codes in parts:
        codes[(np.abs(codes) >= _LARGEST_CODE) | np.isin(codes, _NODATA_CODES)] = np.nan
        classed.append(
            pd.Categorical(codes)
            if breaks is None
            else between_limits(codes, breaks, joined([where, "breaks"], ": "))
        )
        if len(classed[-1].categories) > _MAX_CLASSES:
            raise InputError(
                "{where} has over {max_classes} different values in the basin, so it is not a map "
                "of classes. Give the limits of its classes as 'breaks'.",
                where=where,
                max_classes=_MAX_CLASSES,
            )
    classes = union_categoricals(classed, sort_categories=breaks is None)
    return classes.rename_categories(_plain_numbers(classes.categories))


def _plain_numbers(categories: pd.Index) -> pd.Index:
    """Codes as integers if all are whole, so that a class reads 7 and not 7.0."""
    is_whole = categories.dtype.kind == "f" and (categories == np.round(categories)).all()
    return categories.astype(int) if is_whole else categories


def _class_field(polygons: gpd.GeoDataFrame, name: str, field: str | None, where: str) -> str:
    """Choose the given field, else the one called as the layer is, else the only one."""
    fields = [column for column in polygons.columns if column != polygons.geometry.name]
    if field is not None:
        if field not in fields:
            raise InputError(
                "{where} has no field '{field}'. {suggestion}",
                where=where,
                field=field,
                suggestion=suggestion(field, fields),
            )
        return field
    fitting = [column for column in fields if str(column).lower() == name.lower()] or fields
    if len(fitting) != 1:
        raise InputError(
            "{where} has the fields: {fields}. Say which holds the class: {name} = "
            '{{ path = "...", field = "..." }}.',
            where=where,
            fields=listing(fields, most=15) or message("none"),
            name=name,
        )
    return fitting[0]


def _polygon_classes(
    polygons: gpd.GeoDataFrame, field: str, crs: Any, mask: xr.DataArray, where: str
) -> pd.Categorical:
    polygons = polygons.set_crs(_stated_crs(polygons.crs, crs, where))
    polygons = polygons[~(polygons.geometry.isna() | polygons.is_empty | polygons[field].isna())]
    if not polygons.geom_type.isin(["Polygon", "MultiPolygon", "GeometryCollection"]).all():
        raise InputError("{where} holds points or lines. Give polygons.", where=where)
    if polygons.empty:
        return pd.Categorical([None] * int(mask.sum()))
    # A long straight edge bends in another CRS, so it gets more vertices first.
    west, south, east, north = polygons.total_bounds
    shapes = polygons.segmentize(max(east - west, north - south) / 500).to_crs(mask.rio.crs)
    classes = pd.Categorical(polygons[field])
    codes = features.rasterize(
        zip(shapes, classes.codes.astype(int), strict=True),
        out_shape=mask.shape,
        transform=mask.rio.transform(),
        fill=-1,
        dtype="int32",
    )
    return pd.Categorical.from_codes(codes[mask.values], _plain_numbers(classes.categories))


def _named_by_legend(classes: pd.Categorical, legend: Any, where: str) -> pd.Categorical:
    """Rename classes by a mapping or a table's file. Codes that get one name become one class."""
    used = classes.remove_unused_categories()
    codes = [_as_code(code) for code in used.categories]
    pairs = legend.items() if isinstance(legend, Mapping) else _legend_rows(legend, codes)
    names = {_as_code(code): str(name) for code, name in pairs}
    if unnamed := [code for code in codes if code not in names]:
        warn(
            "{layer}: its legend has no name for {codes}, which keep their codes.",
            layer=where,
            codes=listing(unnamed),
            severity=Severity.NOTE,
        )
    merged, labels = pd.factorize(np.array([names.get(code, code) for code in codes], object))
    new_code = np.append(merged, -1).astype(np.int16)  # -1, for no class, stays -1
    return pd.Categorical.from_codes(new_code[used.codes], labels)


def _legend_rows(path: Any, codes: list[str]) -> list[tuple[str, str]]:
    """Codes and names from a table's first two columns, in whichever order they stand."""
    text = read_text(path)
    readings = []
    for separator in "\t;,":
        rows = csv.reader(text.splitlines(True), delimiter=separator, skipinitialspace=True)
        filled = (row[:2] for row in rows if len(row) > 1 and all(row[:2]))
        pairs = [(" ".join(first.split()), " ".join(second.split())) for first, second in filled]
        readings += [pairs, [(second, first) for first, second in pairs]]
    return max(readings, key=lambda pairs: len({_as_code(code) for code, _ in pairs} & set(codes)))


def _as_code(code: object) -> str:
    """Spell a class's code in one way, so that 7, 7.0 and "07" are one."""
    try:
        return f"{float(str(code).replace(',', '.')):.15g}"
    except ValueError:
        return str(code)
