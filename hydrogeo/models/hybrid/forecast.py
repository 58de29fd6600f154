"""The hybrid as a forecaster: the stores run on, and the latest observed flow corrects them."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.units import mm_day_to_m3s
from hydrogeo.forcing.river import flow_at_sites, river_of
from hydrogeo.models.base import Flow, Inputs
from hydrogeo.models.forecast.base import ForecastModel, ForecastOptions, Record
from hydrogeo.models.hybrid.members import HybridState
from hydrogeo.models.hybrid.training import HybridOptions, hybrid_data, hybrid_inputs, train_hybrid
from hydrogeo.river.nodes import OUTLET, subbasins_of
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split

RAIN_FORECAST = "pr_forecast"

_RIDGE_PENALTY = 0.01  # as a share of each term's own sum of squares
_TINY = 1e-9


class HybridForecastOptions(ForecastOptions, HybridOptions):
    """The options of the hybrid, and what is forecast."""

    step: Literal["day"] = "day"
    leads: int = Field(5, ge=1, le=30)


@dataclass(frozen=True)
class ErrorModel:
    """The regressions that correct the forecasts at one gauge."""

    subbasin: int
    mean_flow_m3s: float  # in training; it parts the floods from the low flows
    slopes_with_normal_rain: Floats  # (lead, error term)
    slopes_with_known_rain: Floats


@dataclass(frozen=True)
class HybridForecastState:
    """A fitted hybrid, with an error model for each of its gauges."""

    hybrid: HybridState
    errors: tuple[ErrorModel, ...]


class HybridForecast(ForecastModel[HybridForecastOptions]):
    """The hybrid, run on from each issue date and corrected by its latest errors.

    The coming days get the month's normal weather, or the rain of the forcing's `pr_forecast`.
    That is the basin's rain in mm, by (time, lead): on each date, what is expected 1, 2, ... days
    later, and NaN where there is no forecast.

    Args:
        **options: See docs/hybrid.md and docs/forecasts.md.
    """

    kind = "hybrid"
    _options_type = HybridForecastOptions
    _follows_river = True
    _state: HybridForecastState

    def _summary(self) -> dict[str, Any]:
        return self._state.hybrid.summary()

    def _inputs(self) -> Inputs:
        inputs = hybrid_inputs(self.options, self._state.hybrid if self._is_fitted else None)
        return replace(inputs, forecast_rain=True)

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        super()._check(forcing, flow_m3s, split)
        hybrid_data(forcing, flow_m3s, split, self.options)

    def _learn(self, record: Record, split: Split, rng: np.random.Generator) -> HybridForecastState:
        forcing = record.forcing
        basin = hybrid_data(forcing, record.flow_m3s, split, self.options)
        hybrid = train_hybrid(basin, self.options, rng, needs_interval=False)
        subbasins = subbasins_of(basin.gauges)
        flows_m3s = self._run_on(hybrid, forcing, None, subbasins)
        area_km2 = hybrid.catchment.river.upstream_shares * daily.basin_area_km2(forcing)
        errors = []
        for column, gauge in enumerate(basin.gauges):
            own = replace(record, flow_m3s=mm_day_to_m3s(gauge.flow_mm, area_km2[gauge.subbasin]))
            simulated_m3s, with_normal_rain_m3s = flows_m3s[:, 0, column], flows_m3s[:, 1:, column]
            mean_m3s = float(own.flow_m3s[gauge.train].mean())
            terms = _error_terms(own, simulated_m3s, mean_m3s)
            observed_m3s = own.horizon.ahead(np.where(gauge.train, own.flow_m3s, np.nan))
            slopes = (
                _error_slopes(terms, forecast_m3s, observed_m3s, gauge.train, mean_m3s)
                for forecast_m3s in (with_normal_rain_m3s, own.horizon.ahead(simulated_m3s))
            )
            errors.append(ErrorModel(gauge.subbasin, mean_m3s, *slopes))
        return HybridForecastState(hybrid, tuple(errors))

    def _forecast(self, record: Record) -> Floats:
        return self._forecasts(record, OUTLET, {0: record.flow_m3s})[..., 0]

    def _at_subbasins(self, forcing: xr.Dataset, flow: Flow | None, wanted: Integers) -> xr.Dataset:
        record, measured = self._record(forcing, flow), flow_at_sites(forcing, flow).clip(lower=0)
        observed_m3s = {
            site.subbasin: measured[site.id].to_numpy()
            for site in river_of(forcing).sites
            if measured[site.id].count()
        }
        values = np.moveaxis(self._forecasts(record, wanted, observed_m3s), -1, 0)
        forecasts = xr.concat([self._by_issue(record, each) for each in values], "subbasin")
        return forecasts.transpose(..., "subbasin").assign_coords(subbasin=wanted + 1).to_dataset()

    def _forecasts(
        self, record: Record, wanted: Integers, observed_m3s: dict[int, Floats]
    ) -> Floats:
        """Return (issue, lead, wanted). Where no flow was observed, the stores go uncorrected."""
        expected_mm = self._expected_rain_mm(record.forcing)
        flows_m3s = self._run_on(self._state.hybrid, record.forcing, expected_mm, wanted)
        flows_m3s[~daily.has_rain(record.forcing)] = np.nan
        error_models = {errors.subbasin: errors for errors in self._state.errors}
        forecasts = []
        for column, subbasin in enumerate(wanted):
            coming_m3s = flows_m3s[:, 1:, column]
            if (errors := error_models.get(subbasin)) and subbasin in observed_m3s:
                own = replace(record, flow_m3s=observed_m3s[subbasin])
                terms = np.nan_to_num(
                    _error_terms(own, flows_m3s[:, 0, column], errors.mean_flow_m3s)
                )
                terms[np.isnan(own.flow_m3s)] = 0
                coming_m3s = coming_m3s + np.where(
                    np.isnan(expected_mm),
                    terms @ errors.slopes_with_normal_rain.T,
                    terms @ errors.slopes_with_known_rain.T,
                )
            forecasts.append(self._as_target(record, np.maximum(coming_m3s, 0)))
        return np.stack(forecasts, axis=-1)

    def _run_on(
        self, hybrid: HybridState, forcing: xr.Dataset, expected_mm: Floats | None, wanted: Integers
    ) -> Floats:
        """Return (issue, 1 + lead, wanted): each issue date's simulated flow, and what follows."""
        issues = np.arange(forcing.sizes["time"])
        rain_mm = hybrid.normal_rain_mm(forcing, issues, self.options.leads)
        if expected_mm is not None:
            # The basin's expected rain falls on the HRUs as their normal rain does.
            climate = hybrid.climate
            normal_mm = climate.monthly_normals[climate.variables.index("pr")].mean(axis=0)
            basin_normal_mm = normal_mm @ daily.area_shares(forcing) or 1
            is_given = ~np.isnan(expected_mm)
            rain_mm[is_given] = expected_mm[is_given, None] * normal_mm / basin_normal_mm
        return hybrid.futures_m3s(forcing, issues, rain_mm, wanted)

    def _expected_rain_mm(self, forcing: xr.Dataset) -> Floats:
        """Return the (issue, lead) forecast of the basin's rain; NaN where there is none."""
        leads = np.arange(1, self.options.leads + 1)
        if RAIN_FORECAST not in forcing:
            return np.full((forcing.sizes["time"], leads.size), np.nan)
        given = forcing[RAIN_FORECAST]
        if set(given.dims) != {"time", "lead"} or (given < 0).any():
            raise InputError(
                "{rain_forecast} must be mm by (time, lead), and none below 0.",
                rain_forecast=RAIN_FORECAST,
            )
        if "lead" not in given.coords:
            given = given.assign_coords(lead=given["lead"] + 1)
        return given.reindex(lead=leads).transpose("time", "lead").values


