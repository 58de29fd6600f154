"""The changes that a project asks for in its records, and bringing those to one step and clock.

The changes apply in this order: exclude, mend, shift_days, drop_flagged, correct_jumps,
correct_trends, fill. After drop_flagged, rain that cannot be true gives way to sound gauges.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd
import xarray as xr

from hydrogeo import stations
from hydrogeo.config.project import Project
from hydrogeo.config.records import MendSettings, RecordSettings
from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.messages import Message, message, plural
from hydrogeo.core.timestep import (
    UTC_OFFSET,
    TimeStep,
    longest,
    period_name,
    require_step,
    time_step,
)
from hydrogeo.runs.stages import Stages
from hydrogeo.samples.split import Split
from hydrogeo.stations.quality.corrections import (
    Correction,
    JumpCorrection,
    apply_correction,
    fit_jump,
    fit_trend,
)
from hydrogeo.stations.quality.flags import untrustworthy
from hydrogeo.stations.steps import on_longer_step
from hydrogeo.stations.variables import variable_of


@dataclass(frozen=True)
class CleanRecord:
    """A changed record, the corrections that it was given, and a phrase for each change."""

    record: xr.DataArray
    corrections: Sequence[Correction]
    changes: list[Message]
    flags: pd.DataFrame | None = None  # from before false readings were left out, if any were


def clean_record(
    record: xr.DataArray,
    section: RecordSettings,
    *,
    tmax: xr.DataArray | None = None,
    split: Split | None = None,
    corrections: Sequence[Correction] | None = None,
    keeps_false_rain: bool = False,
) -> CleanRecord:
    """Make the changes of a section. `tmax` is the measured Tmax, with a record of Tmin.

    Jumps and trends get the `corrections` that a run has fitted; with None they are fitted here,
    without the test period of the `split`.
    """
    changes = []
    if excluded := [station for station in section.exclude if station in record["station"]]:
        record = record.drop_sel(station=excluded)
        changes.append(message("excluded {stations}", stations=listing(excluded, most=50)))

    for stretch in section.mend:
        record, change = _mended(record, stretch)
        changes.append(change)

    for station, days in section.shift_days.items():
        require_step(record, [TimeStep.DAY], "shift_days")
        if station in record["station"]:
            record = record.where(record["station"] != station, record.shift(time=days))
            changes.append(message("moved {station} by {days:+d} day", station=station, days=days))

    if section.drop_flagged:
        kept = stations.drop_flagged(record, section.drop_flagged, tmax=tmax)
        changes.append(
            plural(
                "dropped {count:,} reading flagged {flags}",
                "dropped {count:,} readings flagged {flags}",
                int(record.count() - kept.count()),
                flags=listing(section.drop_flagged),
            )
        )
        record = kept

    flags = None
    if (
        record.name == "pr"
        and record.sizes["station"] > 1
        and not keeps_false_rain
        and (is_false := _replaceable_rain(record, split)).any()
    ):
        flags = stations.find_flags(record)
        record, count = record.where(~is_false), int(is_false.sum())
        changes.append(message("left out {count:,} readings that cannot be true", count=count))

    if corrections is None:
        corrections = list(_fit_corrections(record, section, split))
    for correction in corrections:
        record = apply_correction(record, correction)
        changes.append(_describe(correction))

    if record.isnull().all():
        raise InputError(
            "No {label} is left to use. Check 'station', 'exclude' and 'drop_flagged'.",
            label=variable_of(record).label,
        )
    if section.fill:
        gaps = int(record.isnull().sum())
        record = stations.fill_gaps(record, section.fill)
        changes.append(
            message(
                "filled {filled:,} of {gaps:,} gaps by {method}",
                filled=int(record["filled"].sum()),
                gaps=gaps,
                method=section.fill,
            )
        )
    return CleanRecord(record, corrections, changes, flags)


def _mended(record: xr.DataArray, stretch: MendSettings) -> tuple[xr.DataArray, Message]:
    """Convert, move or drop a stretch. Moved readings replace those at their new dates."""
    days = record["time"].dt.floor("D")
    is_inside = record["station"].isin(stretch.stations or record["station"]) & record.notnull()
    if stretch.start:
        is_inside &= days >= pd.Timestamp(stretch.start)
    if stretch.end:
        is_inside &= days <= pd.Timestamp(stretch.end)
    own = (record * stretch.factor + stretch.offset).where(is_inside & (not stretch.drop))
    if stretch.shift_days:
        require_step(record, [TimeStep.HOUR, TimeStep.DAY], "shift_days")
        own = own.shift(time=stretch.shift_days * time_step(record).steps_in(1))
    mended = record.copy(data=own.fillna(record.where(~is_inside)).transpose(*record.dims).values)
    how = stretch.model_dump(exclude={"stations", "start", "end"}, exclude_defaults=True)
    return mended, message(
        "mended {count:,} readings of {stations} with {how}",
        count=int(is_inside.sum()),
        stations=listing(record["station"].values[is_inside.any("time").values]) or "-",
        how=", ".join(f"{key} = {value}".lower() for key, value in how.items()),
    )


def _replaceable_rain(gauges: xr.DataArray, split: Split | None) -> xr.DataArray:
    """Mark the readings that cannot be true, on the dates when a sound gauge reports.

    The readings of the test period accuse none outside it.
    """
    is_false = untrustworthy(gauges)
    if split is not None:
        is_test = xr.DataArray(split.covers("test", gauges.indexes["time"]), dims="time")
        is_false = is_false.where(is_test, untrustworthy(gauges.where(~is_test)))
    return is_false & (gauges.notnull() & ~is_false).any("station")


def run_step(rain: xr.DataArray, flow: xr.DataArray | None) -> TimeStep:
    """Return the step of the forcing, the hydrographs and the scores."""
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


def _fit_corrections(
    record: xr.DataArray, section: RecordSettings, split: Split | None
) -> Iterator[Correction]:
    """Each is fitted on the record as those before it leave it."""
    is_test = None if split is None else split.covers("test", record["time"].values)
    for jump in section.correct_jumps:
        if jump.station in record["station"]:
            correction: Correction = fit_jump(record, jump.station, jump.start, jump.end, is_test)
            record = apply_correction(record, correction)
            yield correction
    for trend in section.correct_trends:
        if trend.station in record["station"]:
            correction = fit_trend(record, trend.station, spread=trend.spread, hidden=is_test)
            record = apply_correction(record, correction)
            yield correction


def _describe(correction: Correction) -> Message:
    if not isinstance(correction, JumpCorrection):
        return message("removed the trend of {station}", station=correction.station)
    return message(
        "corrected {station} from {start} to {end}",
        station=correction.station,
        start=correction.start,
        end=correction.end or message("its end"),
    )
