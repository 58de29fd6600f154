"""Everything up to training: all that can be wrong with a project shows here."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydrogeo.errors import listing, warn
from hydrogeo.files import existing_file, matching_files
from hydrogeo.interpolation.gridded import NETCDF_SUFFIXES, is_zarr
from hydrogeo.models.base import Model, check_fit
from hydrogeo.models.event import EventModel
from hydrogeo.progress import stage
from hydrogeo.project.cautions import warn_of_water_balance
from hydrogeo.project.model_entries import models_with_baselines
from hydrogeo.project.periods import choose_split
from hydrogeo.project.records import Records, read_records, series_of
from hydrogeo.project.settings import Project
from hydrogeo.project.terrain_settings import BasinSettings, HruSettings
from hydrogeo.project.weather import Weather, derive_weather, require_places
from hydrogeo.samples.split import Split
from hydrogeo.stations.formats.detection import station_files
from hydrogeo.terrain.delineation import basin_from_boundary, delineate
from hydrogeo.terrain.hrus import HRUs, build_hrus
from hydrogeo.terrain.tiles import dem_files

_GRIDS = (*NETCDF_SUFFIXES, ".tif", ".tiff", ".asc", ".hgt", ".zip")


@dataclass
class Prepared:
    """A project's inputs as objects. What the project has no section for is None."""

    project: Project
    records: Records
    split: Split | None = None
    hrus: HRUs | None = None
    weather: Weather | None = None
    models: dict[str, Model[Any]] = field(default_factory=dict)


def input_files(project: Project) -> list[Path]:
    """Every file that the project names but the DEM's; an error for one that is not there."""
    files: list[Path] = []
    for part in (project.basin, project.hru, *(project.hru.layers.values() if project.hru else ())):
        files += [value for _, value in part or () if isinstance(value, Path)]
    for _, section, series in series_of(project):
        files += [*station_files(series.path), *filter(None, [section.stations])]
    if rain := project.rain:
        files += filter(None, [rain.boundary])
        for gridded in filter(None, [rain.product, rain.drift]):
            files += (
                [] if is_zarr(gridded.path[0]) else matching_files(gridded.path, _GRIDS, "gridded")
            )
    return list(dict.fromkeys(map(existing_file, files)))


def prepare_records(project: Project) -> Prepared:
    """Only the station files."""
    with stage("Reading the station files"):
        return Prepared(project, read_records(project))


def prepare(project: Project) -> Prepared:
    """Read the inputs and derive the forcing, cheapest checks first."""
    if project.basin:
        dem_files(project.basin.dem)
    input_files(project)
    prepared = prepare_records(project)
    records = prepared.records
    require_places(project, records)
    prepared.split = choose_split(project, records)
    if project.basin:
        with stage("Delineating the basin and its HRUs"):
            prepared.hrus = _terrain(project.basin, project.hru or HruSettings())
    models = prepared.models = models_with_baselines(
        project.model, bool(project.pet or project.temperature)
    )
    if project.rain:
        options = [model.options for model in models.values() if isinstance(model, EventModel)]
        points = [each.points for each in options if each.inputs == "lattice"]
        with stage("Interpolating the weather"):
            prepared.weather = derive_weather(
                project, project.rain, records, prepared.hrus, prepared.split, points
            )
    forcing, flow = prepared.weather.forcing if prepared.weather else None, records.get("flow")
    if forcing is not None and flow is not None:
        for model in models.values() if prepared.split else ():
            check_fit(model, forcing, flow, prepared.split)  # type: ignore[arg-type]
        warn_of_water_balance(forcing, flow)
        if len(doubts := records.flags[records.flags["variable"] == "flow"]):
            details = listing(f"{row.flag} ({row.detail})" for row in doubts.itertuples())
            warn(
                f"The flow is flagged: {details}. To leave that out, set drop_flagged under [flow]."
            )
    kinds = {model.kind for model in models.values() if model.task == "simulation"}
    if kinds and "gr4j" not in kinds:
        warn("The simulations have no baseline, as GR4J needs PET. Add [temperature] or [pet].")
    return prepared


def _terrain(settings: BasinSettings, units: HruSettings) -> HRUs:
    shared = settings.model_dump(
        include={"crs", "resolution_m", "stream_km2", "burn", "burn_m", "sinks"}
    )
    if settings.outlet:
        snapping = settings.model_dump(include={"snap_radius_m", "allow_cut"})
        basin = delineate(settings.dem, **settings.outlet.model_dump(), **snapping, **shared)
    else:
        basin = basin_from_boundary(settings.dem, settings.boundary, **shared)
    return build_hrus(basin, **units.model_dump())
