"""Saying which readings cannot be what their record says, and what is to be done about them."""

import json

import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Message, Severity, date_span, message
from hydrogeo.core.timestep import step_of
from hydrogeo.stations.quality.flags import find_flags, is_mistake, sums_and_means, untrustworthy
from hydrogeo.stations.quality.flags.unit_changes import UNIT_ERRORS
from hydrogeo.stations.variables import is_impossible, variable_of

_MOST_NAMES = 20
# Gauges whose stretches start and end so near to each other's are named together.
_SAME_STRETCH = pd.Timedelta(days=180)


def warn_of_mistakes(flags: pd.DataFrame) -> None:
    """Give a grave warning for each mistake in a project's records, with the key that mends it."""
    mistakes = flags[is_mistake(flags)]
    for (flag, variable), rows in mistakes.groupby(["flag", "variable"]):
        if flag == "unit-change":
            warn(_unit_change_warning(rows), severity=Severity.GRAVE)
        elif flag == "unusual-total":
            for _, alike in rows.groupby("detail"):
                warn(_other_unit_warning(alike), severity=Severity.GRAVE)
        else:
            section = "rain" if variable == "pr" else variable
            warn(_reading_warning(flag, _stretches(rows), section), severity=Severity.GRAVE)


def warn_of_sums_and_means(record: xr.DataArray, where: str) -> None:
    """Warn of the stretches of a record whose readings are not those of their own step."""
    for _, rows in sums_and_means(record).groupby("flag"):
        warn(
            "{where}: {finding} They were kept. Mend the file, or take them out with "
            "hydrogeo.stations.drop_flagged(record, ['{flag}']).",
            where=where,
            finding=_finding(rows),
            flag=rows["flag"].iloc[0],
            severity=Severity.GRAVE,
        )


def screened(record: xr.DataArray, where: str) -> xr.DataArray:
    """Return a record for a study: without the readings that a run's models would not learn."""
    flags = find_flags(record)
    too_large = (record > 0) & is_impossible(record.values, variable_of(record), step_of(record))
    flags = flags[
        is_mistake(flags)
        | (flags["station"].isin(_stations_with(too_large)) & (flags["flag"] == "impossible"))
    ]
    if flags.empty:
        return record
    kept = record.where(~(untrustworthy(record) | too_large))
    for flag, rows in flags.groupby("flag"):
        if flag == "unusual-total":  # which of the gauges is right, only the user can tell
            warn(
                "{where}: beside the other gauges, all the rain of {stations} is {cause}. Convert "
                "it in the file.",
                where=where,
                stations=listing(rows["station"], _MOST_NAMES),
                cause=rows["detail"].iloc[0],
                severity=Severity.GRAVE,
            )
        elif not (kept > 0).any():
            raise InputError(
                "{where}: {finding} Nothing else is left to analyse. Give the readings of each "
                "step.",
                where=where,
                finding=_finding(rows),
            )
        else:
            years = {
                y for row in rows.itertuples() for y in range(row.start.year, row.end.year + 1)
            }
            warn(
                "{where}: {finding} Those readings, of {years}, were left out.",
                where=where,
                finding=_finding(rows),
                years=listing(sorted(years), most=12),
                severity=Severity.GRAVE,
            )
    return kept


def _stations_with(is_marked: xr.DataArray) -> list[str]:
    return list(is_marked["station"].values[is_marked.any("time").values])


def _finding(rows: pd.DataFrame) -> Message:
    """Say in one sentence what some rows of one flag have found."""
    stretches, flag = _stretches(rows), rows["flag"].iloc[0]
    if flag == "running-total":
        return message(
            "the readings of {stretches} seem to be running totals.", stretches=stretches
        )
    if flag == "monthly-total":
        return message(
            "the readings of {stretches} seem to be monthly totals, each put on one day.",
            stretches=stretches,
        )
    if flag == "monthly-mean":
        return message(
            "the readings of {stretches} never change within a month, so they are monthly means, "
            "and show no daily flood or storm.",
            stretches=stretches,
        )
    return message(
        "the readings of {stretches} cannot be true: {detail}.",
        stretches=stretches,
        detail=rows["detail"].iloc[0],
    )


def _unit_change_warning(rows: pd.DataFrame) -> Message:
    causes = [
        message(
            "{stretches}: the readings are {cause}",
            stretches=_stretches(alike),
            cause=alike["detail"].iloc[0],
        )
        for _, alike in rows.groupby("detail")
    ]
    return message(
        "The unit of the rain seems to change at {causes}. To accept their loss, add drop_flagged "
        '= ["unit-change"] under [rain]. To convert them, add this line there:\n{line}',
        causes=listing(causes),
        line=_mending_line(rows),
    )


def _other_unit_warning(rows: pd.DataFrame) -> Message:
    return message(
        "Beside the other gauges, all the rain of {stations} is {cause}. To leave it out, add "
        "exclude = [{quoted}] under [rain]. To convert it, add this line there:\n{line}",
        stations=listing(rows["station"], _MOST_NAMES),
        cause=rows["detail"].iloc[0],
        quoted=", ".join(f'"{station}"' for station in rows["station"]),
        line=_mending_line(rows),
    )


def _mending_line(rows: pd.DataFrame) -> str:
    """Write the line of a project file that converts the flagged stretches."""
    factors = {str(cause): 1 / ratio for ratio, cause in UNIT_ERRORS.items()}
    entries = []
    for (start, end, cause), alike in rows.groupby(["start", "end", "detail"]):
        ids = json.dumps(alike["station"].tolist(), ensure_ascii=False)
        dates = f"start = {start:%Y-%m-%d}, end = {end:%Y-%m-%d}"
        entries.append(f"{{ stations = {ids}, {dates}, factor = {factors[cause]:.5g} }}")
    return f"mend = [{', '.join(entries)}]"


def _reading_warning(flag: str, stretches: Message, section: str) -> Message:
    if flag == "running-total":
        return message(
            "The rain seems to be running totals at {stretches}: it only rises until it is reset. "
            "Give the differences between the readings, or add "
            'drop_flagged = ["running-total"] under [rain].',
            stretches=stretches,
        )
    if flag == "monthly-total":
        return message(
            "The rain seems to be monthly totals, each put on one day, at {stretches}. Give a "
            "monthly record with one row for each month, or add "
            'drop_flagged = ["monthly-total"] under [rain].',
            stretches=stretches,
        )
    if flag == "monthly-mean":
        return message(
            "The readings never change within a month at {stretches}, so they seem to be monthly "
            'means. Run the project with step = "month", or add drop_flagged = ["monthly-mean"] '
            "under [{section}].",
            stretches=stretches,
            section=section,
        )
    return message(
        "The flow drops to zero too suddenly to be true at {stretches}. The zeros probably stand "
        'for missing readings: add drop_flagged = ["false-zeros"] under [flow].',
        stretches=stretches,
    )


def _stretches(rows: pd.DataFrame) -> Message:
    """Name the stations of some flags, with the dates that they share."""
    named = []
    while len(rows):
        first = rows.iloc[0]
        starts_with_it = (rows["start"] - first["start"]).abs() <= _SAME_STRETCH
        ends_with_it = (rows["end"] - first["end"]).abs() <= _SAME_STRETCH
        together = rows[starts_with_it & ends_with_it].drop_duplicates("station")
        names = listing(together["station"], _MOST_NAMES)
        dates = date_span(together["start"].median(), together["end"].median())
        named.append(message("{stations} ({dates})", stations=names, dates=dates))
        rows = rows.drop(together.index)
    return listing(named)
