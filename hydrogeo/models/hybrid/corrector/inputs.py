"""What the corrector sees: the stores' outflows, runoff and rain by zone, and the soil's fill."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import expit

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.forcing import rain
from hydrogeo.models.hybrid.corrector.network import FLOW_INPUTS
from hydrogeo.models.hybrid.stores.kernel import History
from hydrogeo.models.hybrid.stores.parameters import Parameters
from hydrogeo.models.hybrid.stores.records import Records
from hydrogeo.models.hybrid.units import group_alike, group_weights
from hydrogeo.samples.inputs import gain_for

LAGS = 2

_RUNOFF_ZONES, _RAIN_ZONES = 3, 6
_HALF_SNOW_C = 0.5


@dataclass(frozen=True)
class Zones:
    """Where the corrector sees the pattern of the rain: at gauges or, with none, on the HRUs."""

    area_shares: Floats  # of the HRUs
    of_hrus: Integers  # for the runoff: HRUs whose rain is alike
    gauge_ids: tuple[str, ...]
    gauge_ratios: Floats  # each gauge's rain over the basin's, in training
    rain_weights: Floats  # (place, zone) weights that give each zone's mean rain

    @classmethod
    def of(
        cls, forcing: xr.Dataset, weather: Records, shares: Floats, train: Flags, most_gauges: int
    ) -> "Zones":
        """Choose the gauges to see; with none, group the HRUs."""
        ids = rain.steady_gauges(forcing, train, most_gauges) if most_gauges else ()
        rain_mm = weather["rain_mm"]
        read_mm = rain.readings(forcing, ids)[train]
        basin_on_days_read_mm = (rain_mm[train] @ shares) @ np.isfinite(read_mm)
        ratios = np.nansum(read_mm, axis=0) * gain_for(basin_on_days_read_mm)
        places_mm = _rain_at(ids, ratios, rain_mm, shares, forcing)
        zones = group_alike(places_mm[train].T, len(ids) or _RAIN_ZONES)
        of_hrus = group_alike(rain_mm[train].T, _RUNOFF_ZONES)
        return cls(shares, of_hrus, ids, ratios, group_weights(zones, np.ones(zones.size)))

    def signals(
        self, parameters: Parameters, history: History, weather: Records, forcing: xr.Dataset | None
    ) -> Floats:
        """Return (day, signal) of one run of the stores. A `forcing` adds its gauges' readings."""
        shares, slopes = self.area_shares, history.hillslopes[:, 0]
        by_zone = np.eye(self.of_hrus.max() + 1)[self.of_hrus] * shares[:, None]
        places_mm = _rain_at(self.gauge_ids, self.gauge_ratios, weather["rain_mm"], shares, forcing)
        liquid_share = expit(weather["temperature_c"] @ shares - _HALF_SNOW_C)
        return np.column_stack(
            [
                *(slopes[name] for name in ("direct_mm", "routed_mm", "slow_mm")),
                history.hrus["quick_mm"] @ by_zone,
                places_mm @ self.rain_weights * liquid_share[:, None],
                history.hrus["soil_mm"] @ (shares / parameters.hrus["soil_mm"]),
            ]
        )


def with_lags(signals: Floats) -> Floats:
    """Turn (..., day, signal) into the inputs of all the days but the first `LAGS`.

    They are today's three outflows, yesterday's flow, three days of quick runoff and of rain by
    zone, and the soil's fill.
    """
    days = signals.shape[-2]
    by_lag = [signals[..., LAGS - lag : days - lag, :] for lag in range(LAGS + 1)]
    outflows_mm = by_lag[0][..., :FLOW_INPUTS]
    yesterdays_flow_mm = by_lag[1][..., :FLOW_INPUTS].sum(axis=-1, keepdims=True)
    by_zone_mm = [day[..., FLOW_INPUTS:-1] for day in by_lag]
    soil_fill = by_lag[0][..., -1:]
    return np.concatenate([outflows_mm, yesterdays_flow_mm, *by_zone_mm, soil_fill], axis=-1)


def _rain_at(
    gauge_ids: tuple[str, ...],
    gauge_ratios: Floats,
    hru_rain_mm: Floats,
    area_shares: Floats,
    forcing: xr.Dataset | None,
) -> Floats:
    """A gauge with no reading gets what it usually reads under the basin's rain."""
    if not gauge_ids:
        return hru_rain_mm
    rain_mm = (hru_rain_mm @ area_shares)[:, None] * gauge_ratios
    if forcing is not None:
        read_mm = rain.readings(forcing, gauge_ids)
        rain_mm = np.where(np.isnan(read_mm), rain_mm, read_mm)
    return np.maximum(rain_mm, 0)
