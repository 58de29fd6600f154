"""The exports of data loggers: Onset's HOBOware."""

import re

from hydrogeo.stations.parsing.table import Table

_SERIAL_NUMBERS = re.compile(r"\s*\(LGR S/N.*\)$")
_OF_THE_LOGGER = re.compile(r"(?i)#|coupler|host|stopped|started|end of file|batt|button")


def with_hobo_titles(table: Table) -> Table:
    """Retitle a table such as `#, "Date Time, GMT-05:00", "Event, mm (LGR S/N: 1)"`.

    A logger's events are the tips of its bucket. Its notes on its own state are left out.
    """
    if not any(re.match(r"Date Time, GMT", title) for title in table.header):
        return table
    columns = {}
    for column, title in enumerate(table.header):
        name, _, unit = _SERIAL_NUMBERS.sub("", title).partition(", ")
        name = {"Event": "rain", "Events": "rain"}.get(name, name)
        if name == "Date Time":
            columns["date"] = column
        elif not _OF_THE_LOGGER.match(name):
            columns[name if unit in ("", "units") else f"{name} ({unit})"] = column
    return table.with_columns(columns)
