"""IDF curves, and design floods under their storms."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from hydrogeo.analysis.annual import duration_label
from hydrogeo.analysis.design.curve_number import CurveNumberFlood
from hydrogeo.analysis.design.rain import DepthCurves
from hydrogeo.analysis.design.storms import Storm
from hydrogeo.analysis.design.study import SiteDesign
from hydrogeo.analysis.frequency.screening import measure_of
from hydrogeo.core.figures import INK, RAIN, SERIES_COLOURS, new_figure, say, translated, written
from hydrogeo.report.studies import frequency
from hydrogeo.report.terms import with_unit, years_label

_SHOWN_SHARE = 0.05  # a hydrograph is drawn until its direct flow is below this share of its crest


def rain_chart(basin: DepthCurves, idf: DepthCurves) -> Figure:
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
        label = translated(years_label(period))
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


def flood_chart(design: SiteDesign) -> Figure:
    """Draw the design floods under the largest storm, beside the frequency curves of the flow."""
    figure = new_figure(9.5, 5)
    layout = (
        [["rain", "curves"], ["flow", "curves"]] if design.flow_curves else [["rain"], ["flow"]]
    )
    panels = figure.subplot_mosaic(layout, height_ratios=(1, 3))  # type: ignore[arg-type]
    step_days = design.catchment.step_hours / 24
    last_day = 0.0
    for number, flood in enumerate(design.floods):
        days = step_days * np.arange(flood.flow_m3s.shape[1] + 1)
        look: dict[str, Any] = {"color": _colour(number), "baseline": None}
        label = translated(flood.storm.name)
        panels["flow"].stairs(
            flood.flow_m3s[flood.middle], days, label=label, linewidth=1.4, **look
        )
        look["baseline"] = flood.flow_m3s.min(axis=0)
        panels["flow"].stairs(flood.flow_m3s.max(axis=0), days, fill=True, alpha=0.12, **look)
        direct_m3s = (flood.flow_m3s - flood.base_m3s)[flood.middle]
        last_day = max(last_day, days[1:][direct_m3s >= _SHOWN_SHARE * direct_m3s.max()].max())
    _draw_storm(panels["rain"], design.storms, hours_a_unit=24)
    flow_title = translated(with_unit(measure_of("flow", design.catchment.step_hours), "m³/s"))
    panels["flow"].set(xlabel=say("Days from the storm's start"), ylabel=flow_title, ylim=(0, None))
    for name in ("rain", "flow"):
        panels[name].set_xlim(0, max(last_day, design.storm_days) + 2)
    if design.flow_curves:
        _draw_curves(panels["curves"], design)
        panels["curves"].set_ylabel(flow_title)
    figure.legend(*panels["flow"].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(translated(design.catchment.site.name))
    return figure


def curve_number_chart(floods: Sequence[CurveNumberFlood]) -> Figure:
    """Draw each flood on normal ground, within those on dry and on wet ground."""
    figure = new_figure(9.5, 4.6)
    rain, flow = figure.subplots(2, sharex=True, height_ratios=(1, 3))
    for number, flood in enumerate(floods):
        dry_m3s, normal_m3s, wet_m3s = flood.flow_m3s
        hours = flood.storm.step_hours * np.arange(normal_m3s.size)
        flow.plot(hours, normal_m3s, color=_colour(number), label=translated(flood.storm.name))
        flow.fill_between(hours, dry_m3s, wet_m3s, color=_colour(number), alpha=0.12, linewidth=0)
    _draw_storm(rain, [flood.storm for flood in floods], hours_a_unit=1)
    flow.set(xlabel=say("Hours from the storm's start"), ylabel=say("Direct flow (m³/s)"))
    flow.set(xlim=(0, None), ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _colour(number: int) -> str:
    return SERIES_COLOURS[number % len(SERIES_COLOURS)]


def _draw_storm(axes: Axes, storms: Sequence[Storm], hours_a_unit: float) -> None:
    """Hang the deepest of some storms from the top."""
    storm = max(storms, key=lambda each: round(each.mean_mm.sum(), 6))
    edges = storm.step_hours / hours_a_unit * np.arange(storm.mean_mm.size + 1)
    axes.stairs(storm.mean_mm, edges, fill=True, color=RAIN)
    axes.invert_yaxis()
    axes.set_ylabel(say("mm in {duration}", duration=duration_label(storm.step_hours)))
    axes.set_title(translated(storm.name), fontsize=8.5)


def _draw_curves(axes: Axes, design: SiteDesign) -> None:
    designed = [(n, flood) for n, flood in enumerate(design.floods) if flood.storm.period]
    longest = max((flood.storm.period or 0 for _, flood in designed), default=100)
    years = max(fit.maxima.size for fit in design.flow_curves.values())
    probability = frequency.gumbel_paper(axes, years, longest)
    looks = {
        "observed": (INK, "o", say("observed")),
        "simulated": ("#8C8C8C", "x", say("simulated")),
    }
    for position, (source, fit) in enumerate(design.flow_curves.items()):
        colour, marker, label = looks[source]
        frequency.draw_maxima(axes, fit.maxima, colour, label, marker)
        abscissa = frequency.reduced_variate(probability)
        axes.plot(abscissa, fit.not_exceeded(probability), color=colour, linewidth=1)
        if position == 0:
            axes.fill_between(abscissa, *fit.limits_at(probability), color=colour, alpha=0.1, lw=0)
    for number, flood in designed:
        abscissa = frequency.reduced_variate(np.array(1 - 1 / (flood.storm.period or 0)))
        least, middle, greatest = flood.largest_m3s[[0, flood.middle, -1]]
        spread = [[middle - least], [greatest - middle]]
        axes.errorbar(abscissa, middle, spread, fmt="D", color=_colour(number), capsize=3, zorder=5)
    highest = [fit.maxima.max() for fit in design.flow_curves.values()]
    highest += [fit.not_exceeded(probability).max() for fit in design.flow_curves.values()]
    axes.set_ylim(0, 1.25 * max(*highest, *(flood.largest_m3s[-1] for flood in design.floods)))
    axes.legend(loc="upper left")
