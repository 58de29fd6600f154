"""The recipe of a regional model, and the collection of gauged basins that it learns from."""

import datetime
import math
import tomllib
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, field_validator

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.files import existing_file, read_text
from hydrogeo.core.messages import all_of, message
from hydrogeo.core.netcdf import load_dataset
from hydrogeo.core.options import Options
from hydrogeo.core.units import m3s_to_mm_day
from hydrogeo.models.regional.signals import BasinWeather, Site, basin_weather
from hydrogeo.samples.daily import settled_days

FOLDS = 8
UNSEEN = -1

_WEATHER = ("pr", "tas", "pet", "range")
_LEAST_GAUGED_DAYS = 365
_LEAST_RUNOFF_RATIO = 0.002
_MOST_RUNOFF_RATIO = 1.5


class CollectionEntry(Options):
    """One [[collection]]: a NetCDF file of basins."""

    file: str
    weight: float = Field(1, gt=0)
    hide_flow: tuple[datetime.date, datetime.date] | None = None

    @field_validator("hide_flow")
    @classmethod
    def _in_order(
        cls, dates: tuple[datetime.date, datetime.date] | None
    ) -> tuple[datetime.date, datetime.date] | None:
        if dates and dates[0] > dates[1]:
            raise ValueError(message("the first date is after the last. Swap them."))
        return dates


class Recipe(Options):
    """The keys of a recipe, which docs/regional.md explains."""

    collection: tuple[CollectionEntry, ...] = Field(min_length=1)
    seed: int = Field(0, ge=0)
    unseen_share: float = Field(0.2, ge=0, le=0.5)
    networks: int = Field(4, ge=1, le=8)
    units: int = Field(64, ge=4, le=512)
    steps: int = Field(20_000, ge=1)


def read_recipe(path: Path) -> Recipe:
    """Read and check a recipe file."""
    try:
        return Recipe.parse(tomllib.loads(read_text(path)), str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            "{path} is not valid TOML: {error}. Fix that line.", path=path, error=error
        ) from error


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


_LAYOUT = message(
    "It needs pr and flow by (basin, time), area_km2 by basin, and either pet or, with lat, "
    "tas or tmax and tmin."
)
# The least and the largest value that can be true, and the unit.
_SERIES = {
    "pr": (-1, 2000, message("mm a day")),
    "pet": (-2, 30, message("mm a day")),
    "tas": (-70, 60, "°C"),
    "tmax": (-70, 60, "°C"),
    "tmin": (-80, 60, "°C"),
}
_ATTRIBUTES = {
    "area_km2": (1e-3, 1e7, "km²"),
    "lon": (-180, 360, "degrees"),
    "lat": (-90, 90, "degrees"),
    "elevation_m": (-430, 8850, "m"),
    "slope_pct": (0, 300, "%"),
}
_OTHER_FLOW_UNITS = ("mm", "ft", "cfs", "l/s", "l s")


def read_collection(path: Path) -> xr.Dataset:
    """Return the series by (basin, time), with `tas` and `range` from any Tmax and Tmin.

    Every field of `Site` is there, as NaN if the file lacks it.
    """
    try:
        data = load_dataset(path)
    except (OSError, ValueError) as error:
        raise InputError(
            "{path} cannot be read as NetCDF ({error}). {layout}",
            path=path,
            error=error,
            layout=_LAYOUT,
        ) from error
    _check_layout(data, path)
    _check_values(data, path)
    data = _on_every_day(data.transpose("basin", "time", ...), path)
    if "tmax" in data and "tmin" in data:
        data["range"] = data["tmax"] - data["tmin"]
        if data["range"].mean() < 0:
            raise InputError(
                "{path}: tmin is above tmax, so the two look swapped. Swap them.", path=path
            )
        if "tas" not in data:
            data["tas"] = (data["tmax"] + data["tmin"]) / 2
    unknown = ("basin", np.full(data.sizes["basin"], np.nan))
    return data.assign_coords({f.name: unknown for f in fields(Site) if f.name not in data})


def _check_layout(data: xr.Dataset, path: Path) -> None:
    missing = [name for name in ("pr", "flow", "area_km2") if name not in data]
    has_temperature = "tas" in data or ("tmax" in data and "tmin" in data)
    if "pet" not in data and not (has_temperature and "lat" in data):
        missing.append("pet")
    if missing:
        raise InputError(
            "{path} lacks {missing}. {layout}", path=path, missing=listing(missing), layout=_LAYOUT
        )
    for name in ("flow", *_SERIES, *_ATTRIBUTES):
        wanted = {"basin"} if name in _ATTRIBUTES else {"basin", "time"}
        if name in data and (set(data[name].dims) != wanted or data[name].dtype.kind not in "fiu"):
            raise InputError(
                "{path}: {name} must be numbers by {wanted}. {layout}",
                path=path,
                name=name,
                wanted=all_of(sorted(wanted)),
                layout=_LAYOUT,
            )


def _check_values(data: xr.Dataset, path: Path) -> None:
    for name, (least, most, unit) in (_SERIES | _ATTRIBUTES).items():
        if name in data and ((data[name] < least) | (data[name] > most)).any():
            raise InputError(
                "{path}: {name} runs from {lowest:g} to {highest:g}. Give it in {unit}, with gaps "
                "as NaN.",
                path=path,
                name=name,
                lowest=data[name].min(),
                highest=data[name].max(),
                unit=unit,
            )
    if data["area_km2"].isnull().any():
        raise InputError("{path}: some basins have no area_km2. Fill it in.", path=path)
    flow_unit = str(data["flow"].attrs.get("units", ""))
    if flow_unit.lower().startswith(_OTHER_FLOW_UNITS):
        raise InputError(
            "{path}: flow is in {flow_unit}. Give it in m³/s.", path=path, flow_unit=flow_unit
        )


def _on_every_day(data: xr.Dataset, path: Path) -> xr.Dataset:
    time = data.indexes.get("time")
    if not isinstance(time, pd.DatetimeIndex) or len(time) < 2 or time.hasnans:
        raise InputError(
            "{path}: time must hold dates of the ordinary calendar. Convert it.", path=path
        )
    days = time.normalize()
    if days.has_duplicates or np.median(np.diff(days.sort_values())) > np.timedelta64(1, "D"):
        raise InputError("{path} must have one row for each day. Give daily series.", path=path)
    return data.assign_coords(time=days).reindex(time=pd.date_range(days.min(), days.max()))
