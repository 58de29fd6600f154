"""The sections of `hydrogeo design` that are about rain: depths, intensities and isohyets."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from hydrogeo.analysis.annual import duration_label
from hydrogeo.analysis.design.rain import DepthCurves
from hydrogeo.core.figures import new_figure, say, translated, written
from hydrogeo.core.messages import Message, message
from hydrogeo.interpolation.method import InterpolationMethod
from hydrogeo.report import terms
from hydrogeo.report.document import Block, Column, Picture, Section, Table
from hydrogeo.report.isohyets import map_rain

_DURATION = Column(message("Duration"))
_DEPTHS = {
    "return_period": terms.RETURN_PERIOD,
    "hours": Column(terms.with_unit(message("Duration"), "h"), is_as_given=True),
    "estimate": Column(message("Rain (mm)")),
    **terms.limit_columns("mm"),
}


def rain_tables(curves: DepthCurves, is_folded: bool) -> list[Table]:
    """Return a catchment's design rain as a grid, and as a list with its limits."""
    note = message("The mean over the catchment, so it needs no areal reduction factor.")
    grid, columns = _by_duration(curves.depths_mm["estimate"], "mm")
    limits = curves.depths_mm.reset_index()
    return [
        Table("rain", message("Design rain"), grid, columns, note, is_folded=is_folded),
        Table("rain_limits", message("Limits of the design rain"), limits, _DEPTHS, is_folded=True),
    ]


def idf_section(basin: DepthCurves, idf: DepthCurves, origin: Message) -> Section:
    """Return the intensities up to a day. `origin` says which record and which rule gave them."""
    rows = idf.depths_mm.query("hours <= 24")
    rows = rows.assign(intensity_mm_h=rows["estimate"] / rows.index.get_level_values("hours"))
    grid, columns = _by_duration(rows["intensity_mm_h"], "mm/h")
    rows = rows.reset_index()
    is_measured = rows["hours"] >= idf.least_measured_hours
    rows["source"] = pd.Series(
        [message("the record") if each else message("the rule") for each in is_measured]
    )
    more = {
        "intensity_mm_h": Column(message("Intensity (mm/h)")),
        "source": Column(message("Record or rule")),
    }
    note = message("The limits are those of the record alone. They hold no error of the rule.")
    blocks: list[Block] = [
        origin,
        Picture(
            "idf",
            message("Intensities, dashed where they come from the rule; and the basin's depths."),
            partial(_rain_chart, basin, idf),
        ),
        Table("idf", message("Intensities"), grid, columns),
        Table(
            "idf_limits",
            message("Short rain, with its limits"),
            rows,
            _DEPTHS | more,
            note,
            is_folded=True,
        ),
    ]
    return Section(message("Intensity, duration and frequency"), blocks)


def isohyet_section(depths_mm: xr.DataArray, basin: Any, more: Sequence[Picture]) -> Section:
    """Return a map for each return period, of depths at gauges or at cells."""
    blocks: list[Block] = [
        message(
            "Each place's own rain of one day. They do not all come in one storm, so their mean is "
            "not the design rain of the basin."
        )
    ]
    for period in depths_mm["return_period"].values:
        title = message("Rain of one day, for a return period of {period:,g} years", period=period)
        draw = partial(isohyet_map, depths_mm.sel(return_period=period, drop=True), basin, title)
        blocks.append(Picture(f"isohyets {period:.10g}", title, draw))
    if "station" in depths_mm.dims:
        rows = depths_mm.T.to_pandas().assign(years=depths_mm["years"].values).reset_index()
        columns: dict[Any, Column] = {
            "station": Column(message("Station")),
            "years": Column(message("Years")),
        }
        columns |= _period_columns(depths_mm["return_period"].values, "mm")
        blocks.append(
            Table("gauges", message("Rain of one day at the gauges"), rows, columns, is_folded=True)
        )
    return Section(message("Isohyets"), [*blocks, *more])


def isohyet_map(depths_mm: xr.DataArray, basin: Any, title: Message) -> Figure:
    """Draw depths at gauges or at cells, as the rain of one step would be."""
    one_step = depths_mm.expand_dims(time=pd.to_datetime(["2000-01-01"]))
    gauges = one_step if "station" in one_step.dims else None
    isohyets = map_rain(one_step, InterpolationMethod("kriging"), basin=basin, gauges=gauges)
    return replace(isohyets, title=title).plot()


def _by_duration(values: pd.Series, unit: str) -> tuple[pd.DataFrame, dict[Any, Column]]:
    """Values by (return_period, hours) as a row for each duration."""
    rows = values.unstack("return_period")
    columns = {"duration": _DURATION} | _period_columns(rows.columns, unit)
    rows["duration"] = pd.Series([duration_label(hours) for hours in rows.index], rows.index)
    return rows, columns


def _period_columns(periods: Any, unit: str) -> dict[Any, Column]:
    return {period: Column(terms.with_unit(terms.years_label(period), unit)) for period in periods}


def _rain_chart(basin: DepthCurves, idf: DepthCurves) -> Figure:
    """Draw the intensities up to a day, and the basin's depths from a day on."""
    figure = new_figure(9.5, 4)
    short, long = figure.subplots(1, 2)
    periods = basin.depths_mm.index.unique("return_period")
    colours = mpl.colormaps["viridis_r"](np.linspace(0.1, 1, len(periods)))
    for period, colour in zip(periods, colours, strict=True):
        depths_mm = idf.depths_mm.loc[period, "estimate"].loc[:24]
        intensities = depths_mm / depths_mm.index
        short.plot(intensities, "--", color=colour, linewidth=1)
        short.plot(intensities.loc[idf.least_measured_hours :], "o-", ms=3, color=colour)
        daily_mm = basin.depths_mm.loc[period, "estimate"].loc[24:]
        label = translated(terms.years_label(period))
        long.plot(daily_mm.index / 24, daily_mm, "o-", ms=3, color=colour, label=label)
    short.set(xscale="log", yscale="log", xlabel=say("Duration"), ylabel=say("Intensity (mm/h)"))
    ticks = (1 / 12, 0.25, 1, 3, 6, 24)
    short.set_xticks(ticks, [translated(duration_label(hours)) for hours in ticks])
    short.xaxis.set_minor_locator(NullLocator())
    short.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=15))
    short.yaxis.set_major_formatter(FuncFormatter(lambda intensity, _: written(f"{intensity:g}")))
    short.yaxis.set_minor_formatter(NullFormatter())
    long.set(xlabel=say("Duration (days)"), ylabel=say("Rain (mm)"), ylim=(0, None))
    for axes in (short, long):
        axes.grid(linewidth=0.3)
    figure.legend(loc="outside right upper", reverse=True)
    return figure
