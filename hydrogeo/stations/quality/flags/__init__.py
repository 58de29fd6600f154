"""Flags on doubtful readings and stations, which change no value.

The limits of the checks are this project's own. docs/station-checks.md gives each rule, and how
often it fires on real records.
"""

from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Flags
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.timestep import TimeStep, step_of
from hydrogeo.stations.quality.flags import comparisons, own_record
from hydrogeo.stations.quality.flags.comparisons import doubtful_places
from hydrogeo.stations.quality.flags.finding import Finding
from hydrogeo.stations.quality.flags.own_record import false_zero_flows
from hydrogeo.stations.quality.flags.unit_changes import UNIT_ERRORS, unit_changes
from hydrogeo.stations.quality.neighbours import NEIGHBOURS, Neighbours, as_table, like
from hydrogeo.stations.variables import is_impossible, variable_of

COLUMNS = ("variable", "station", "flag", "start", "end", "count", "detail")
VALUE_FLAGS = (
    "impossible",
    "stuck",
    "false-zeros",
    "unusual-total",
    "out-of-step",
    "tmin-above-tmax",
    "unit-change",
    "running-total",
    "monthly-total",
    "monthly-mean",
)


def find_flags(record: xr.DataArray, *, tmax: xr.DataArray | None = None) -> pd.DataFrame:
    """List what is doubtful in a record.

    Args:
        record: Readings over (time, station), by hours, days or months, in mm, °C or m³/s.
        tmax: With a record of Tmin, the Tmax in °C to compare it with.

    Returns:
        A row for each doubt: `variable`, `station`, `flag`, the `start`, `end` and `count` of the
        readings that carry it, and a `detail` in words.

    >>> days = pd.date_range("2020-01-01", periods=3)
    >>> find_flags(xr.DataArray([0, -5, 12], {"time": days}, name="pr"))["flag"].tolist()
    ['impossible']
    """
    return _as_rows(record, _Checks(record).findings(tmax))


def sums_and_means(record: xr.DataArray) -> pd.DataFrame:
    """List, as `find_flags` does, only the readings that are not those of their own step."""
    return _as_rows(record, _Checks(record).sums_and_means)


def _as_rows(record: xr.DataArray, findings: list[Finding]) -> pd.DataFrame:
    time = record.indexes["time"]
    variable = variable_of(record).name
    rows = []
    for found in findings:
        dates = time[:0] if found.steps is None else time[found.steps]
        span = dates.min(), dates.max(), len(dates)
        rows.append((variable, found.station, found.flag, *span, found.detail))
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"start": "M8[ns]", "end": "M8[ns]"})
    # As objects, the details stay messages that a report can translate.
    return table.assign(detail=pd.Series([row[-1] for row in rows], dtype=object))


def drop_flagged(
    record: xr.DataArray, flags: Collection[str], *, tmax: xr.DataArray | None = None
) -> xr.DataArray:
    """Turn flagged readings into gaps.

    Args:
        record: Readings over (time, station), as for `find_flags`.
        flags: The names of the flags, such as ["impossible", "unit-change"].
        tmax: With a record of Tmin, the Tmax in °C to compare it with.

    Returns:
        A copy of the record, with NaN for each reading that carries any of those flags.
    """
    flags = require_value_flags([flags] if isinstance(flags, str) else flags)
    checks = _Checks(record)
    is_flagged = checks.covered_by([each for each in checks.findings(tmax) if each.flag in flags])
    return like(record, checks.table.mask(is_flagged).to_numpy())


def untrustworthy(record: xr.DataArray) -> xr.DataArray:
    """Mark the readings that cannot be what their record says, and that no model should learn.

    They are rain flagged `unit-change`, `running-total` or `monthly-total`, flow flagged
    `false-zeros`, and either flagged `monthly-mean`. A gauge that is in another unit throughout is
    a steady bias, and is not marked.

    Args:
        record: Readings over (time, station), as for `find_flags`.

    Returns:
        True on those readings and False elsewhere, in the record's shape.
    """
    checks = _Checks(record)
    return like(record, checks.covered_by(checks.false_stretches)).drop_attrs(deep=False)


def is_mistake(flags: pd.DataFrame) -> pd.Series:
    """Mark the rows of `find_flags` with a known cause: a wrong unit, a sum, or zeros for gaps."""
    is_sum = flags["flag"].isin(["running-total", "monthly-total", "monthly-mean"])
    is_false_flow = (flags["variable"] == "flow") & (flags["flag"] == "false-zeros")
    return flags["detail"].isin(list(UNIT_ERRORS.values())) | is_sum | is_false_flow


