"""The changes that a project file asks for in a station record.

They apply in this order: exclude, shift_days, drop_flagged, correct_jumps, correct_trends, fill.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import xarray as xr

from hydrogeo import stations
from hydrogeo.config.records import RecordSettings
from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.messages import Message, message, plural
from hydrogeo.core.timestep import TimeStep, require_step
from hydrogeo.samples.split import Split
from hydrogeo.stations.quality.corrections import (
    Correction,
    JumpCorrection,
    apply_correction,
    fit_jump,
    fit_trend,
)
from hydrogeo.stations.variables import variable_of


@dataclass(frozen=True)
class CleanRecord:
    """A changed record, the corrections that it was given, and a phrase for each change."""

    record: xr.DataArray
    corrections: Sequence[Correction]
    changes: list[Message]


def clean_record(
    record: xr.DataArray,
    section: RecordSettings,
    *,
    tmax: xr.DataArray | None = None,
    split: Split | None = None,
    corrections: Sequence[Correction] | None = None,
) -> CleanRecord:
    """Make the changes of a section. `tmax` is the measured Tmax, with a record of Tmin.

    Jumps and trends get the `corrections` that a run has fitted; with None they are fitted here,
    without the test period of the `split`.
    """
    changes = []
    if excluded := [station for station in section.exclude if station in record["station"]]:
        record = record.drop_sel(station=excluded)
        changes.append(message("excluded {stations}", stations=listing(excluded, most=50)))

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
    return CleanRecord(record, corrections, changes)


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
