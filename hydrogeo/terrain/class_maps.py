"""Class maps, such as soil or land cover, laid on the basin's cells."""

import csv
from collections.abc import Iterable, Mapping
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
from hydrogeo.terrain.relief_classes import between_limits
from hydrogeo.terrain.surface import strips

_UNCLASSIFIED = "unclassified"

_LAYER_KEYS = ("path", "field", "crs", "legend", "breaks")
_RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".bil", ".img", "hdr.adf")
_MAX_CLASSES = 255
# Codes this large are a float raster's nodata, tagged or not.
_LARGEST_CODE = 1e15
_NODATA_CODES = (-9999, -32768)


def classes_in_basin(name: str, layer: Any, mask: xr.DataArray) -> pd.Categorical:
    """The class at the centre of each basin cell; cells with none are `unclassified`."""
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
    """The polygons of a vector file; or the name under which GDAL reads a raster."""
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
    """A raster's value at the centre of each cell of the mask; NaN where it has none."""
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
    """The field that was given; or the one that is called as the layer is; or the only one."""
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
    """One spelling for 7, 7.0 and "07"."""
    try:
        return f"{float(str(code).replace(',', '.')):.15g}"
    except ValueError:
        return str(code)
