"""Lazy fields over time: gauges or a gridded product, on a grid or on zones."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Unpack

import numpy as np
import xarray as xr

from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.grid import Grid
from hydrogeo.core.messages import Severity, message
from hydrogeo.gridded.rasters import is_raster, standard_raster
from hydrogeo.interpolation.blocks import Evaluation, Quantity, averaged, labelled, lazy_field
from hydrogeo.interpolation.estimator import GaugeNetwork, is_amount
from hydrogeo.interpolation.method import (
    DRIFT,
    InterpolationMethod,
    Options,
    drift_on_dates,
    readings_of,
)
from hydrogeo.interpolation.validation import fit_method
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.interpolation.zones import Zones, zones_of
from hydrogeo.terrain.hrus import HRUs

_DOUBTFUL_DISTANCE_KM = 100
_ABSURD_DISTANCE_KM = 1000
_KEPT_ATTRIBUTES = ("standard_name", "long_name", "units", "units_metadata", "cell_methods")


def interpolate(
    gauges: xr.DataArray,
    target: Any,
    method: str = "kriging",
    *,
    clip: bool | None = None,
    **options: Unpack[Options],
) -> xr.DataArray:
    """Interpolate each time step from the gauges that reported; a step with none is NaN.

    Args:
        gauges: A record over (time, station) with coordinates, by hours, days or months. A gridded
            product or a cube may stand in for it, and is averaged by area.
        target: A `Grid`, HRUs, a basin, or a GeoDataFrame of points or polygons.
        method: "thiessen", "idw", "kriging", "external-drift", or "auto" for the one with the
            least leave-one-out error.
        clip: Sets negative estimates to 0, before any averaging. By default it is on for
            everything but temperature.
        **options: `variogram` is a `Variogram`, one for each month, the name of a model to fit,
            or "daily" for a fit to each step. `drift` is a DEM or a gridded product; for a basin
            or HRUs, by default their own DEM. `neighbours` uses only so many nearest gauges.
            `power` is that of IDW (2). `dry_mask` gives no rain where the gauges around are
            mostly dry.

    Returns:
        A lazy array in the readings' unit: (time, y, x) at a grid's cell centres, the areal means
        of HRUs over (time, hru), or else (time, site).

    >>> import geopandas as gpd
    >>> places = {"station": ["A", "B"], "lon": ("station", [-81.1, -80.9])}
    >>> places["lat"] = ("station", [-5.0, -5.0])
    >>> rain_mm = xr.DataArray([10.0, 20.0], places, "station")
    >>> midway = gpd.GeoSeries.from_xy([-81.0], [-5.0], crs=4326)
    >>> interpolate(rain_mm, midway, "idw").values.round(3)
    array([15.])
    """
    if is_raster(gauges):
        raster = standard_raster(gauges)
        place = target if isinstance(target, Grid) else zones_of(target, fine=True)
        return _described(labelled(averaged(raster, place), place), raster, {})
    is_clipped = is_amount(gauges) if clip is None else clip
    lowest = 0.0 if is_clipped else -np.inf
    return _field(gauges, target, InterpolationMethod.of(method, options), "estimate", lowest)


def kriging_variance(
    gauges: xr.DataArray, target: Any, method: str = "kriging", **options: Unpack[Options]
) -> xr.DataArray:
    """Find the variance of the error of `interpolate`. Its square root is the standard error.

    A fitted variogram takes its sill from each time step's own readings.

    Args:
        gauges: As for `interpolate`.
        target: As for `interpolate`. For HRUs and polygons, the variance is that of their mean.
        method: "kriging" or "external-drift".
        **options: `variogram` and `drift`, as for `interpolate`.

    Returns:
        A lazy array like that of `interpolate`, in the square of the readings' unit.
    """
    asked = InterpolationMethod.of(method, options)
    if not asked.is_kriging or asked.neighbours or asked.dry_mask:
        raise InputError(
            "A variance needs the method 'kriging' or '{drift}', without neighbours or dry_mask.",
            drift=DRIFT,
        )
    variance = _field(gauges, target, asked, "variance", lowest=0.0)
    variance.name = f"{gauges.name or 'kriging'}_variance"
    variance.attrs = {"long_name": "kriging variance"}
    if "units" in gauges.attrs:
        variance.attrs["units"] = f"{gauges.attrs['units']}2"
    return variance


def _field(
    gauges: xr.DataArray, target: Any, asked: InterpolationMethod, quantity: Quantity, lowest: float
) -> xr.DataArray:
    if asked.dry_mask and not is_amount(gauges):
        raise InputError("dry_mask is for rain. Leave it out.")
    method, _ = fit_method(gauges, asked.with_default_drift(target))
    # Thiessen's field has sharp edges. Polygons are cut along them, but HRUs need many points.
    needs_many_points = method.method == "thiessen" and isinstance(target, HRUs)
    place = target if isinstance(target, Grid) else zones_of(target, fine=needs_many_points)
    network, readings = readings_of(gauges, method, place.crs)
    _require_gauges_nearby(network, place)
    network.warn_of_shared_points()
    drift = None if method.drift is None else drift_on_dates(method.drift, gauges)
    evaluation = Evaluation(method.estimator(network), quantity, lowest)
    return _described(lazy_field(evaluation, readings, place, drift), gauges, _attributes(method))


def _attributes(method: InterpolationMethod) -> dict[str, Any]:
    """How a field was made, in values that NetCDF can hold."""
    attrs: dict[str, Any] = {"interpolation": method.method}
    if isinstance(method.variogram, Variogram):
        parameters = asdict(method.variogram) | {"relative": int(method.variogram.relative)}
        attrs |= {f"variogram_{key}": value for key, value in parameters.items()}
    elif method.is_kriging:
        is_seasonal = isinstance(method.variogram, Mapping)
        attrs["variogram_model"] = "by season" if is_seasonal else "by day"
    return attrs


def _described(field: xr.DataArray, source: xr.DataArray, attrs: dict[str, Any]) -> xr.DataArray:
    field.name = source.name
    field.attrs = {
        key: source.attrs[key] for key in _KEPT_ATTRIBUTES if key in source.attrs
    } | attrs
    if "time" not in source.dims:
        field = field.isel(time=0)
    return field.assign_coords(time=source["time"].variable) if "time" in source.coords else field


def _require_gauges_nearby(network: GaugeNetwork, place: Grid | Zones) -> None:
    x, y = (place.x, place.y) if isinstance(place, Grid) else place.points_m.T
    nearest_in_box = np.clip(network.xy_m, [x.min(), y.min()], [x.max(), y.max()])
    distance_km = np.hypot(*(network.xy_m - nearest_in_box).T).min() / 1000
    too_far = message(
        "The nearest gauge is {distance_km:,.0f} km from the area to interpolate. Check the "
        "signs and the CRS of the coordinates, and whether lon and lat are swapped.",
        distance_km=distance_km,
    )
    if distance_km > _ABSURD_DISTANCE_KM:
        raise InputError(too_far)
    if distance_km > _DOUBTFUL_DISTANCE_KM:
        warn(too_far, severity=Severity.GRAVE)
