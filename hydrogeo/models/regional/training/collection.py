"""The gauged basins of a recipe, of which some are set aside."""

import math
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.files import existing_file
from hydrogeo.core.units import m3s_to_mm_day
from hydrogeo.models.regional.basin.weather import BasinWeather, Site, basin_weather
from hydrogeo.models.regional.training.collection_file import read_collection
from hydrogeo.models.regional.training.recipe import CollectionEntry, Recipe
from hydrogeo.samples.daily import settled_days

FOLDS = 8
UNSEEN = -1

_WEATHER = ("pr", "tas", "pet", "range")
_LEAST_GAUGED_DAYS = 365
_LEAST_RUNOFF_RATIO = 0.002
_MOST_RUNOFF_RATIO = 1.5


@dataclass(frozen=True)
class GaugedBasin:
    """One basin of a collection."""

    name: str  # as "file/id"
    site: Site
    time: pd.DatetimeIndex
    series: dict[str, Floats]  # "pr", and any of "tas", "pet" and "range", with no gap
    has_rain: Flags
    flow_mm: Floats  # NaN where it is missing or hidden
    weight: float
    fold: int  # the network of this number does not learn from it; none learns from UNSEEN

    def weather(self) -> BasinWeather:
        """Return the weather, from all that is known."""
        return basin_weather(
            self.time,
            self.site.lat,
            self.series["pr"],
            temperature_c=self.series.get("tas"),
            pet_mm=self.series.get("pet"),
            temperature_range_c=self.series.get("range"),
        )

    def reference_pet_mm(self) -> Floats | None:
        """Return the basin's own PET, or else that of Hargreaves and Samani (1985)."""
        if "pet" in self.series or "range" not in self.series:
            return self.series.get("pet")
        root_range = np.sqrt(np.maximum(self.series["range"], 0))
        return 0.0022 * self.weather().radiation_mm * (self.series["tas"] + 17.8) * root_range


def folds_of(ids: list[str], recipe: Recipe) -> Integers:
    """Draw each basin's fold, or `UNSEEN`. The draw depends on the ids and the seed alone."""
    shuffled = np.argsort(ids)[np.random.default_rng(recipe.seed).permutation(len(ids))]
    unseen = round(recipe.unseen_share * len(ids))
    folds = np.full(len(ids), UNSEEN)
    folds[shuffled[unseen:]] = np.arange(len(ids) - unseen) % FOLDS
    return folds


def read_basins(recipe: Recipe, folder: Path) -> list[GaugedBasin]:
    """Read the recipe's collections, whose paths start from `folder`."""
    basins = [basin for entry in recipe.collection for basin in _read(entry, recipe, folder)]
    names = pd.Index([basin.name for basin in basins])
    if names.has_duplicates:
        twice = listing(names[names.duplicated()].unique())
        raise InputError(
            "These basins are given twice: {twice}. Give each an id of its own.", twice=twice
        )
    learnt = sum(basin.fold != UNSEEN for basin in basins)
    if learnt < FOLDS:
        raise InputError(
            "The recipe leaves {learnt} basins to learn from, and needs {folds}. Add basins, or "
            "lower unseen_share.",
            learnt=learnt,
            folds=FOLDS,
        )
    return basins


def _read(entry: CollectionEntry, recipe: Recipe, folder: Path) -> list[GaugedBasin]:
    path = existing_file(folder / entry.file)
    data = read_collection(path)
    time = pd.DatetimeIndex(data["time"].values)
    is_hidden = np.zeros(len(time), bool)
    if entry.hide_flow:
        first, last = map(pd.Timestamp, entry.hide_flow)
        is_hidden = (time >= first) & (time <= last)
    ids = [str(name) for name in data["basin"].values]
    basins = []
    unusable = []
    for row, fold in enumerate(folds_of(ids, recipe).tolist()):
        site = Site(**{field.name: float(data[field.name].values[row]) for field in fields(Site)})
        series = {name: data[name].values[row] for name in _WEATHER if name in data}
        has_rain = np.isfinite(series["pr"])
        series = {name: _bridged(v, time) for name, v in series.items() if np.isfinite(v).any()}
        flow_mm = m3s_to_mm_day(data["flow"].values[row].astype(float), site.area_km2)
        flow_mm[is_hidden | ~settled_days(has_rain) | (flow_mm < 0)] = np.nan
        has_pet = "pet" in series or ("tas" in series and not math.isnan(site.lat))
        if not has_pet or np.isfinite(flow_mm).sum() < _LEAST_GAUGED_DAYS or not np.nanstd(flow_mm):
            unusable.append(ids[row])
            continue
        name = f"{path.stem}/{ids[row]}"
        basins.append(GaugedBasin(name, site, time, series, has_rain, flow_mm, entry.weight, fold))
    if unusable:
        warn(
            "{file}: these basins are left out, as they lack a year of varying flow after a year "
            "of rain, or have neither PET nor temperature with a latitude: {basins}.",
            file=path.name,
            basins=listing(unusable),
        )
    _check_volumes(basins, path)
    return basins


def _bridged(values: Floats, time: pd.DatetimeIndex) -> Floats:
    """Put the month's mean in each gap."""
    if np.isfinite(values).all():
        return values.astype(float)
    series = pd.Series(values, dtype=float)
    monthly = series.groupby(time.month.to_numpy()).transform("mean")
    return series.fillna(monthly).fillna(series.mean()).to_numpy()


def _check_volumes(basins: list[GaugedBasin], path: Path) -> None:
    ratios = [np.nanmean(basin.flow_mm) / (basin.series["pr"].mean() + 1e-9) for basin in basins]
    if ratios and not _LEAST_RUNOFF_RATIO < np.median(ratios) < _MOST_RUNOFF_RATIO:
        raise InputError(
            "{path}: the median basin's flow is {median:.3g} times its rain. Give flow in m³/s, "
            "pr in mm a day and area_km2 in km².",
            path=path,
            median=np.median(ratios),
        )
