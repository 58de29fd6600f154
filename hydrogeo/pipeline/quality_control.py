"""Testing a project's stations, and keeping the days that cannot be true out of training.

The tests give warnings and tables. No value is changed.
"""

import datetime as dt
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from hydrogeo import stations
from hydrogeo.config.project import Project
from hydrogeo.core.arrays import Flags
from hydrogeo.core.errors import InputError, ignoring_warnings, listing, warn
from hydrogeo.core.messages import Severity, date_span, message, text_of
from hydrogeo.core.progress import stage
from hydrogeo.core.timestep import TimeStep, step_of
from hydrogeo.evaporation import pet_by_method
from hydrogeo.forcing.river import as_one_unit, hrus_above, river_of
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.pipeline.diagnostics.balance import (
    implausible_years,
    warn_of_implausible_years,
    water_depths,
)
from hydrogeo.pipeline.records import Records
from hydrogeo.runs.arrays import write_record, write_series
from hydrogeo.runs.tables import write_table
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split
from hydrogeo.stations.quality.filling import measured
from hydrogeo.stations.quality.flags import is_mistake, untrustworthy
from hydrogeo.terrain.basin import Basin

_LEARNING_PERIODS = ("train", "validation")
# After false rain the models' stores are wrong for a while, as after a gap.
_LONGEST_RECOVERY_DAYS = 120
_NOTABLE_WEIGHT = 0.1


def without_mistakes(flags: pd.DataFrame) -> pd.DataFrame:
    """The flags that have no warning of their own, and do not follow from one that has."""
    is_named = is_mistake(flags) | (flags["flag"] == "repeated-coordinates")
    for mistake in flags[is_mistake(flags)].itertuples():
        is_same = (flags["variable"] == mistake.variable) & (flags["station"] == mistake.station)
        overlaps = (flags["start"] <= mistake.end) & (flags["end"] >= mistake.start)
        is_named |= is_same & overlaps & (flags["variable"] == "pr")
    return flags[~is_named]


@stage(message("Testing the stations"))
def write_station_checks(
    records: Records, seed: int, folder: Path, jump_at: dt.date | str | None
) -> None:
    """Test the measured values of every record. Jumps are tested at `jump_at`, or searched for."""
    if not records.by_variable:
        return
    readings = {name: measured(record) for name, record in records.by_variable.items()}
    daily = [name for name, record in readings.items() if step_of(record) == TimeStep.DAY]
    networks = [name for name, record in readings.items() if record.sizes["station"] > 1]

    def of_each(test: Callable[[xr.DataArray], pd.DataFrame], names: Iterable[str]) -> pd.DataFrame:
        parts = {name: test(readings[name]) for name in names}
        parts = {name: part for name, part in parts.items() if len(part)}
        return pd.concat(parts, names=["variable"]).reset_index() if parts else pd.DataFrame()

    amounts = [name for name in networks if name in ("pr", "flow")]
    fillable = [name for name in networks if name != "flow"]
    tables = {
        "flags": records.flags,
        "availability": of_each(_availability, readings),
        "monthly": of_each(stations.monthly_statistics, readings),
        "weekly_normals": of_each(_weekly_normals, daily),
        "double_mass": of_each(_double_mass, amounts),
        "jumps": of_each(partial(stations.find_jumps, start=jump_at), readings),
        "trends": of_each(stations.find_trends, readings),
        "filling_errors": of_each(partial(stations.filling_errors, seed=seed), fillable),
    }
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        if len(table.columns):
            write_table(table, folder / f"{name}.csv")
    for name, record in records.by_variable.items():
        write_record(record, records.as_read[name], folder)


def write_station_pet(project: Project, records: Records, folder: Path) -> None:
    """Write PET at the temperature stations, where the project has all that its formula needs."""
    tmax, tmin, formula = records.get("tmax"), records.get("tmin"), project.pet_formula
    if tmax is None or tmin is None or formula is None or step_of(tmax) != TimeStep.DAY:
        return
    named = project.pet.series_by_variable() if project.pet else {}
    inputs = {name: records.by_variable[name] for name in named}
    try:
        pet = pet_by_method(formula.method, tmax, tmin, **formula.constants, **inputs)
    except InputError as error:
        warn("No PET was written. {reason}", reason=text_of(error))
    else:
        write_series(pet, folder / "pet.csv")


def false_readings(record: xr.DataArray, split: Split | None) -> xr.DataArray:
    """Mark the flagged readings that no model should learn. The test period has no say in it."""
    time = record["time"]
    is_test = xr.zeros_like(time, bool)
    if split:
        is_test[:] = split.covers("test", time.values)
    return untrustworthy(measured(record).where(~is_test))


def false_rain_days(
    gauges: xr.DataArray, basin: Basin | None, split: Split | None, time: pd.DatetimeIndex
) -> Flags:
    """Mark the steps of `time` in which such readings give a notable share of the basin's rain."""
    is_false = false_readings(gauges, split)
    is_notable = is_false.any("station").values
    if basin is not None and gauges.sizes["station"] > 1 and is_notable.any():
        with ignoring_warnings():  # the run's own interpolation gives them
            marked = gauges.copy(data=np.where(gauges.isnull(), np.nan, is_false))
            is_notable = interpolate(marked, basin, "idw").values[:, 0] > _NOTABLE_WEIGHT
    by_step = pd.Series(is_notable, gauges.indexes["time"]).resample(TimeStep.of(time).frequency)
    return by_step.max().reindex(time, fill_value=False).to_numpy(bool, copy=True)


