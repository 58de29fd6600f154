"""What a run offers to an export, over the period that was asked for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import Message, message
from hydrogeo.core.progress import track
from hydrogeo.core.timestep import TimeStep, require_step, step_of, time_bounds
from hydrogeo.stations.variables import VARIABLES

VALUES_A_CHUNK = 8_000_000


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
    sites: pd.DataFrame | None = None  # of a river network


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
    gauged_m3s: pd.DataFrame | None = None  # by (date, gauge), on a river network

    def __post_init__(self) -> None:
        require_step(
            self._rain, tuple(TimeStep), message("The export to {target}", target=self.target)
        )

    @property
    def _rain(self) -> xr.DataArray:
        return self.require_cube() if self.forcing is None else self.forcing["pr"]

    @property
    def time(self) -> pd.DatetimeIndex:
        """The start of each step."""
        return self._rain.indexes["time"]

    @property
    def ends(self) -> pd.DatetimeIndex:
        """The end of each step, which is the start of the next."""
        return pd.DatetimeIndex(time_bounds(self._rain).values[:, 1])

    @property
    def step_days(self) -> Floats:
        """The length of each step."""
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
        """The rain cube, which a lumped run lacks."""
        if self.cube is None:
            raise InputError(
                "{target} needs gridded rain, and the run in {folder} has no rain.nc. Give the "
                "project's [basin] a DEM, and run it again.",
                target=self.target,
                folder=self.folder,
            )
        return self.cube

    def require_forcing(self) -> xr.Dataset:
        """The weather on the HRUs, which a run of rain alone lacks."""
        if self.forcing is None:
            raise InputError(
                "{target} needs a basin's series, and the run in {folder} has no forcing.nc. Add "
                "[basin] to the project, and run it again.",
                target=self.target,
                folder=self.folder,
            )
        return self.forcing

    def weather(self, *names: str) -> dict[str, xr.DataArray]:
        """Those of these (time, hru) tensors that the run has, with a warning for the rest."""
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
                variables=labels_of(absent),
                model=self.target,
                fix=fix,
            )
        return {name: known[name] for name in names if name in known}

    def maps(self) -> Iterator[tuple[pd.Timestamp, pd.Timestamp, Floats]]:
        """The start, the end and the north-up rain of each step, a chunk in memory at a time."""
        periods = zip(self.time, self.ends, strict=True)
        for block in track(list(self.require_cube().data.blocks), message("chunks")):
            for rain_mm in np.asarray(block):
                yield *next(periods), rain_mm


def labels_of(names: Sequence[str]) -> Message:
    """What some variables are called in a message that says that they are lacking.

    >>> labels_of(["pr", "tas", "pet"])
    'rain or temperature or PET'
    """
    first = VARIABLES[names[0]].label
    if len(names) == 1:
        return first
    return message("{first} or {others}", first=first, others=labels_of(names[1:]))
