"""What a run's report says of its station records: their flags, their charts and tests."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hydrogeo import stations
from hydrogeo.core.figures import (
    INK,
    RAIN,
    SERIES_COLOURS,
    WATER,
    label_dates,
    new_figure,
    say,
    translated,
    written,
)
from hydrogeo.core.messages import Message, capitalised, message
from hydrogeo.core.timestep import TimeStep, step_of
from hydrogeo.report.document import Block, Bullets, Column, Picture, Section
from hydrogeo.report.layout import csv_table
from hydrogeo.report.run.contents import StationReview
from hydrogeo.report.terms import METHODS
from hydrogeo.stations.quality.statistics import monthly_values
from hydrogeo.stations.variables import VARIABLES, Variable, variable_of

_MOST_NAMES = 60
_MOST_BOX_PANELS = 24
_BOX_PANELS_A_ROW = 4
_MOST_JUMPS = 4
_MOST_RECORDS_UNFOLDED = 12
_MONTHS = range(1, 13)
_LINE_LOOKS = [
    {"color": colour, "linestyle": style, "linewidth": 1}
    for style, colour in product(("-", "--", ":"), SERIES_COLOURS)
]

_LABELS = {name: each.label for name, each in VARIABLES.items()}
_LABELS_WITH_UNITS = {
    name: message("{variable} ({unit})", variable=each.label, unit=each.unit)
    for name, each in VARIABLES.items()
}
_VARIABLE = {"variable": Column(message("Variable"), words=_LABELS_WITH_UNITS)}
_RECORD = _VARIABLE | {"station": Column(message("Station"), words={})}
_DATES = {"start": Column(message("From")), "end": Column(message("To"))}
_FLAGS = _RECORD | {
    "variable": Column(message("Variable"), words=_LABELS),
    "flag": Column(message("Flag")),
    **_DATES,
    "count": Column(message("Readings"), 0),
    "detail": Column(message("Why"), is_prose=True),
}
_JUMPS = _DATES | {
    "shift": Column(message("Shift"), 2),
    "t": Column("t", 2),
    "t_p": Column("p", 3),
    "f": Column("F", 2),
    "f_p": Column("p", 3),
}
_TRENDS = {
    "slope": Column(message("Mean, a year"), 2),
    "t_p": Column("p", 3),
    "spread_slope": Column(message("Spread, a year"), 2),
    "spread_p": Column("p", 3),
}
_FILLING = _VARIABLE | {
    "method": Column(message("Method"), words=METHODS),
    "rmse": Column("RMSE", 2),
    "mae": Column("MAE", 2),
    "bias": Column(message("Bias"), 2),
    "share": Column(message("Share filled"), 2),
}

_Looks = dict[str, dict[str, Any]]  # by station
_Lines = dict[str, Line2D]  # by station


def review_blocks(review: StationReview | None) -> Iterator[Block]:
    """What was changed in the records, their flags, each variable's charts, and their tests."""
    if review is None:
        return
    if review.changes:
        yield message("As the project file asks, the records were changed:")
        yield Bullets(review.changes)
        yield message("What follows describes them after these changes, without any filled value.")
    else:
        yield message("The records are used as they were read. A flag or a test changes nothing.")
    tables = review.tables
    flags = csv_table("flags", tables["flags"], _FLAGS)
    yield Section(message("Flags"), [flags if len(flags.rows) else message("None.")])
    for variable, record in review.records.items():
        yield Section(capitalised(_LABELS[variable]), list(_charts(variable, record, tables)))
    yield Section(message("Consistency"), list(_consistency(tables)))
    if len(errors := tables["filling_errors"]):
        method = message("A tenth of the known values were hidden and then filled by each method.")
        yield Section(message("Gap filling"), [method, csv_table("filling", errors, _FILLING)])


def _charts(name: str, record: xr.DataArray, tables: dict[str, pd.DataFrame]) -> Iterator[Block]:
    double_mass, jumps = (
        table[table["variable"] == name] if len(table) else table  # it may have no columns
        for table in (tables["double_mass"], tables["jumps"])
    )
    caption = message("The share of each month that has values.")
    yield Picture(f"{name} availability", caption, partial(_availability_chart, record))
    caption = message("Box plots of the monthly values, and the curves of each station.")
    yield Picture(f"{name} seasons", caption, partial(_season_chart, record, double_mass))
    if len(jumps) and len(jumps := jumps[jumps["in_mean"]]):
        caption = message(
            "The clearest jumps in the monthly mean. One that the stations share is the "
            "climate's, not a fault."
        )
        yield Picture(f"{name} jumps", caption, partial(_jump_chart, record, jumps))
    if name == "pr" and record.sizes["station"] > 1:
        caption = message("Monthly values, for the first 24 stations at most.")
        picture = Picture(f"{name} boxes", caption, partial(_box_plots, record))
        yield Section(message("Box plots of each station"), [picture], fold="closed")