def suspect_days(
    forcing: xr.Dataset, flow: xr.DataArray, split: Split | None, has_false_rain: Flags
) -> Flags:
    """Mark the forcing's dates that a model should not learn from, and warn of implausible years.

    The flow of the test period has no say in them.
    """
    time = forcing.indexes["time"]
    depths = water_depths(forcing, flow)
    is_test = split.covers("test", depths.index) if split else np.zeros(len(depths), bool)
    years = implausible_years(depths[~is_test])
    # A record that is too short to judge itself without the test period still gets its warning.
    of_test = implausible_years(depths[is_test], depths[~is_test])
    warn_of_implausible_years(years + of_test or implausible_years(depths))

    has_false_rain = has_false_rain.copy()
    has_false_flow = (
        false_readings(flow, split).any("station").reindex(time=time, fill_value=False).values
    )
    for year in years:
        at_fault = has_false_rain if year.is_rain_at_fault else has_false_flow
        at_fault |= (time >= year.first_day) & (time <= year.last_day)
    return _with_recovery(has_false_rain, time) | has_false_flow


def split_without(split: Split, time: pd.DatetimeIndex, is_suspect: Flags) -> Split:
    """Cut the suspect dates out of the train and validation periods, and say so."""
    is_suspect = pd.Series(is_suspect).groupby(time.date).transform("any").to_numpy()  # whole days
    periods = {"test": split.test}
    is_left_out = np.zeros(len(time), bool)
    for period in _LEARNING_PERIODS:
        in_period = split.covers(period, time)
        is_lost = in_period & is_suspect
        periods[period] = getattr(split, period)
        if in_period.any() and (is_lost == in_period).all():
            raise InputError(
                "None of the {period} period can be true, by its rain and its flow. Mend the "
                "records, or move the period under [split]; or set keep_implausible = true there.",
                period=message("train") if period == "train" else message("validation"),
            )
        if is_lost.any():
            periods[period] = _spans_of(time, in_period & ~is_suspect)
            is_left_out |= is_lost
    if is_left_out.any():
        warn(
            "The models do not learn from {spans}, as the records there cannot be true. The data "
            "are unchanged. To learn from them, set keep_implausible = true under [split].",
            spans=listing(date_span(*span) for span in _spans_of(time, is_left_out)),
        )
    return Split(**periods)


def without_false_inner_flow(forcing: xr.Dataset, flow: xr.DataArray, split: Split) -> xr.DataArray:
    """Return the flow to learn from, with gaps where an inner gauge's cannot be true.

    The outlet's suspect days are cut from the periods instead, since every model learns from it.
    """
    inner = {gauge.id: gauge.subbasin for gauge in river_of(forcing).gauges if gauge.subbasin}
    if not inner:
        return flow
    time = flow.indexes["time"]
    is_false = false_readings(flow, split) & flow["station"].isin([*inner])
    is_hidden = split.covers("test", time)
    for name, subbasin in inner.items():
        upstream = as_one_unit(forcing, hrus_above(forcing, subbasin))
        with ignoring_warnings():
            depths = water_depths(upstream, flow.sel(station=name)[~is_hidden].reindex(time=time))
        for year in implausible_years(depths):
            is_false.loc[{"station": name, "time": slice(year.first_day, year.last_day)}] = True
    stretches = [
        message("{station}, {dates}", station=name, dates=date_span(*span))
        for name in inner
        for span in _spans_of(time, np.asarray(is_false.sel(station=name)))
    ]
    if stretches:
        warn(
            "The models do not learn from the flow of {stretches}, which cannot be true beside the "
            "rain and its other years. To learn from it, set keep_implausible = true under "
            "[split].",
            stretches=listing(stretches),
            severity=Severity.GRAVE,
        )
    return flow.where(~is_false)


def _spans_of(time: pd.DatetimeIndex, is_inside: Flags) -> list[tuple[dt.date, dt.date]]:
    """Return the first and the last day of each unbroken stretch of marked dates."""
    stretches = ndimage.find_objects(ndimage.label(is_inside)[0])
    last_days = time + pd.offsets.MonthEnd() if TimeStep.of(time) == TimeStep.MONTH else time
    return [(time[each.start].date(), last_days[each.stop - 1].date()) for (each,) in stretches]


def _availability(record: xr.DataArray) -> pd.DataFrame:
    return stations.availability(record).rename_axis("month").unstack().to_frame("share")


def _weekly_normals(record: xr.DataArray) -> pd.DataFrame:
    return stations.weekly_normals(record).rename_axis("week").unstack().to_frame("normal")


def _double_mass(record: xr.DataArray) -> pd.DataFrame:
    return stations.double_mass(record).to_dataframe(["station", "year"]).dropna()


def _with_recovery(has_false_rain: Flags, time: pd.DatetimeIndex) -> Flags:
    is_unsettled = has_false_rain.copy()
    for first, last in _spans_of(time, has_false_rain):
        days = (last - first).days + 1
        recovery_days = min(daily.RECOVERY_PER_GAP_DAY * days, _LONGEST_RECOVERY_DAYS)
        is_unsettled |= (time.date > last) & (time.date <= last + dt.timedelta(recovery_days))
    return is_unsettled
