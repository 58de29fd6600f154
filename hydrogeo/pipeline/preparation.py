"""The stages up to training, in order: all that can be wrong with a project shows here."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.config.terrain import HruSettings
from hydrogeo.core.errors import warn
from hydrogeo.core.files import existing_file
from hydrogeo.core.messages import message
from hydrogeo.core.progress import stage
from hydrogeo.forcing.river import outlet_record
from hydrogeo.gridded.product_files import is_zarr
from hydrogeo.models.base import Model, check_fit
from hydrogeo.models.declared import is_baseline, lattices_of
from hydrogeo.pipeline.calibration import BasinData, choose_models, set_up_ungauged
from hydrogeo.pipeline.diagnostics import stations
from hydrogeo.pipeline.diagnostics.records import (
    check_inner_gauges,
    check_mean_years,
    check_rain_against_flow,
    check_station_places,
    warn_of_gaps,
    warn_of_inflow_gaps,
    warn_of_lost_water,
)
from hydrogeo.pipeline.forcing import files_of_weather_grids, make_forcing
from hydrogeo.pipeline.periods import choose_split
from hydrogeo.pipeline.quality_control import (
    false_rain_days,
    split_without,
    suspect_days,
    without_false_inner_flow,
    without_mistakes,
)
from hydrogeo.pipeline.rainfall import (
    Rainfall,
    files_of_grids,
    make_rainfall,
    region_of,
    require_places,
)
from hydrogeo.pipeline.records import Records, clean_records, read_records
from hydrogeo.pipeline.terrain import make_hrus, network_arguments
from hydrogeo.runs.stages import Stages
from hydrogeo.runs.terrain import read_terrain, store_terrain
from hydrogeo.samples.split import Split
from hydrogeo.stations.detection import station_files
from hydrogeo.stations.quality.mistakes import warn_of_mistakes
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.tiles import dem_source_files


@dataclass
class Prepared:
    """A project's inputs as objects. What the project has no section for is None."""

    project: Project
    records: Records
    split: Split | None = None
    hrus: HRUs | None = None
    rainfall: Rainfall | None = None
    forcing: xr.Dataset | None = None
    models: dict[str, Model[Any]] = field(default_factory=dict)
    flow_to_learn: xr.DataArray | None = None  # as it is used, but for what cannot be true

    @property
    def outlet_flow(self) -> xr.DataArray | None:
        """The record of the outlet alone, if it is gauged."""
        flow = self.records.get("flow")
        if flow is None or self.forcing is None:
            return flow
        return outlet_record(self.forcing, flow)

    @property
    def data(self) -> BasinData | None:
        """What the models are scored on, if there are a forcing, a flow record and its periods."""
        flow = self.records.get("flow")
        if self.forcing is None or flow is None or self.split is None:
            return None
        return BasinData(self.forcing, flow, self.split, self.project.seed)

    @property
    def area(self) -> object | None:
        """The basin, or else the boundary or the box of the rain, if there is one."""
        if self.hrus:
            return self.hrus.basin
        return region_of(self.project.rain) if self.project.rain else None


def prepare_records(project: Project, stages: Stages | None = None) -> Prepared:
    """Read the station files, and nothing more."""
    with stage(message("Reading the station files")):
        records = read_records(project, stages)
    warn_of_mistakes(records.flags)
    check_mean_years(records)
    return Prepared(project, records)


def prepare(
    project: Project, stages: Stages | None = None, *, needs_split: bool = False
) -> Prepared:
    """Read the inputs and make the forcing, with the cheapest checks first."""
    stages = stages or Stages()
    if project.terrain:
        dem_source_files(project.terrain.dem_paths)
    input_files(project)
    prepared = prepare_records(project, stages)
    require_places(project, prepared.records)

    ranks_years_by_rain = project.split and project.split.kind == "wet-years"
    if not (ranks_years_by_rain and project.terrain):
        _add_split(prepared, needs_split)
    if project.terrain:
        units = project.hru or HruSettings()
        network = network_arguments(project, prepared.records.get("flow"))
        make = partial(make_hrus, project.terrain, units, network)
        prepared.hrus = stages.run("terrain", make, store_terrain, read_terrain)
        if ranks_years_by_rain:
            _add_split(prepared, needs_split)

    records, hrus, split = prepared.records, prepared.hrus, prepared.split
    check_station_places(records, prepared.area)
    prepared.models = choose_models(project, hrus, records.step)
    if project.rain and (project.terrain or not project.basin):
        with stage(message("Preparing the interpolation")):
            prepared.rainfall = make_rainfall(project, project.rain, records, hrus, split, stages)
    if project.rain and project.basin:
        lattices = lattices_of(prepared.models.values())
        prepared.forcing = make_forcing(
            project, records, hrus, prepared.rainfall, lattices, split, stages
        )
    if project.rain:
        warn_of_gaps(records.get("pr"), prepared.forcing)
    _screen(prepared)
    _check_models(prepared)
    if prepared.models and prepared.forcing is not None and not project.flow:
        set_up_ungauged(prepared.models, prepared.forcing, project.seed)
    return prepared


