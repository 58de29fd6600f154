"""A fitted hybrid on plain arrays: its members' stores and networks, and their blend."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from hydrogeo.arrays import Floats, Integers
from hydrogeo.models.hybrid import stores as columns
from hydrogeo.models.hybrid.corrector import Corrector
from hydrogeo.models.hybrid.stores import Stores, flow_of

RAIN_LAGS = 2


@dataclass(frozen=True)
class Weather:
    """(..., hru, [rain, temperature, PET]), and the (..., place) rain that shows its pattern."""

    of_hrus: Floats
    places_mm: Floats


@dataclass(frozen=True)
class Ensemble:
    """A view of a hybrid's arrays."""

    arrays: dict[str, Floats]

    @property
    def stores(self) -> Stores:
        """What all members share."""
        shares, zones, spread_c = (self.arrays[name] for name in ("shares", "zones", "spread_c"))
        return Stores(shares, zones, spread_c, *self.arrays["means_mm"].tolist())  # type: ignore[arg-type]

    @property
    def corrector(self) -> Corrector:
        """The shape of each member's network."""
        return Corrector(self.arrays["input_gains"].shape[1], int(self.arrays["hidden"]))

    def series(self, results: Floats, weather: Weather) -> Floats:
        """The stores' results, then each zone's rain less its snow."""
        heat_c = weather.of_hrus[..., 1] @ self.arrays["shares"]
        liquid_mm = weather.places_mm @ self.arrays["place_zones"] * expit(heat_c - 0.5)[..., None]
        return np.concatenate([results, liquid_mm], axis=-1)

    def features(self, parameters: Floats, weather: Weather) -> Floats:
        """(day, input) of one member, unscaled."""
        series = self.series(self.stores.run(parameters, weather.of_hrus), weather)
        return _inputs(np.pad(series, ((RAIN_LAGS, 0), (0, 0))))

    def flows(self, weather: Weather) -> Floats:
        """(plain or corrected, member, day) flows in mm."""
        return self._both(self.features(each, weather) for each in self.arrays["parameters"])

    def members(self, weather: Weather) -> Floats:
        """(member, day) flows in mm, with as much of the correction as validation supports."""
        return self._blend(self.flows(weather))

    def branches(self, weather: Weather, after: Integers, futures: Weather) -> Floats:
        """(branch, day) mean flow: on each day of `after`, and then through its own future."""

        def features(parameters: Floats) -> Floats:
            past, future = self.stores.branch(parameters, weather.of_hrus, after, futures.of_hrus)
            padded = np.pad(self.series(past, weather), ((RAIN_LAGS, 0), (0, 0)))
            recent = padded[after[:, None] + np.arange(RAIN_LAGS + 1)]
            return _inputs(np.concatenate([recent, self.series(future, futures)], axis=1))

        return self._blend(self._both(map(features, self.arrays["parameters"]))).mean(axis=0)

    def _both(self, by_member: Iterator[Floats]) -> Floats:
        plain, corrected = [], []
        for member, features in enumerate(by_member):
            plain.append(flow_of(features))
            corrected.append(plain[-1])
            if "corrector" in self.arrays:
                scaled = features * self.arrays["input_gains"][member]
                output = self.corrector.run(self.arrays["corrector"][member], scaled)
                corrected[-1] = self.arrays["scale_mm"] * output
        return np.array([plain, corrected])

    def _blend(self, flows: Floats) -> Floats:
        return np.maximum(flows[0] + self.arrays["network_share"] * (flows[1] - flows[0]), 0)


def _inputs(series: Floats) -> Floats:
    """From (..., day, column) to the inputs of all days but the first `RAIN_LAGS`."""
    days = series.shape[-2]
    today, *before = (series[..., RAIN_LAGS - lag : days - lag, :] for lag in range(RAIN_LAGS + 1))
    parts = [today[..., : columns.FILL], flow_of(before[0])[..., None]]
    parts += [each[..., columns.ZONES :] for each in (today, *before)]
    return np.concatenate([*parts, today[..., [columns.FILL]]], axis=-1)