def require_value_flags(flags: Collection[str]) -> list[str]:
    """Return the names of flags, or refuse one that single readings cannot carry."""
    for flag in flags:
        if flag not in VALUE_FLAGS:
            raise InputError(
                "'{flag}' is not a flag on readings. {suggestion}",
                flag=flag,
                suggestion=suggestion(flag, VALUE_FLAGS),
            )
    return list(flags)


class _Checks:
    """The checks of one record. Mistakes are found first, so that they accuse no neighbour."""

    def __init__(self, record: xr.DataArray) -> None:
        self.table = as_table(record)
        self.variable = variable_of(record)
        self.step = step_of(record)
        self._record = record
        # Totals by weeks or years, which `aggregate` can make, get the plain checks alone.
        self.has_plain_step = self.step in tuple(TimeStep)
        self.is_rain = self.variable.name == "pr" and self.has_plain_step

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self._record)

    @cached_property
    def possible(self) -> pd.DataFrame:
        return self.table.mask(is_impossible(self.table.to_numpy(), self.variable, self.step))

    @cached_property
    def sums_and_means(self) -> list[Finding]:
        found: list[Finding] = []
        if self.variable.name not in ("pr", "flow") or not self.has_plain_step:
            return found
        for _, readings in self.table.items():
            rest = readings
            for spread in own_record.monthly_means(readings, self.step):
                found.append(spread)
                rest = rest.mask(spread.steps)
            if self.is_rain:
                found += own_record.running_totals(rest, self.step)
                found += own_record.monthly_totals(rest, self.step)
        return found

    @cached_property
    def false_stretches(self) -> list[Finding]:
        found = list(self.sums_and_means)
        if self.variable.name == "flow" and self.has_plain_step:
            for _, flow_m3s in self.possible.items():
                found += false_zero_flows(flow_m3s, self.step)
        if self.is_rain:
            rest_mm = self.possible.mask(self.covered_by(found))
            found += unit_changes(rest_mm, self.step, self.neighbours.ranked)
        return found

    @cached_property
    def in_other_units(self) -> list[Finding]:
        rest_mm = self.possible.mask(self.covered_by(self.false_stretches))
        gauges = self._gauges(rest_mm, rest_mm)
        return [finding for gauge in gauges for finding in comparisons.other_unit(gauge)]

    def findings(self, tmax: xr.DataArray | None) -> list[Finding]:
        """Run every check, and list the findings station by station."""
        found: list[Finding] = []
        tmax_c = None if tmax is None else as_table(tmax).reindex_like(self.table)
        for station, possible in self.possible.items():
            found += own_record.impossible_readings(self.table[station], self.variable, self.step)
            if tmax_c is not None:
                found += own_record.inverted_temperatures(possible, tmax_c[station])
            found += own_record.stuck_readings(possible, self.variable, self.step)
        mistakes = self.false_stretches + self.in_other_units
        found += mistakes
        has_known_unit = {finding.station for finding in self.in_other_units}
        for gauge in self._gauges(self.possible, self.possible.mask(self.covered_by(mistakes))):
            found += comparisons.false_zeros(gauge)
            if gauge.name not in has_known_unit:
                found += comparisons.unusual_record(gauge)
            found += comparisons.unusual_years(gauge)
            found += comparisons.out_of_step(gauge)
        if self.neighbours.apart_m is not None:
            found += doubtful_places(self.neighbours.apart_m, self.table.columns)
        return sorted(found, key=lambda finding: self.table.columns.get_loc(finding.station))

    def covered_by(self, findings: list[Finding]) -> Flags:
        """Mark the (time, station) readings that carry any of the findings."""
        is_covered = np.zeros(self.table.shape, dtype=bool)
        for finding in findings:
            is_covered[:, self.table.columns.get_loc(finding.station)] |= finding.steps
        return is_covered

    def _gauges(self, own: pd.DataFrame, others: pd.DataFrame) -> Iterator[comparisons.Gauge]:
        if not self.is_rain:
            return
        others_mm = np.asfortranarray(others.to_numpy())
        for (name, rain_mm), ranked in zip(own.items(), self.neighbours.ranked, strict=True):
            neighbours_mm = others_mm[:, ranked[:NEIGHBOURS]]
            step = TimeStep(self.step)
            yield comparisons.Gauge(name, step, own.index, rain_mm.to_numpy(), neighbours_mm)
