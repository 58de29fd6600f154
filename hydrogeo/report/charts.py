"""The charts of models and their skill: in a run, a prediction, a sweep, and a fit of ETo."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from hydrogeo.core.figures import (
    INK,
    MARKERS,
    RAIN,
    SERIES_COLOURS,
    colours_of,
    house_style,
    label_dates,
    new_figure,
    say,
    translated,
)
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import PENTADS_A_YEAR, TimeStep
from hydrogeo.report import terms
from hydrogeo.samples.split import PERIODS, Split

_FLOODS_SHOWN = 6
_FLOODS_A_ROW = 3
_MOST_DAYS_IN_THICK_LINES = 1000
_DAYS_AROUND_A_PEAK = {"hour": 10, "day": 60, "month": 900}
_PERIOD_SHADES = {"train": "#FFFFFF", "validation": "#E6E6E6", "test": "#FCF1D4"}
_LOWEST_NSE_SHOWN = -1
_SCORE_LABELS = {
    "nse": message("NSE (–)"),
    "relative_error_pct": message("Mean relative error (%)"),
    "tercile_hits": message("Tercile hits (0 to 2)"),
}
_PANELS_A_ROW = 3
_IMPORTANCE_LABELS = {
    "correlation": message("Correlation with ETo (–)"),
    "garson": message("Garson's share (–)"),
    "permutation": message("NSE lost by shuffling (–)"),
}


def around(peak: pd.Timestamp, step: TimeStep) -> slice:
    """Return the dates that show a flood closely."""
    reach = pd.Timedelta(days=_DAYS_AROUND_A_PEAK[step])
    return slice(peak - reach, peak + reach)


def hydrograph_chart(
    flows: pd.DataFrame,
    rain_mm: pd.Series,
    split: Split | None = None,
    limits: pd.DataFrame | None = None,
) -> Figure:
    """Draw the observed and simulated flows under the basin's rain.

    Args:
        flows: In m³/s by date: any column `observed`, and one for each model.
        rain_mm: The basin's mean rain by date.
        split: The periods to shade, if any.
        limits: One model's rows of intervals.csv, to draw as a band.
    """
    figure = new_figure(10, 4.2)
    rain_axes, flow_axes = figure.subplots(2, sharex=True, height_ratios=(1, 3))
    rain_mm = rain_mm.reindex(flows.index)
    rain_axes.fill_between(rain_mm.index, rain_mm, step="mid", color=RAIN, linewidth=0.5)
    rain_axes.set(ylabel=say("Rain (mm)"), ylim=(1.3 * max(rain_mm.max(), 1), 0))
    rain_axes.margins(x=0)

    width = 0.6 if len(flows) > _MOST_DAYS_IN_THICK_LINES else 1.1
    if "observed" in flows:
        flow_axes.plot(flows["observed"], color=INK, linewidth=1.3 * width, label=say("observed"))
    colours = colours_of(flows.columns.drop("observed", errors="ignore"))
    for name, colour in colours.items():
        flow_axes.plot(flows[name], color=colour, linewidth=width, alpha=0.85, label=name)
    if limits is not None:
        _draw_interval(flow_axes, limits, flows.index, colours[limits["model"].iloc[0]])
    flow_axes.set(ylabel=say("Flow (m³/s)"), ylim=(0, None))
    flow_axes.margins(x=0)
    label_dates(flow_axes)

    if split:
        _shade_periods(rain_axes, flow_axes, split, flows.index)
    handles, labels = flow_axes.get_legend_handles_labels()
    legend = figure.legend(handles, labels, loc="outside lower center", ncols=6)
    for line in legend.get_lines():
        line.set_linewidth(2)
    return figure


def _draw_interval(axes: Axes, limits: pd.DataFrame, dates: pd.Index, colour: str) -> None:
    band = limits.set_index("date").reindex(dates)
    label = say("{level:.0%} interval", level=limits["level"].iloc[0])
    axes.fill_between(
        dates, band["lower"], band["upper"], color=colour, alpha=0.2, linewidth=0, label=label
    )


def _shade_periods(rain_axes: Axes, flow_axes: Axes, split: Split, dates: pd.Index) -> None:
    keys = []
    for period in PERIODS:
        shade = _PERIOD_SHADES[period]
        for span in split.spans(period):
            first, last = (min(max(pd.Timestamp(day), dates[0]), dates[-1]) for day in span)
            for axes in (rain_axes, flow_axes):
                axes.axvspan(first, last, color=shade, linewidth=0, zorder=0)
        label = translated(terms.PERIODS[period])
        keys.append(Patch(facecolor=shade, edgecolor="grey", label=label))
    rain_axes.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


def duration_chart(flows: pd.DataFrame, peaks: pd.DataFrame | None) -> Figure:
    """Draw the flow-duration curves of the test days, beside the annual peaks of all years.

    Args:
        flows: In m³/s, with no gap: the column `observed`, and one for each model.
        peaks: The rows of annual_peaks.csv, if the run has any.
    """
    figure = new_figure(10, 3.9)
    duration_axes, peak_axes = figure.subplots(1, 2)
    colours = {"observed": INK, **colours_of(flows.columns.drop("observed"))}
    _draw_durations(duration_axes, flows, colours)
    _draw_peaks(peak_axes, peaks, colours)
    return figure


def _draw_durations(axes: Axes, flows: pd.DataFrame, colours: dict[str, str]) -> None:
    # Weibull's (1939) plotting position: rank / (n + 1).
    exceeded_pct = 100 * np.arange(1, len(flows) + 1) / (len(flows) + 1)
    for name, colour in colours.items():
        label = say("observed") if name == "observed" else name
        falling_m3s = np.sort(flows[name])[::-1]
        axes.plot(exceeded_pct, falling_m3s, color=colour, linewidth=1.3, label=label)
    # A logarithmic axis cannot reach a dry river's zero.
    floor_m3s = max(flows["observed"].min() / 3, flows["observed"].max() * 1e-5, 1e-6)
    axes.set(yscale="log", ylim=(floor_m3s, None), xlim=(0, 100))
    axes.set_title(say("Flow duration, test period"))
    axes.set(xlabel=say("Time with more flow (%)"), ylabel=say("Flow (m³/s)"))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.tick_params("y", which="minor", labelleft=False)
    axes.legend()


def _draw_peaks(axes: Axes, peaks: pd.DataFrame | None, colours: dict[str, str]) -> None:
    axes.set_title(say("Annual peaks; filled in the test period"))
    axes.set(xlabel=say("Observed peak (m³/s)"), ylabel=say("Simulated peak (m³/s)"))
    axes.axline((0, 0), slope=1, color="grey", linewidth=0.8)
    by_model = () if peaks is None else peaks.groupby("model", sort=False)
    for (name, years), marker in zip(by_model, cycle(MARKERS)):
        axes.scatter(
            years["observed"],
            years["simulated"],
            24,
            marker=marker,
            edgecolors=colours[name],
            facecolors=np.where(years["period"] == "test", colours[name], "none"),
        )
        axes.scatter([], [], 24, colours[name], marker=marker, label=name)  # for the legend
        axes.legend()
    highest_m3s = max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.set(xlim=(0, highest_m3s), ylim=(0, highest_m3s))


def relief_chart(hypsometry: pd.DataFrame, profile: pd.DataFrame) -> Figure:
    """Draw a basin's hypsometric curve, beside the profile of its longest flow path."""
    figure = new_figure(10, 3.1)
    curve_axes, profile_axes = figure.subplots(1, 2, sharey=True)
    area_above_pct = 100 - hypsometry["area_below_pct"]
    curve_axes.plot(area_above_pct, hypsometry["elevation_m"], color=SERIES_COLOURS[1])
    curve_axes.set(xlabel=say("Area above (%)"), ylabel=say("Elevation (m)"), xlim=(0, 100))
    profile_axes.plot(profile["distance_km"], profile["elevation_m"], color=SERIES_COLOURS[0])
    profile_axes.set(xlabel=say("Distance from the outlet (km)"), xlim=(0, None))
    return figure


