"""The time step of a run, and bringing its records to that step and onto one clock."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.core.errors import InputError
from hydrogeo.core.timestep import UTC_OFFSET, TimeStep, longest, period_name, time_step
from hydrogeo.runs.stages import Stages
from hydrogeo.stations.steps import on_longer_step


def run_step(rain: xr.DataArray, flow: xr.DataArray | None) -> TimeStep:
    """The step of the forcing, the hydrographs and the scores."""
    return longest(*(time_step(each) for each in (rain, flow) if each is not None))


def on_run_step(
    project: Project,
    as_read: Mapping[str, xr.DataArray],
    product: xr.DataArray | None,
    stages: Stages,
) -> tuple[dict[str, xr.DataArray], xr.DataArray | None]:
    """Sum or average the rain and the flow to the longer of their steps, or to the project's.

    Daily rain stays daily beside a monthly flow, since a model gains from knowing its storms.
    """
    records = {name: on_clock(each, name, project) for name, each in as_read.items()}
    rain = records.get("pr")
    if product is not None:
        offset_h = project.section_of("pr").utc_offset_h
        rain = stages.derive(partial(to_rain_clock, product, "rain", offset_h, offset_h))
    if rain is None:
        return records, None
    flow, asked = records.get("flow"), TimeStep(project.step or TimeStep.HOUR)
    step = run_step(rain, flow)
    if project.step and longest(asked, step) != asked:
        raise InputError(
            "The project asks for steps of one {asked}, and its rain or its flow is by {step}. "
            "Remove 'step', or give shorter records.",
            asked=period_name(asked),
            step=period_name(step),
        )
    if flow is not None:
        records["flow"] = on_longer_step(flow, longest(asked, step))
    rain_step = longest(asked, TimeStep.HOUR if step == TimeStep.HOUR else TimeStep.DAY)
    if product is not None:
        return records, stages.derive(partial(product_on_step, rain, rain_step))
    return records | {"pr": on_longer_step(rain, rain_step)}, None


def product_on_step(product: xr.DataArray, step: TimeStep) -> xr.DataArray:
    """Sum gridded rain, lazily, over each whole day or month."""
    own = time_step(product)
    if longest(own, step) == own:
        return product
    periods = product.resample(time=step.frequency)
    totals = periods.sum(skipna=False, keep_attrs=True)
    counts = pd.Series(1, product.indexes["time"]).resample(step.frequency).sum()
    is_whole = counts.to_numpy() * own.mean_days >= step.days(counts.index) - 1e-6
    totals = totals.where(xr.DataArray(is_whole, dims="time"))
    totals["time"].attrs = product["time"].attrs | {"step": step.value}
    return totals


def on_clock(record: xr.DataArray, variable: str, project: Project) -> xr.DataArray:
    """Move an hourly record to the clock of the rain, where their sections state their offsets."""
    own_h, rain_h = (project.section_of(name).utc_offset_h for name in (variable, "pr"))
    return to_rain_clock(record, project.section_name(variable), own_h, rain_h)


def to_rain_clock(
    record: xr.DataArray, section: str, own_h: float | None, rain_h: float | None
) -> xr.DataArray:
    """Move an hourly record from its own offset from UTC to the rain's, both in hours."""
    if own_h is None:
        return record
    if time_step(record) != TimeStep.HOUR:
        raise InputError(
            "utc_offset_h is for records by hours. Remove it from [{section}].", section=section
        )
    if rain_h is None or (rain_h - own_h) % 1:
        raise InputError(
            "[{section}] states its utc_offset_h. State that of [rain] too, a whole number of "
            "hours away, so that both can be put on one clock.",
            section=section,
        )
    time = record.indexes["time"] + pd.Timedelta(hours=rain_h - own_h)
    return record.assign_coords(time=("time", time, record["time"].attrs | {UTC_OFFSET: rain_h}))
