"""What a run offers to an export over the period asked for, and the refusal of its gaps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Message, joined, message
from hydrogeo.core.progress import track
from hydrogeo.core.timestep import TimeStep, require_step, step_of, time_bounds
from hydrogeo.stations.variables import VARIABLES

CANNOT_CROSS = message("cannot run across a gap")


@dataclass(frozen=True)
class Terrain:
    """The basin of a run that has a DEM."""

    hrus: pd.DataFrame  # indexed by number; the classes are text
    hru_raster: xr.DataArray
    elevation: xr.DataArray
    subbasins: gpd.GeoDataFrame | None
    outlet: gpd.GeoSeries
    morphometry: pd.Series
    hypsometry_m: Floats  # the heights below which 0, 1, ... 100% of the area lies
    sites: pd.DataFrame | None = None  # the gauges and points, in a run on a river


@dataclass(frozen=True)
class Source:
    """A run's results, None for those that it lacks, and the user's choices.

    It has a `cube`, a `forcing` or both, by hours, days or months.
    The cube is lazy, and chunked by time alone.
    """

    folder: Path
    target: str  # the model's name, for messages
    cube: xr.DataArray | None
    forcing: xr.Dataset | None
    flow_m3s: pd.Series | None
    terrain: Terrain | None
    boundary: gpd.GeoSeries | None
    lapse_c_per_km: float = 0
    split: Mapping[str, Any] = field(default_factory=dict)
    onto: Path | None = None
    allow_gaps: bool = False
    gauged_m3s: pd.DataFrame | None = None  # by (date, gauge), in a run on a river

    def __post_init__(self) -> None:
        require_step(
            self._rain, tuple(TimeStep), message("The export to {target}", target=self.target)
        )

    @property
    def _rain(self) -> xr.DataArray:
        return self.require_cube() if self.forcing is None else self.forcing["pr"]

    @property
    def time(self) -> pd.DatetimeIndex:
        """The start of each exported step."""
        return self._rain.indexes["time"]

    @property
    def ends(self) -> pd.DatetimeIndex:
        """The end of each step, which is the start of the next."""
        return pd.DatetimeIndex(time_bounds(self._rain).values[:, 1])

    @property
    def step_days(self) -> Floats:
        """The length of each step, in days."""
        return TimeStep(self.step).days(self.time)

    @property
    def step(self) -> str:
        """The run's time step, "hour", "day" or "month"."""
        return step_of(self._rain)

    @property
    def area_km2(self) -> float:
        """The basin's area."""
        return float(self.require_forcing()["area_km2"].sum())

    def require_cube(self) -> xr.DataArray:
        """Return the rain cube, or refuse a lumped run, which has none."""
        if self.cube is None:
            raise InputError(
                "{target} needs gridded rain, and the run in {folder} has no rain.nc. Give the "
                "project's [basin] a DEM, and run it again.",
                target=self.target,
                folder=self.folder,
            )
        return self.cube

    def require_forcing(self) -> xr.Dataset:
        """Return the weather on the HRUs, or refuse a run of rain alone, which has none."""
        if self.forcing is None:
            raise InputError(
                "{target} needs a basin's series, and the run in {folder} has no forcing.nc. Add "
                "[basin] to the project, and run it again.",
                target=self.target,
                folder=self.folder,
            )
        return self.forcing

    def weather(self, *names: str) -> dict[str, xr.DataArray]:
        """Return the named (time, hru) weather that the run has, and warn of the rest."""
        known = {} if self.forcing is None else self.forcing.data_vars
        if absent := [name for name in names if name not in known]:
            if "tas" in known and "tmax" in absent:
                fix = message("Run the project again with this release")
            elif absent[0] == "pet":
                fix = message("Add [temperature] or [pet]")
            else:
                fix = message("Add [basin] and [temperature]")
            warn(
                "The run in {folder} has no {variables}, so the {model} export has none. {fix}, "
                "or give {model} a record of your own.",
                folder=self.folder,
                variables=_labels_of(absent),
                model=self.target,
                fix=fix,
            )
        return {name: known[name] for name in names if name in known}

    def maps(self) -> Iterator[tuple[pd.Timestamp, pd.Timestamp, Floats]]:
        """Yield the start, the end and the north-up rain of each step, a chunk at a time."""
        periods = zip(self.time, self.ends, strict=True)
        for block in track(list(self.require_cube().data.blocks), message("chunks")):
            for rain_mm in np.asarray(block):
                yield *next(periods), rain_mm


def _labels_of(names: Sequence[str]) -> Message:
    """Name some variables, for a message that says that they are lacking.

    >>> _labels_of(["pr", "tas", "pet"])
    'rain or temperature or PET'
    """
    first = VARIABLES[names[0]].label
    if len(names) == 1:
        return first
    return message("{first} or {others}", first=first, others=_labels_of(names[1:]))


def check_gaps(
    source: Source, series: Mapping[str, xr.DataArray], effect: Message, *, has_code: bool = False
) -> None:
    """Refuse a gap in any of the series, and name a way round it.

    Args:
        source: The run.
        series: Arrays by variable, each with time as its first dimension.
        effect: What the model would do with a gap, as words that follow its name.
        has_code: Whether the format has a code for a gap. If so, and the user allows gaps, a gap
            is only warned of.
    """
    gaps = {
        name: values.isnull().any(values.dims[1:]).to_numpy() for name, values in series.items()
    }
    is_gap = np.any(list(gaps.values()), axis=0)
    if not is_gap.any():
        return
    problem = message(
        "The run in {folder} has no {variables} for some or all of the basin on {steps} ({dates}). "
        "{model} {effect}.",
        folder=source.folder,
        variables=_labels_of([name for name in gaps if gaps[name].any()]),
        steps=TimeStep(source.step).counted(int(is_gap.sum())),
        dates=listing(source.time[is_gap].strftime("%Y-%m-%d"), most=3),
        model=source.target,
        effect=effect,
    )
    if has_code and source.allow_gaps:
        warn(problem)
        return
    fixes = [message("Fill the gaps and run the project again")]
    if not is_gap.all():
        first, last = source.time[longest_stretch(~is_gap)][[0, -1]]
        fixes.append(
            message(
                "export the longest whole stretch with --from {first:%Y-%m-%d} --until "
                "{last:%Y-%m-%d}",
                first=first,
                last=last,
            )
        )
    if has_code:
        fixes.append(message("accept that with --allow-gaps"))
    others = [message("or {fix}", fix=fix) for fix in fixes[1:]]
    raise InputError("{problem} {fixes}.", problem=problem, fixes=joined([fixes[0], *others]))


def optional_pet(source: Source) -> list[str]:
    """Return ["pet"] if the run has PET for a model that can also work out its own, or []."""
    if source.forcing is None or "pet" not in source.forcing:
        return []
    if source.allow_gaps or source.forcing["pet"].notnull().all():
        return ["pet"]
    warn(
        "The run's PET has gaps, so it was left out, and {model} must work out its own. "
        "--allow-gaps writes it with its gaps.",
        model=source.target,
    )
    return []


def longest_stretch(is_known: Flags) -> Flags:
    """Mark the longest unbroken run of true values, of which there must be one.

    >>> longest_stretch(np.array([1, 0, 1, 1, 0], dtype=bool)).astype(int).tolist()
    [0, 0, 1, 1, 0]
    """
    stretch = ndimage.label(is_known)[0]
    return stretch == np.bincount(stretch[is_known]).argmax()