def _error_terms(record: Record, simulated_m3s: Floats, mean_flow_m3s: float) -> Floats:
    """Return the (issue, term) predictors of the coming errors.

    They are today's error and its change, apart for floods and for low flows, whose errors last.
    Then come today's rain on a wet basin, and the flow: wet days come in spells.
    """
    error_m3s = record.flow_m3s - simulated_m3s
    error_change_m3s = np.nan_to_num(np.diff(error_m3s, prepend=np.nan))
    flood_weight = record.flow_m3s / (record.flow_m3s + mean_flow_m3s)
    low_flow_weight = 1 - flood_weight
    terms = [
        error_m3s * flood_weight,
        error_change_m3s * flood_weight,
        error_m3s * low_flow_weight,
        error_change_m3s * low_flow_weight,
        daily.basin_rain(record.forcing) * flood_weight,
        simulated_m3s,
    ]
    return np.column_stack(terms)


def _error_slopes(
    terms: Floats, forecast_m3s: Floats, observed_m3s: Floats, issues: Flags, mean_flow_m3s: float
) -> Floats:
    """Fit each lead's errors by ridge regression (Hoerl and Kennard, 1970), damping the floods."""
    slopes = []
    for lead in range(forecast_m3s.shape[1]):
        errors_m3s = observed_m3s[:, lead] - forecast_m3s[:, lead]
        rows = issues & np.isfinite(errors_m3s) & np.isfinite(terms).all(axis=1)
        weighted_terms = terms[rows].T / (forecast_m3s[rows, lead] + mean_flow_m3s)
        moments = weighted_terms @ terms[rows]
        penalty = _RIDGE_PENALTY * np.diag(np.diag(moments) + _TINY)
        slopes.append(np.linalg.solve(moments + penalty, weighted_terms @ errors_m3s[rows]))
    return np.array(slopes)