def _consistency(tables: dict[str, pd.DataFrame]) -> Iterator[Block]:
    yield message(
        "The tests run on monthly values less their normals, at the 5% level, so about one sound "
        "station in twenty is listed by chance. A change that all stations share is the climate's."
    )
    if len(curves := tables["double_mass"]):
        records = curves.drop_duplicates(["variable", "station"])
        table = csv_table("double_mass", records, _RECORD | {"r": Column("r", 3)})
        yield Section(message("Double-mass correlations"), [table], fold="closed")
    jumps, trends = tables["jumps"], tables["trends"]
    yield _significant("jumps", jumps, _JUMPS, message("Significant jumps")) or message(
        "No significant jumps in the {tested} records long enough to test.", tested=len(jumps)
    )
    yield _significant("trends", trends, _TRENDS, message("Significant trends")) or message(
        "No significant trends in the {tested} records long enough to test.", tested=len(trends)
    )


def _significant(
    name: str, tests: pd.DataFrame, columns: dict[str, Column], finding: Message
) -> Section | None:
    """The records in which a test finds a change of the mean or the spread, if there are any."""
    if tests.empty or (found := tests.query("in_mean or in_spread")).empty:
        return None
    title = message(
        "{finding}: {found} of {tested} records",
        finding=finding,
        found=len(found),
        tested=len(tests),
    )
    table = csv_table(name, found, _RECORD | columns)
    return Section(title, [table], fold="closed" if len(found) > _MOST_RECORDS_UNFOLDED else "open")


def _availability_chart(record: xr.DataArray) -> Figure:
    """Draw the share of each month that each station has values for."""
    shares = stations.availability(record)
    count = shares.shape[1]
    figure = new_figure(10, 0.9 + 0.17 * min(count, _MOST_NAMES))
    axes = figure.subplots()
    month_edges = shares.index.append(shares.index[-1:] + pd.DateOffset(months=1))
    mesh = axes.pcolormesh(
        month_edges, np.arange(count + 1), 100 * shares.T, cmap="Blues", vmin=0, vmax=100
    )
    stride = math.ceil(count / _MOST_NAMES)
    names = [str(station)[:24] for station in shares.columns[::stride]]
    axes.set_yticks(np.arange(0, count, stride) + 0.5, names, size=8)
    if count <= _MOST_NAMES:
        axes.hlines(np.arange(1, count), month_edges[0], month_edges[-1], "white", linewidth=1.5)
    axes.invert_yaxis()
    label_dates(axes)
    figure.colorbar(mesh, label=say("Known (%)"), pad=0.01, aspect=3 + min(count, 25))
    return figure


def _season_chart(record: xr.DataArray, double_mass: pd.DataFrame) -> Figure:
    """Draw the seasons over all stations, each one's weekly normals, and its double-mass curve.

    Args:
        record: One variable over (time, station).
        double_mass: That variable's rows of double_mass.csv; there may be none.
    """
    variable = variable_of(record)
    has_weeks = step_of(record) == TimeStep.DAY
    has_curves = len(double_mass) > 0
    figure = new_figure(10, 3.9)
    panels = iter(figure.subplots(1, sum([True, has_weeks, has_curves]), squeeze=False)[0])

    axes = next(panels)
    _draw_boxes(axes, monthly_values(record))
    axes.set_xticks(_MONTHS)
    axes.set(title=say("Months, all stations"), xlabel=say("Month"), ylabel=_axis_label(variable))
    looks: _Looks = dict(zip(record["station"].values.tolist(), cycle(_LINE_LOOKS)))
    lines: _Lines = {}
    if has_weeks:
        lines |= _draw_weekly_normals(next(panels), record, looks)
    if has_curves:
        lines |= _draw_double_mass(next(panels), double_mass, variable, looks)
    if 1 < len(lines) <= len(_LINE_LOOKS):
        # Without the space, matplotlib would hide a name that starts with an underscore.
        names = [f" {station}"[:20] for station in lines]
        figure.legend(lines.values(), names, loc="outside lower center", ncols=6, fontsize=8)
    return figure


