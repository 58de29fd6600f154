"""The one reader of a run folder. Reports, exports and predictions are functions of a `Run`."""

import contextlib
import json
import zipfile
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.config.project import Project, stored_project
from hydrogeo.core import messages, netcdf
from hydrogeo.core.errors import InputError, as_message, suggestion
from hydrogeo.core.files import FilePath, read_text, read_versioned_json
from hydrogeo.core.grid import WGS84
from hydrogeo.core.messages import Message, message, text_of
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.forcing.fitted import FittedForcing
from hydrogeo.forcing.rain import noting_rain
from hydrogeo.forcing.river import river_of
from hydrogeo.interpolation.method import InterpolationMethod
from hydrogeo.models.base import Model
from hydrogeo.models.registry import load_model
from hydrogeo.runs import fitted
from hydrogeo.runs.arrays import as_record, lazy_cube, read_array
from hydrogeo.runs.fingerprints import sha256_of
from hydrogeo.runs.fitted import FITTED, Corrections, read_fitted
from hydrogeo.runs.flows import RIVER_FOLDER, SUFFIXES, choose_default_model
from hydrogeo.runs.folder import DRIFT_MAP, FORMAT_VERSION, MANIFEST, MESSAGES
from hydrogeo.runs.tables import read_hru_table, read_table
from hydrogeo.runs.terrain import read_terrain
from hydrogeo.samples.split import Split
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.network.sites import POINT

_SIGNS_OF_DAMAGE = (
    *(OSError, EOFError, zipfile.BadZipFile),
    *(ValueError, LookupError, TypeError, RuntimeError),
)


def open_run(folder: FilePath) -> "Run":
    """Open the folder of a finished run, of this release or an earlier one.

    Args:
        folder: What `hydrogeo run`, `demo` or `rain` wrote.

    Returns:
        An object that reads each of these when it is first asked for; one that the run lacks is
        None.

        - `hrus`: the HRUs, and their `basin`.
        - `rain`: the (time, y, x) cube in mm a step, lazy.
        - `forcing`: the (time, hru) weather, as from `build_forcing`.
        - `models`: the fitted models, by name.
        - `default_model`: the name of the simulation that reports and studies stand on.
        - `flows(model=None)`: the (time, site) flow in m³/s of that model, or of another. If it has
          an interval, the limits are the coordinates `lower` and `upper`.
        - `sites`: by id, each site's `kind` ("gauge", "point" or "inflow"), `lon`, `lat`,
          `area_km2`, the next site `downstream`, and its `subbasin`. A lumped basin has "outlet".
        - `table(name)`: a CSV file, such as "metrics" or "stations/flags", with real dates.
    """
    return open_results(Path(folder).expanduser(), commands=["run"])


def open_results(folder: Path, commands: Collection[str] = ("run", "stations")) -> "Run":
    """Open the folder that one of some commands has finished."""
    is_there = (folder / MANIFEST).is_file()
    manifest = read_versioned_json(folder / MANIFEST, FORMAT_VERSION) if is_there else {}
    if not is_there or manifest.get("command", "run") not in commands:
        raise InputError(
            "{folder} holds no run. Give the folder of 'hydrogeo run' or 'rain'.", folder=folder
        )
    if not manifest.get("complete"):
        raise InputError("The run in {folder} was interrupted. Run it again.", folder=folder)
    return Run(folder, manifest)


