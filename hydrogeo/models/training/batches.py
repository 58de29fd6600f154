"""Random batches of sequences, in which each basin is shown in all the ways a user may give one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.models.regional.lstm_layer import Singles
from hydrogeo.models.regional.neighbours import leave_one_out_weights
from hydrogeo.models.regional.neural import error_scales
from hydrogeo.models.regional.signals import (
    ATTRIBUTES,
    RANGE_SIGNAL,
    SPIN_UP_DAYS,
    AttributeScale,
    BasinWeather,
    attributes_of,
    basin_weather,
    daily_inputs,
)
from hydrogeo.models.training.collection import GaugedBasin

LANES = 16
WARM_UP_DAYS = 150
SCORED_DAYS = 365

_ATTRIBUTE_NOISE = 0.5  # in standard deviations: it stops a network knowing a basin by them
_SHARE_WITH_OWN_EMBEDDING = 0.55
_SHARE_WITH_NO_NEIGHBOURS = 0.12
_SHARE_WITH_PET_ALONE = 0.2
_PET_FACTORS = (0.82, 1.18)  # sources of PET differ by as much
_SHARE_MISSING = {"root_elevation_m": 0.15, "log_slope_pct": 0.25, "temperature_range_c": 0.35}
_SHARE_PET_TRUSTED = 0.35
_MOST_SNOW_SHARE = 0.1  # a snowier basin is never shown without its temperature

_RANGE = ATTRIBUTES.index("temperature_range_c")
_PET_SOURCE = ATTRIBUTES.index("pet_from_temperature")


class View(NamedTuple):
    """The network's inputs for one way of giving a basin's weather."""

    signals: Singles
    paths_mm: Singles
    attributes: Floats


@dataclass(frozen=True)
class Example:
    """A basin made ready for training."""

    basin: GaugedBasin
    views: tuple[View, ...]  # with all that is known; and then, if it can be, with PET alone
    flow_mm: Singles  # on the views' days
    gauged_days: Integers
    error_scales: tuple[float, float]  # of the flow, and of its root


class Batch(NamedTuple):
    """The sequences of one step."""

    signals: Singles  # (day, lane, signal)
    paths_mm: Singles  # (scored day, lane, path)
    flow_mm: Singles  # (scored day, lane), with gaps
    error_scales: Singles  # (lane, 2)
    attributes: Singles  # (lane, encoded attribute)
    own_weights: Singles  # (lane, basin): 1 where the lane reads its basin's own embedding
    neighbour_weights: Singles  # (lane, basin): or how it reads those of the others


def example_of(basin: GaugedBasin) -> Example:
    """Run the fixed stores on a basin, once for each view."""
    weather = basin.weather()
    views = [_view(basin, weather)]
    snow_share = views[0].attributes[ATTRIBUTES.index("snow_share")]
    reference_pet_mm = basin.reference_pet_mm()
    if reference_pet_mm is not None and snow_share < _MOST_SNOW_SHARE:
        for factor in _PET_FACTORS:
            pet_mm = factor * reference_pet_mm
            plain = basin_weather(basin.time, basin.site.lat, weather.rain_mm, pet_mm=pet_mm)
            views.append(_view(basin, plain))
    flow_mm = np.concatenate([np.full(SPIN_UP_DAYS, np.nan), basin.flow_mm], dtype=np.float32)
    scales = error_scales(basin.flow_mm)
    return Example(basin, tuple(views), flow_mm, np.flatnonzero(np.isfinite(flow_mm)), scales)


class Batches:
    """Draws batches from the basins that one network learns from."""

    def __init__(self, examples: Sequence[Example], scale: AttributeScale) -> None:
        self.examples = examples
        self._scale = scale
        weights = np.array([example.basin.weight for example in examples])
        self._chances = weights / weights.sum()
        self.places = np.array([(each.basin.site.lon, each.basin.site.lat) for each in examples])
        self._neighbour_weights = leave_one_out_weights(self.places).astype(np.float32)

    def draw(self, rng: np.random.Generator) -> Batch:
        """Draw basins by their weight, and a gauged year of each."""
        basins = rng.choice(len(self.examples), LANES, p=self._chances)
        lanes = [_sequence(self.examples[basin], rng) for basin in basins]
        signals, paths_mm, flow_mm, attributes = zip(*lanes, strict=True)
        noise = _ATTRIBUTE_NOISE * self._scale.std * rng.normal(size=(LANES, len(ATTRIBUTES)))

        lot = rng.random((LANES, 1))
        is_gauged = lot < _SHARE_WITH_OWN_EMBEDDING
        has_neighbours = ~is_gauged & (lot < 1 - _SHARE_WITH_NO_NEIGHBOURS)
        is_own = basins[:, None] == np.arange(len(self.examples))
        return Batch(
            signals=np.stack(signals, axis=1),
            paths_mm=np.stack(paths_mm, axis=1),
            flow_mm=np.stack(flow_mm, axis=1),
            error_scales=np.array([self.examples[b].error_scales for b in basins], np.float32),
            attributes=self._scale.encode(np.array(attributes) + noise),
            own_weights=(is_gauged & is_own).astype(np.float32),
            neighbour_weights=has_neighbours * self._neighbour_weights[basins],
        )


def _sequence(
    example: Example, rng: np.random.Generator
) -> tuple[Singles, Singles, Singles, Floats]:
    has_temperature = "tas" in example.basin.series
    view = example.views[0]
    if not has_temperature or rng.random() < _SHARE_WITH_PET_ALONE:
        view = example.views[rng.integers(len(example.views))]
    middle = example.gauged_days[rng.integers(example.gauged_days.size)]
    first = min(middle - SCORED_DAYS // 2, example.flow_mm.size - SCORED_DAYS)
    scored = slice(first, first + SCORED_DAYS)
    signals = view.signals[first - WARM_UP_DAYS : scored.stop].copy()

    attributes = view.attributes.copy()
    for name, share in _SHARE_MISSING.items():
        if rng.random() < share:
            attributes[ATTRIBUTES.index(name)] = np.nan
    if np.isnan(attributes[_RANGE]):
        signals[:, RANGE_SIGNAL] = 0
    # Else a region with no thermometers would teach nothing to a basin like it that has one.
    if not has_temperature and rng.random() < _SHARE_PET_TRUSTED:
        attributes[_PET_SOURCE] = 0
    return signals, view.paths_mm[scored], example.flow_mm[scored], attributes


def _view(basin: GaugedBasin, weather: BasinWeather) -> View:
    inputs = daily_inputs(weather)
    attributes = attributes_of(basin.site, weather, inputs, basin.has_rain)
    return View(inputs.signals, inputs.paths_mm, attributes)