def _draw_weekly_normals(axes: Axes, record: xr.DataArray, looks: _Looks) -> _Lines:
    lines = {}
    for station, normals in stations.weekly_normals(record).items():
        (lines[station],) = axes.plot(normals, **looks[station])
    axes.set_title(say("Weekly normals"))
    axes.set(xlabel=say("Week of the year"), ylabel=_axis_label(variable_of(record)))
    return lines


def _draw_double_mass(
    axes: Axes, curves: pd.DataFrame, variable: Variable, looks: _Looks
) -> _Lines:
    lines = {}
    for station, curve in curves.groupby("station"):
        (lines[station],) = axes.plot(
            curve["reference"], curve["total"], marker=".", ms=3, **looks[station]
        )
    unit = variable.unit
    if variable.reduction != "sum":
        unit = say("{unit} × month", unit=unit)
    axes.set_title(say("Double mass"))
    axes.set_xlabel(say("Mean of the others, cumulative ({unit})", unit=unit))
    axes.set_ylabel(say("Station, cumulative ({unit})", unit=unit))
    return lines


def _box_plots(record: xr.DataArray) -> Figure:
    """Draw the monthly values of each of the first stations, by the month of the year."""
    variable = variable_of(record)
    months = monthly_values(record).iloc[:, :_MOST_BOX_PANELS]
    rows = math.ceil(months.shape[1] / _BOX_PANELS_A_ROW)
    figure = new_figure(10, 0.4 + 1.6 * rows, layout=None)  # which takes longer than the drawing
    panels = figure.subplots(
        rows, _BOX_PANELS_A_ROW, sharex=True, sharey=True, squeeze=False
    ).ravel()
    margin = 0.3 / figure.get_figheight()
    figure.subplots_adjust(0.07, margin, 0.99, 1 - margin, wspace=0.05, hspace=0.25)
    for axes, station in zip(panels, months, strict=False):
        _draw_boxes(axes, months[[station]])
        axes.set_title(str(station)[:28], fontsize=9, y=1, pad=3)
        axes.set_xticks(_MONTHS[::3])
        axes.locator_params(axis="y", nbins=3)
    for axes in panels[months.shape[1] :]:
        axes.remove()
    label = say("Monthly {variable} ({unit})", variable=variable.label, unit=variable.unit)
    figure.supylabel(label, fontsize=9, x=0.005)
    return figure


def _jump_chart(record: xr.DataArray, jumps: pd.DataFrame) -> Figure:
    """Draw the monthly values of the stations with the clearest of some rows of jumps.csv."""
    variable = variable_of(record)
    months = monthly_values(record)
    clearest = jumps.nsmallest(_MOST_JUMPS, "t_p")
    figure = new_figure(10, 0.3 + 1.5 * len(clearest))
    panels = figure.subplots(len(clearest), sharex=True, squeeze=False).ravel()
    for axes, jump in zip(panels, clearest.itertuples(), strict=True):
        axes.plot(months[jump.station], color=WATER, linewidth=0.9)
        axes.axvspan(jump.start, jump.end, color=SERIES_COLOURS[4], alpha=0.25, linewidth=0)
        axes.set_title(
            f"{jump.station}: " + written(f"{jump.shift:+.3g} {variable.unit}"),
            loc="left",
            fontsize=9,
        )
        axes.set_ylabel(_axis_label(variable))
    return figure


def _axis_label(variable: Variable) -> str:
    return f"{translated(variable.label)} ({variable.unit})"


def _draw_boxes(axes: Axes, months: pd.DataFrame) -> None:
    """Draw one box for each month of the year, over all the years and stations of a table."""
    by_month = [months[months.index.month == month].to_numpy().ravel() for month in _MONTHS]
    known = {month: each[~np.isnan(each)] for month, each in zip(_MONTHS, by_month, strict=True)}
    boxes = {month: boxplot_stats(each)[0] for month, each in known.items() if each.size}

    def ranges(low: str, high: str, half_width: float) -> list[list[tuple[float, float]]]:
        corners = ((-half_width, low), (half_width, low), (half_width, high), (-half_width, high))
        return [[(month + dx, box[end]) for dx, end in corners] for month, box in boxes.items()]

    # As a few collections: the hundred artists of `boxplot` are slow over many panels.
    shapes = [*ranges("whislo", "whishi", 0), *ranges("q1", "q3", 0.3), *ranges("med", "med", 0.3)]
    axes.add_collection(PolyCollection(shapes, facecolors=RAIN, edgecolors=INK, linewidths=0.6))
    fliers = np.reshape(
        [(month, y) for month, box in boxes.items() for y in box["fliers"]], (-1, 2)
    )
    axes.plot(*fliers.T, ".", color=INK, markersize=1.5)
    axes.set_xlim(0.4, 12.6)