def flood_chart(events: pd.DataFrame) -> Figure:
    """Draw the largest observed floods among rows of events.csv, with each model's and the rain."""
    largest_m3s = events.groupby("event")[["observed", "simulated"]].max()
    peaks_m3s = (
        largest_m3s["observed" if largest_m3s["observed"].count() else "simulated"]
        .dropna()
        .nlargest(_FLOODS_SHOWN)
        .sort_index()
    )
    rows = math.ceil(len(peaks_m3s) / _FLOODS_A_ROW)
    figure = new_figure(10, 2.7 * rows + 0.4)
    figure.get_layout_engine().set(hspace=0.1, wspace=0.08)  # type: ignore[union-attr, call-arg]
    colours = colours_of(events["model"].unique())
    lines: dict[str, Line2D] = {}
    for number, first_day in enumerate(peaks_m3s.index, start=1):
        axes = figure.add_subplot(rows, _FLOODS_A_ROW, number)
        axes.set_title(say("Storm of {day:%Y-%m-%d}", day=first_day))
        lines |= _draw_flood(axes, events[events["event"] == first_day], colours)
    figure.legend(handles=lines.values(), loc="outside lower center", ncols=6)
    return figure


def _draw_flood(axes: Axes, flood: pd.DataFrame, colours: dict[str, str]) -> dict[str, Line2D]:
    """Draw one flood under its storm, and return the line of each series."""
    measured = flood.drop_duplicates("day")
    lines = {}
    (lines["observed"],) = axes.plot(
        measured["day"], measured["observed"], "o-", color=INK, ms=3, label=say("observed")
    )
    for name, days in flood.groupby("model", sort=False):
        (lines[name],) = axes.plot(days["day"], days["simulated"], color=colours[name], label=name)
    highest_m3s = max(flood[["observed", "simulated"]].max(axis=None), 1e-6)
    axes.set_ylim(0, 1.5 * highest_m3s)
    axes.set(xlabel=say("Days from the storm's start"), ylabel=say("Direct runoff (m³/s)"))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    rain_axes = axes.twinx()
    rain_axes.bar(
        measured["day"],
        measured["rain_mm"],
        0.8 * measured["day"].diff().fillna(1).min(),
        color=RAIN,
        alpha=0.7,
    )  # type: ignore[attr-defined]
    rain_axes.set(ylabel=say("Rain (mm)"), ylim=(3.3 * max(measured["rain_mm"].max(), 1), 0))
    return lines