def input_files(project: Project) -> list[Path]:
    """Every file that the project names but the DEM's; an error for one that is not there."""
    files = _terrain_files(project)
    for variable, series in project.series_by_variable().items():
        files += station_files(series.path)
        files += filter(None, [project.section_of(variable).stations])
    files += [Path(path) for entry in project.model if (path := entry.options.get("weights"))]
    files += [path for path in files_of_weather_grids(project) if not is_zarr(path)]
    if project.predictors:
        files += project.predictors.files
    if project.rain:
        files += [path for path in files_of_grids(project.rain) if not is_zarr(path)]
        files += filter(None, [project.rain.boundary])
    return list(dict.fromkeys(map(existing_file, files)))


def _add_split(prepared: Prepared, is_needed: bool) -> None:
    """Choose the periods. Corrections that saw what is now the test period are fitted again."""
    project, records = prepared.project, prepared.records
    prepared.split = choose_split(project, records, prepared.hrus, is_needed)
    if (
        records.corrections or records.has_mistakes("pr")
    ) and prepared.split != project.dated_split:
        cleaned = clean_records(project, records.as_read, records.product, prepared.split)
        prepared.records = replace(cleaned, grids=records.grids)


def _screen(prepared: Prepared) -> None:
    """Test the rain against the flow, and keep what cannot be true out of training."""
    forcing, records, split = prepared.forcing, prepared.records, prepared.split
    flow = prepared.flow_to_learn = records.get("flow")
    if forcing is None or flow is None:
        return
    is_suspect = np.zeros(forcing.sizes["time"], bool)
    basin = prepared.hrus.basin if prepared.hrus else None
    if records.has_mistakes("pr"):  # where no sound gauge could take their place
        time = forcing.indexes["time"]
        is_suspect = false_rain_days(records.by_variable["pr"], basin, split, time)
    if (at_outlet := prepared.outlet_flow) is not None:
        check_rain_against_flow(forcing, at_outlet, basin)
        is_suspect = suspect_days(forcing, at_outlet, split, is_suspect)
    check_inner_gauges(forcing, flow)
    warn_of_lost_water(forcing, flow)
    warn_of_inflow_gaps(forcing)

    if split and prepared.models and not prepared.project.keeps_implausible:
        prepared.split = split_without(split, forcing.indexes["time"], is_suspect)
        prepared.flow_to_learn = without_false_inner_flow(forcing, flow, split)


def _check_models(prepared: Prepared) -> None:
    forcing, flow, models = prepared.forcing, prepared.flow_to_learn, prepared.models.values()
    if forcing is None or flow is None:
        return
    if prepared.split:
        for model in models:
            check_fit(model, forcing, flow, prepared.split)
        if models and (gauges := prepared.records.get("pr")) is not None and prepared.hrus:
            stations.warn_of_drifting_gauges(gauges, prepared.hrus.basin, prepared.split)
    stations.warn_of_flagged_flow(without_mistakes(prepared.records.flags))
    simulations = [model for model in models if model.task == "simulation"]
    if simulations and not any(map(is_baseline, simulations)) and prepared.outlet_flow is not None:
        warn("The simulations have no baseline, as GR4J needs PET. Add [temperature] or [pet].")
    if any(model.task == "forecast" for model in models):
        stations.warn_of_hindsight(prepared.project)


def _terrain_files(project: Project) -> list[Path]:
    """List the files of the boundary, streams, sinks, HRUs' maps and legends, and river."""
    layers = project.hru.layers.values() if project.hru else ()
    drawn = project.network.subbasins if project.network else None
    sections = filter(None, (project.basin, project.hru, *layers, project.network, drawn))
    return [value for section in sections for _, value in section if isinstance(value, Path)]
