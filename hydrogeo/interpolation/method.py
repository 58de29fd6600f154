"""The options of an interpolation, the estimator that they stand for, and its readings."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from typing import Any, Self, TypedDict

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, suggestion, warn
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import step_of
from hydrogeo.gridded.rasters import sample, standard_raster
from hydrogeo.interpolation.composites import ByVariogram, DryMask
from hydrogeo.interpolation.estimator import Estimator, Readings, ReportingGauges
from hydrogeo.interpolation.fitting import fit_by_month
from hydrogeo.interpolation.idw import InverseDistance
from hydrogeo.interpolation.kriging import ANY_SLOPE, PRODUCT_SLOPES, Kriging
from hydrogeo.interpolation.neighbourhood import Neighbourhood
from hydrogeo.interpolation.thiessen import Thiessen
from hydrogeo.interpolation.variogram import MODELS, MONTHS, DailyVariograms, Variogram

DRIFT = "external-drift"
AUTO = "auto"
_DAILY = "daily"
KRIGING_METHODS = ("kriging", DRIFT)
PLAIN_METHODS = ("thiessen", "idw", "kriging")

Variograms = Variogram | Mapping[int, Variogram] | DailyVariograms | str | None


class Options(TypedDict, total=False):
    """The keyword arguments that the interpolating functions share. See docs/rainfall.md."""

    variogram: Variograms
    power: float
    drift: xr.DataArray | None
    neighbours: int | None
    dry_mask: bool


def require_method(method: str) -> str:
    """Return the name of an interpolation method, or refuse one that is unknown."""
    known = (*PLAIN_METHODS, DRIFT, AUTO)
    if method not in known:
        raise InputError(
            "Unknown method '{method}'. {suggestion}",
            method=method,
            suggestion=suggestion(method, known),
        )
    return method


def require_variogram(variogram: Any) -> Any:
    """Return a variogram, one for each month, a model's name or None; refuse all else."""
    if isinstance(variogram, str) and variogram not in (*MODELS, _DAILY):
        hint = suggestion(variogram, (*MODELS, _DAILY))
        raise InputError(
            "Unknown variogram model '{variogram}'. {hint}", variogram=variogram, hint=hint
        )
    is_monthly = isinstance(variogram, Mapping) and all(
        isinstance(variogram.get(month), Variogram) for month in MONTHS
    )
    if not (is_monthly or isinstance(variogram, Variogram | DailyVariograms | str | None)):
        raise InputError(
            "variogram must be a Variogram, one for each month 1-12, or a model's name."
        )
    return variogram