def skill_chart(scores: pd.DataFrame, step: str) -> Figure:
    """Draw the scores of rival forecasters against the lead.

    Args:
        scores: Their rows of metrics.csv, for one period.
        step: What a lead counts: "day" or "pentad".
    """
    figure = new_figure(10, 3.3)
    colours = colours_of(scores["model"].unique())
    panels = dict(zip(_SCORE_LABELS, figure.subplots(1, len(_SCORE_LABELS)), strict=True))
    for score, axes in panels.items():
        for (name, leads), marker in zip(scores.groupby("model", sort=False), cycle(MARKERS)):
            axes.plot(
                leads["lead"], leads[score], marker=marker, ms=3.5, color=colours[name], label=name
            )
        axes.set_xlabel(translated(terms.FORECAST_STEPS[step].lead))
        axes.set_ylabel(translated(_SCORE_LABELS[score]))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    nse_axes = panels["nse"]
    nse_axes.set_ylim(bottom=max(nse_axes.get_ylim()[0], _LOWEST_NSE_SHOWN))
    figure.legend(*nse_axes.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def error_matrix_chart(errors: pd.DataFrame, name: str) -> Figure:
    """Draw one model's rows of forecast_errors.csv, by the pentads of issue and of target."""
    pentads = np.arange(1, PENTADS_A_YEAR + 1)
    errors_pct = errors.pivot_table("relative_error_pct", "start_pentad", "target_pentad")
    errors_pct = errors_pct.reindex(pentads, columns=pentads)
    highest_pct = errors["relative_error_pct"].quantile(0.95)
    figure = new_figure(5.6, 4.5)
    axes = figure.subplots()
    mesh = axes.pcolormesh(pentads, pentads, errors_pct, vmin=0, vmax=highest_pct)
    axes.set(title=name, aspect="equal")
    axes.set(xlabel=say("Target (pentad of the year)"), ylabel=say("Start (pentad of the year)"))
    figure.colorbar(mesh, label=say("Mean relative error (%)"), extend="max", shrink=0.8)
    return figure


@house_style()
def effects_chart(results: pd.DataFrame, varied: Sequence[str]) -> Figure:
    """Draw, for each setting that a sweep varied, the validation NSE at each of its values."""
    columns = min(len(varied), _PANELS_A_ROW)
    rows = math.ceil(len(varied) / columns)
    figure = new_figure(0.6 + 3.4 * columns, 0.3 + 2.8 * rows)
    nse = results["validation_nse"]
    highest = nse.max()
    lowest = max(nse.quantile(0.02), min(highest - 0.5, -0.5))  # a few failures set no scale
    margin = 0.05 * (highest - lowest) + 1e-3
    for number, setting in enumerate(varied, start=1):
        axes = figure.add_subplot(rows, columns, number)
        best_marks = _draw_effect(axes, nse.dropna(), results[setting])
        axes.set(xlabel=setting, ylabel=say("Validation NSE (–)"))
        axes.set_ylim(lowest - margin, highest + margin)
    figure.legend([best_marks], [say("The best with that value")], loc="outside lower center")
    return figure


def _draw_effect(axes: Axes, nse: pd.Series, setting: pd.Series) -> Line2D:
    """Draw a box for each value of a setting, and return the marks of the best scores."""
    by_value = dict(list(nse.groupby(setting)))
    values = sorted(by_value, key=lambda text: (len(text), text))  # "8" comes before "16"
    scores = [by_value[value] for value in values]
    axes.boxplot(
        scores,
        tick_labels=values,
        showfliers=False,
        patch_artist=True,
        boxprops={"facecolor": RAIN, "linewidth": 0.6},
        medianprops={"color": INK},
    )
    best = [each.max() for each in scores]
    return axes.plot(np.arange(len(best)) + 1, best, "D", ms=4, color=SERIES_COLOURS[1])[0]


@house_style()
def eto_chart(series: pd.DataFrame, importance: pd.DataFrame) -> Figure:
    """Draw the estimates against Penman-Monteith on unseen days, over the inputs' importance."""
    unseen = series[series["period"].isin(["test", "transfer"])].dropna(subset="penman-monteith")
    colours = colours_of([*importance["model"].unique(), "hargreaves"])
    figure = new_figure(10, 7)
    above, below = figure.subfigures(2, height_ratios=(4, 3))  # type: ignore[misc]

    cases = unseen.groupby(["station", "period"], sort=False)
    panels = above.subplots(1, len(cases), squeeze=False)[0]
    for axes, ((station, period), days) in zip(panels, cases, strict=True):
        _draw_estimates(axes, days, colours)
        axes.set_title(f"{station}, {translated(terms.PERIODS.get(period, period))}")

    panels = below.subplots(1, len(_IMPORTANCE_LABELS), sharey=True)
    for axes, (measure, label) in zip(panels, _IMPORTANCE_LABELS.items(), strict=True):
        _draw_bars(axes, importance.pivot_table(measure, "input", "model", sort=False), colours)
        axes.set_xlabel(translated(label))
    return figure


def _draw_estimates(axes: Axes, days: pd.DataFrame, colours: dict[str, str]) -> None:
    reference_mm = days["penman-monteith"]
    for name, colour in reversed(colours.items()):
        axes.scatter(reference_mm, days[name], 5, colour, alpha=0.5, linewidths=0, label=name)
    axes.axline((0, 0), slope=1, color=INK, linewidth=0.8)
    axes.set(xlabel=say("Penman-Monteith (mm a day)"), ylabel=say("Estimate (mm a day)"))
    axes.legend(markerscale=3, reverse=True)


def _draw_bars(axes: Axes, table: pd.DataFrame, colours: dict[str, str]) -> None:
    """Draw a group of bars for each input, which is a row, with one bar for each model."""
    group_height = 0.8
    bar_height = group_height / table.shape[1]
    rows = np.arange(len(table))
    for number, (name, values) in enumerate(table.items()):
        centres = rows + (number + 0.5) * bar_height - group_height / 2
        axes.barh(centres, values, bar_height, color=colours[name])
    axes.set(yticks=rows, yticklabels=table.index, ylim=(len(table) - 0.5, -0.5))