class Run:
    """A run folder and its manifest. `open_run` lists the members that are public.

    Read the manifest through these members: they supply what an earlier format lacks.
    """

    def __init__(self, folder: Path, manifest: Mapping[str, Any]) -> None:
        self.folder = folder.absolute()
        self.manifest = manifest
        self._name = folder  # as the user gave it, for messages
        # `hydrogeo stations` writes at the top what a run writes under stations/.
        self._stations = "" if manifest.get("command") == "stations" else "stations/"

    def __repr__(self) -> str:
        return f"<Run in {self._name}: {', '.join(self.model_names) or 'no models'}>"

    def has(self, name: str) -> bool:
        """Whether the run wrote a file."""
        return name in self.manifest["files"]

    @property
    def title(self) -> str:
        """The project's title, or else the name of a folder."""
        return str(self.manifest.get("title") or self.settings.get("title") or self.folder.name)

    @property
    def language(self) -> str:
        """The language of the project's reports."""
        return str(self.settings.get("language", messages.SOURCE_LANGUAGE))

    @property
    def settings(self) -> Mapping[str, Any]:
        """The project file as plain values; `project` has its inputs as objects."""
        return self.manifest.get("settings") or {}

    @cached_property
    def hrus(self) -> HRUs | None:
        """The HRUs and their basin."""
        if not self.has("hrus.tif"):
            return None
        with self._reading(message("The terrain")):
            return read_terrain(self.folder)

    @cached_property
    def rain(self) -> xr.DataArray | None:
        """The lazy (time, y, x) cube, in mm a step."""
        if not self.has("rain.nc"):
            return None
        return lazy_cube(self.folder / "rain.nc", partial(_reading, self._name, "rain.nc"))

    @cached_property
    def forcing(self) -> xr.Dataset | None:
        """The (time, hru) weather that drove the models."""
        if not self.has("forcing.nc"):
            return None
        with self._reading("forcing.nc"):
            stored = netcdf.load_dataset(self.folder / "forcing.nc").set_coords("time_bnds")
            return stored if self.manifest["format_version"] > 1 else noting_rain(stored)

    @cached_property
    def models(self) -> dict[str, Model[Any]]:
        """The fitted models, by name."""
        return {name: self.model(name) for name in self.model_names}

    @cached_property
    def default_model(self) -> str | None:
        """The simulation that reports and studies stand on. Format 3 is the first to store it."""
        if "default_model" in self.manifest:
            return self.manifest["default_model"]
        names = ["metrics", *(f"{RIVER_FOLDER}/{each}" for each in ("metrics", *self.model_names))]
        tables = {name: self.table(name) for name in names if self.has(f"{name}.csv")}
        return choose_default_model(self.models, tables)

    @cached_property
    def sites(self) -> pd.DataFrame | None:
        """The places whose flow the run gives, by id."""
        if self.forcing is None:
            return None
        sites = river_of(self.forcing).site_table()
        if self.has(f"{RIVER_FOLDER}/sites.csv"):
            places = self.table(f"{RIVER_FOLDER}/sites").set_index("id")[["lon", "lat"]]
            sites = sites.join(places)
        else:
            outlet = self.layer("outlet")
            point = None if outlet is None else outlet.geometry.to_crs(WGS84).iloc[0]
            sites[["lon", "lat"]] = (np.nan, np.nan) if point is None else (point.x, point.y)
            if self.observed_m3s is None or not self.observed_m3s.count():
                sites["kind"] = POINT
        return sites[["kind", "lon", "lat", "area_km2", "downstream", "subbasin"]]

    def flows(self, model: str | None = None) -> xr.DataArray:
        """Return a simulation's (time, site) flow in m³/s; by default that of `default_model`."""
        name, sites = self.simulation_named(model), self.sites
        if name is None or sites is None or self.forcing is None:
            raise InputError(
                "The run in {folder} has no simulation. Add a [[model]] and run it again.",
                folder=self._name,
            )
        stored = self._stored_flows(name)
        if stored.sizes["site"] < len(sites):  # format 2 kept only the outlet's, of some models
            stored = self.model(name).predict_network(self.forcing).reset_coords(drop=True)
        flows = stored.assign_coords(site=sites.index.to_numpy(str))
        with_limits = flows.set_coords(set(flows) - {"flow"})["flow"]
        return with_limits.assign_attrs(CF_ATTRIBUTES["flow"], model=name)

    def simulation_named(self, wanted: str | None) -> str | None:
        """Refuse a name that no simulation of the run has. With none, give the default model's."""
        if wanted is None:
            return self.default_model
        columns = self.table("hydrographs") if self.has("hydrographs.csv") else ()
        names = [name for name in self.model_names if name in columns]
        if wanted not in names:
            hint = (
                suggestion(wanted, names) if names else message("Add a [[model]] and run it again.")
            )
            raise InputError(
                "The run has no simulation '{wanted}'. {hint}", wanted=wanted, hint=hint
            )
        return wanted

    def table(self, name: str) -> pd.DataFrame:
        """One of the CSV files, such as "hydrographs" or "stations/flags", with real dates."""
        if not self.has(f"{name}.csv"):
            raise InputError(
                "The run has no table '{name}'. {suggestion}",
                name=name,
                suggestion=suggestion(name, self.table_names),
            )
        with self._reading(f"{name}.csv"):
            return read_table(self.folder, name)

    @property
    def table_names(self) -> list[str]:
        """The names that `table` takes."""
        return [file[:-4] for file in self.manifest["files"] if file.endswith(".csv")]

    @property
    def model_names(self) -> list[str]:
        """In the order of the project file, where the run has noted that."""
        saved = [file for file in self.manifest["files"] if file.endswith("/model.json")]
        return self.manifest.get("models") or [Path(file).parent.name for file in saved]

    def model(self, name: str) -> Model[Any]:
        """Return one fitted model."""
        if name not in self.model_names:
            hint = suggestion(name, self.model_names)
            raise InputError(
                "The run in {folder} has no model '{name}'. {hint}",
                folder=self._name,
                name=name,
                hint=hint,
            )
        return load_model(self.folder / "models" / name)

    def subbasin_flows(self, model: str) -> xr.Dataset:
        """A model's (time, subbasin) flow and its limits, in m³/s, from a run with a river."""
        with self._reading(f"{RIVER_FOLDER}/{model}.nc"):
            return netcdf.load_dataset(self.folder / RIVER_FOLDER / f"{model}.nc")

    def hru_table(self, count: int) -> pd.DataFrame:
        """hrus.csv by number, with its classes as text, as the user may have renamed them."""
        with self._reading("hrus.csv"):
            return read_hru_table(self.folder / "hrus.csv", count)

    def layer(self, name: str) -> gpd.GeoDataFrame | None:
        """Return one layer of basin.gpkg."""
        if not self.has("basin.gpkg"):
            return None
        path = self.folder / "basin.gpkg"
        with self._reading("basin.gpkg"):
            is_there = name in set(gpd.list_layers(path)["name"])
            return gpd.read_file(path, layer=name) if is_there else None

    @cached_property
    def observed_m3s(self) -> pd.Series | None:
        """The outlet's observed flow, by date."""
        if not self.has("hydrographs.csv"):
            return None
        with self._reading("hydrographs.csv"):
            return self.table("hydrographs").set_index("date")["observed"]

    @property
    def split(self) -> Split | None:
        """The periods on which the models were fitted and tested."""
        return Split(**self.manifest["split"]) if self.manifest.get("split") else None

    @cached_property
    def project(self) -> Project:
        """The sections that describe the inputs, with paths that hold from any folder."""
        with self._reading(MANIFEST):
            return stored_project(self.manifest["settings"], self._working_folder())

    @property
    def variables(self) -> list[str]:
        """The variables whose station records the run read."""
        order = dict.fromkeys(["pr", "tmax", "tmin", *VARIABLES])
        return [name for name in order if self.has(f"{self._stations}{name}_as_read.npz")]

    def station_table(self, name: str) -> pd.DataFrame | None:
        """Return one of the tables of the records and their checks."""
        name = self._stations + name
        return self.table(name) if self.has(f"{name}.csv") else None

    def record(self, variable: str) -> xr.DataArray | None:
        """Return a variable's (time, station) record as the run used it."""
        if (series := self.station_table(variable)) is None:
            return None
        places = self.station_table(f"{variable}_places")
        filled = self.station_table(f"{variable}_filled")
        with self._reading(f"{self._stations}{variable}.csv"):
            record = as_record(variable, series, places, filled)
            if (as_read := self.record_as_read(variable)) is None:
                return record
            exact_places = as_read.isel(time=0, drop=True).sel(station=record["station"]).coords
            return record.assign_coords(exact_places).assign_attrs(as_read.attrs)

    def record_as_read(self, variable: str) -> xr.DataArray | None:
        """Read a variable's record as it was before the project's changes. Format 1 lacks it."""
        name = f"{self._stations}{variable}_as_read.npz"
        with self._reading(name):
            return read_array(self.folder / name) if self.has(name) else None

    @cached_property
    def rain_method(self) -> InterpolationMethod | None:
        """How the gauges were interpolated. A drift that changes in time is not kept."""
        if not self.has(f"{self._stations}pr.csv") or not self.manifest.get("interpolation"):
            return None
        with self._reading(MANIFEST):
            method = InterpolationMethod.from_json(self.manifest["interpolation"])
        with self._reading(DRIFT_MAP):
            drift = read_array(self.folder / DRIFT_MAP) if self.has(DRIFT_MAP) else None
        return replace(method, drift=drift)

    @cached_property
    def fitted(self) -> tuple[FittedForcing, Corrections | None]:
        """How records became the forcing, and their corrections, which format 1 did not keep."""
        if self.manifest["format_version"] == 1:
            extremes = {name: self.record(name) for name in ("tmax", "tmin")}
            parts = self.project, self.hrus, self.split, self.rain_method, extremes, self.forcing
            return fitted.fitted_forcing_of_format_1(*parts), None
        with self._reading(FITTED):
            return read_fitted(self.folder, self.rain_method)

    def messages(self, group: str) -> list[Any]:
        """One group of the run's texts. Format 1 kept only "warnings" and "changes", in English."""
        if not self.has(MESSAGES):
            return [as_message(text) for text in self.manifest.get(group, ())]
        with self._reading(MESSAGES):
            stored = json.loads(read_text(self.folder / MESSAGES))
            return [messages.from_json(each) for each in stored[group]]

    def _stored_flows(self, model: str) -> xr.Dataset:
        """Read a simulation's flow and its limits: at every site, or else at the outlet."""
        files = {each: f"{RIVER_FOLDER}/{model}{suffix}" for each, suffix in SUFFIXES.items()}
        tables = {each: self.table(file) for each, file in files.items() if self.has(f"{file}.csv")}
        if not tables:
            tables = {"flow": self.table("hydrographs")[["date", model]]}
            rows = self.table("intervals") if self.has("intervals.csv") else None
            if rows is not None and not (own := rows[rows["model"] == model]).empty:
                tables |= {limit: own[["date", limit]] for limit in ("lower", "upper")}
        with self._reading(message("The flow of {model}", model=model)):
            values = {n: (("time", "site"), t.iloc[:, 1:].to_numpy()) for n, t in tables.items()}
            return xr.Dataset(values, {"time": tables["flow"].iloc[:, 0].to_numpy()})

    def _working_folder(self) -> Path:
        """The folder from which the paths of the settings start: the one where most are found."""
        noted = [self.manifest["working_folder"]] if "working_folder" in self.manifest else []
        candidates = [self.folder.resolve() / name for name in noted]
        candidates += [self.folder, *self.folder.parents, Path.cwd()]
        inputs = self.manifest.get("input_sha256", {})
        return max(candidates, key=lambda base: sum((base / name).exists() for name in inputs))

    def input_is_unchanged(self, path: Path) -> bool:
        """Whether a file is, byte for byte, one that the run read."""
        return path.is_file() and sha256_of(path) in self.manifest.get("input_sha256", {}).values()

    def _reading(self, name: str) -> contextlib.AbstractContextManager[None]:
        return _reading(self._name, name)


class DamagedRun(InputError):
    """A file of a run folder is missing, or is not as the run wrote it."""


@contextlib.contextmanager
def _reading(folder: Path, name: str) -> Iterator[None]:
    try:
        yield
    except DamagedRun:
        raise
    except _SIGNS_OF_DAMAGE as error:
        if not isinstance(cause := text_of(error), Message) or "\n" in cause:
            cause = cause.partition("\n")[0].removesuffix(". You might want to try:")
        raise DamagedRun(
            "{name} of the run in {folder} is missing or damaged ({cause}). Run it again.",
            name=name,
            folder=folder,
            cause=cause,
        ) from error