@dataclass(frozen=True)
class InterpolationMethod:
    """An interpolation method and its options, as `interpolate` describes them."""

    method: str
    variogram: Variograms = None
    power: float = 2.0
    drift: xr.DataArray | None = None
    neighbours: int | None = None
    dry_mask: bool = False

    @classmethod
    def of(cls, method: str, options: Mapping[str, Any], *, strict: bool = True) -> Self:
        """Check the options; if `strict`, also that the method has a use for each."""
        for key in options:
            if key not in Options.__annotations__:
                raise InputError(
                    "Unknown option '{key}'. {suggestion}",
                    key=key,
                    suggestion=suggestion(key, Options.__annotations__),
                )
        checked = cls(require_method(method), **options)
        require_variogram(checked.variogram)
        if not 0 < checked.power <= 20:
            raise InputError(
                "power must be above 0 and at most 20, not {power}.", power=checked.power
            )
        if checked.neighbours is not None and checked.neighbours < 2:
            raise InputError("neighbours must be 2 or more. For the nearest alone, use thiessen.")
        if strict and checked.variogram is not None and method in ("thiessen", "idw"):
            raise InputError(
                "The method '{method}' uses no variogram. Leave it out, or use kriging.",
                method=method,
            )
        if strict and checked.drift is not None and method in PLAIN_METHODS:
            raise InputError(
                "The method '{method}' uses no drift. Use '{drift}' or '{auto}'.",
                method=method,
                drift=DRIFT,
                auto=AUTO,
            )
        return checked

    @property
    def is_kriging(self) -> bool:
        """Whether the method has a variogram."""
        return self.method in KRIGING_METHODS

    def as_method(self, method: str) -> Self:
        """Change to another method, keeping the options that it has a use for."""
        variogram = self.variogram if method in KRIGING_METHODS else None
        drift = self.drift if method == DRIFT else None
        return replace(self, method=method, variogram=variogram, drift=drift)

    def with_default_drift(self, target: Any) -> Self:
        """Give external drift the DEM of a basin or of its HRUs, if it has no drift."""
        if self.method != DRIFT or self.drift is not None:
            return self
        basin = getattr(target, "basin", target)
        dem = getattr(basin, "elevation", None)
        if not isinstance(dem, xr.DataArray):
            raise InputError(
                "'{drift}' needs a drift for this target. Give a DEM as drift.", drift=DRIFT
            )
        return replace(self, drift=dem)

    def as_linear(self) -> Self:
        """Return the nearest method whose weights do not depend on the readings."""
        variogram = None if self.variogram == _DAILY else self.variogram
        if isinstance(variogram, DailyVariograms):
            variogram = variogram.by_month
        return replace(self, dry_mask=False, variogram=variogram)

    def arguments(self) -> dict[str, Any]:
        """Return the keyword arguments with which `interpolate` repeats this method."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def as_json(self) -> dict[str, Any]:
        """Turn the method into plain values for a run's record, whose settings name the drift."""
        stored = self.arguments()
        del stored["drift"]
        if isinstance(self.variogram, Variogram):
            stored["variogram"] = asdict(self.variogram)
        elif isinstance(self.variogram, Mapping):
            stored["variogram"] = _months_as_json(self.variogram)
        elif isinstance(self.variogram, DailyVariograms):
            stored["variogram"] = _DAILY
            stored["variogram_by_month"] = _months_as_json(self.variogram.by_month)
        return stored

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild the method that `as_json` stored, without its drift."""
        arguments = dict(stored)
        variogram = arguments.get("variogram")
        if by_month := arguments.pop("variogram_by_month", None):
            arguments["variogram"] = DailyVariograms(_months_from_json(by_month))
        elif isinstance(variogram, Mapping) and "model" in variogram:
            arguments["variogram"] = Variogram(**variogram)
        elif isinstance(variogram, Mapping):
            arguments["variogram"] = _months_from_json(variogram)
        return cls(**arguments)

    @property
    def needs_variogram(self) -> bool:
        """Whether a variogram is still to be fitted."""
        return self.is_kriging and isinstance(self.variogram, str | None)

    def fitted(self, reporting: ReportingGauges, readings: Readings) -> Self:
        """Fit to some readings the variograms that this method leaves open."""
        if not (self.is_kriging and isinstance(self.variogram, str | None)):
            return self
        if self.variogram == _DAILY:
            by_month = fit_by_month(reporting.xy_m, readings, "spherical")
            return replace(self, variogram=DailyVariograms(by_month))
        by_month = fit_by_month(reporting.xy_m, readings, self.variogram)
        is_seasonal = len(set(by_month.values())) > 1
        return replace(self, variogram=by_month if is_seasonal else by_month[1])

    def estimator(self, reporting: ReportingGauges) -> Estimator:
        """Bind a fitted method to the places of some gauges."""
        estimator = self._unmasked_estimator(reporting.xy_m)
        return DryMask(estimator) if self.dry_mask and self.method != "thiessen" else estimator

    def _unmasked_estimator(self, gauges_m: Floats) -> Estimator:
        if self.method == "thiessen":
            return Thiessen(gauges_m)
        count = min(self.neighbours or len(gauges_m), len(gauges_m))
        is_local = count < len(gauges_m)
        if self.method == "idw":
            if is_local:
                return Neighbourhood(gauges_m, count, None, self.power)
            return InverseDistance(gauges_m, self.power)

        drift_is_product = self.drift is not None and self.drift.ndim == 3
        slope_limits = PRODUCT_SLOPES if drift_is_product else ANY_SLOPE
        kriging_with: Callable[[Variogram], Estimator]
        if is_local:
            kriging_with = partial(Neighbourhood, gauges_m, count, slope_limits=slope_limits)
        else:
            kriging_with = partial(Kriging, gauges_m, slope_limits=slope_limits)
        if isinstance(self.variogram, Variogram):
            return kriging_with(self.variogram)
        if isinstance(self.variogram, DailyVariograms):
            return ByVariogram(gauges_m, kriging_with, self.variogram.by_month, daily=True)
        if isinstance(self.variogram, Mapping):
            return ByVariogram(gauges_m, kriging_with, self.variogram)
        raise ValueError(message("The variogram has not been fitted."))


def _months_as_json(by_month: Mapping[int, Variogram]) -> dict[int, dict[str, Any]]:
    return {month: asdict(variogram) for month, variogram in by_month.items()}


def _months_from_json(stored: Mapping[Any, Any]) -> dict[int, Variogram]:
    return {int(month): Variogram(**variogram) for month, variogram in stored.items()}


def readings_of(
    gauges: xr.DataArray, method: InterpolationMethod, crs: Any = None
) -> tuple[ReportingGauges, Readings]:
    """Return the gauges and all their readings, less any gauge that lacks a fixed drift."""
    reporting = ReportingGauges.of(gauges, crs)
    months = np.ones(len(reporting.values), dtype=int)
    if "time" in gauges.coords and gauges["time"].dtype.kind == "M":
        months = np.atleast_1d(gauges["time"].dt.month.values)
    if method.method != DRIFT:
        return reporting, Readings(reporting.values, months)
    drift = _drift_at(reporting, gauges, method.drift)
    has_drift = np.isfinite(drift).sum(axis=0) > 0
    if not has_drift.any():
        raise InputError(
            "'{drift}' needs a drift at the gauges. Give a DEM or a gridded product that covers "
            "them as drift, or their heights in the station table.",
            drift=DRIFT,
        )
    if not has_drift.all():
        warn(
            "Gauge {stations} has no value of the drift, and "
            "was left out. Give its height in the station table, or a raster that covers it.",
            stations=listing(np.array(reporting.ids)[~has_drift]),
        )
        reporting = reporting.only(has_drift)
    return reporting, Readings(reporting.values, months, drift[:, has_drift])


def drift_on_dates(drift: xr.DataArray, gauges: xr.DataArray) -> xr.DataArray:
    """Bring a drift to a standard raster and, if it changes in time, to the gauges' dates."""
    drift = standard_raster(drift, where=message("The drift"))
    if "time" not in drift.dims:
        return drift
    if "time" not in gauges.coords or step_of(drift) != step_of(gauges):
        raise InputError("The drift and the gauges have different time steps. Aggregate the finer.")
    time = np.atleast_1d(gauges["time"].values)
    if not np.isin(time, drift["time"].values).any():
        raise InputError("The drift and the gauges have no date in common. Check their years.")
    return drift.reindex(time=time)


def _drift_at(
    reporting: ReportingGauges, gauges: xr.DataArray, drift: xr.DataArray | None
) -> Floats:
    """Find the drift at each gauge. A station table's heights go before those of a DEM."""
    values = np.full((1, len(reporting.ids)), np.nan)
    if "elevation_m" in gauges.coords and (drift is None or drift.name == "elevation"):
        values = gauges["elevation_m"].values[None, reporting.positions].astype(float)
    if drift is None or not np.isnan(values).any():
        return values
    lazy = sample(drift_on_dates(drift, gauges), reporting.xy_m, reporting.crs)
    sampled = lazy.compute(scheduler=None if drift.chunks else "synchronous")
    return np.where(np.isnan(values), sampled, values)
