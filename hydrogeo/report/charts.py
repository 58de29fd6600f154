"""Hydrographs under hyetographs, their durations and peaks, floods, and relief."""

import math
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from hydrogeo.report.style import INK, RAIN, SERIES_COLOURS, colours_of, new_figure
from hydrogeo.samples.split import PERIODS, Split

_FLOODS_SHOWN, _FLOODS_A_ROW = 6, 3
_PERIOD_SHADES = {"train": "#FFFFFF", "validation": "#E6E6E6", "test": "#FCF1D4"}


def hydrograph_chart(
    flows: pd.DataFrame,
    rain_mm: pd.Series,
    split: Split | None = None,
    limits: pd.DataFrame | None = None,
) -> Figure:
    """Flows indexed by date under the basin's rain; with a split, its periods are marked.

    `limits` are the rows of one model in intervals.csv.
    """
    figure = new_figure(10, 4.2)
    above, below = figure.subplots(2, sharex=True, height_ratios=(1, 3))
    rain_mm = rain_mm.reindex(flows.index)
    above.fill_between(rain_mm.index, rain_mm, step="mid", color=RAIN, linewidth=0.5)
    above.set(ylabel="Rain (mm)", ylim=(1.3 * max(rain_mm.max(), 1), 0))
    width = 0.6 if len(flows) > 1000 else 1.1
    below.plot(flows["observed"], color=INK, linewidth=1.3 * width, label="observed")
    colours = colours_of(flows.columns.drop("observed"))
    for name, colour in colours.items():
        below.plot(flows[name], color=colour, linewidth=width, alpha=0.85, label=name)
    if limits is not None:
        band, (name, level) = (
            limits.set_index("date").reindex(flows.index),
            limits[["model", "level"]].iloc[0],
        )
        look = {
            "color": colours[name],
            "alpha": 0.2,
            "linewidth": 0,
            "label": f"{level:.0%} interval",
        }
        below.fill_between(band.index, band["lower"], band["upper"], **look)
    below.set(ylabel="Flow (m³/s)", ylim=(0, None))
    below.margins(x=0)
    above.margins(x=0)
    below.xaxis.set_major_formatter(dates.ConciseDateFormatter(below.xaxis.get_major_locator()))
    spans = [(period, span) for period in PERIODS for span in split.spans(period)] if split else []
    for period, span in spans:
        first, last = (min(max(pd.Timestamp(day), flows.index[0]), flows.index[-1]) for day in span)
        look = {"color": _PERIOD_SHADES[period], "linewidth": 0, "zorder": 0}
        above.axvspan(first, last, **look)
        below.axvspan(first, last, **look)
    keys = [
        Patch(facecolor=_PERIOD_SHADES[period], edgecolor="grey", label=period)
        for period in PERIODS
    ]
    if spans:
        above.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    legend = figure.legend(*below.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    for line in legend.get_lines():
        line.set_linewidth(2)
    return figure


def duration_chart(flows: pd.DataFrame, peaks: pd.DataFrame | None) -> Figure:
    """The flow-duration curves of some days, beside the annual peaks of all years."""
    figure = new_figure(10, 3.9)
    left, right = figure.subplots(1, 2)
    colours = {"observed": INK, **colours_of(flows.columns.drop("observed"))}
    exceeded_pct = 100 * np.arange(1, len(flows) + 1) / (len(flows) + 1)
    for name, colour in colours.items():
        left.plot(exceeded_pct, np.sort(flows[name])[::-1], color=colour, linewidth=1.3, label=name)
    floor_m3s = max(flows["observed"].min() / 3, flows["observed"].max() * 1e-5, 1e-6)
    left.set(
        yscale="log", ylim=(floor_m3s, None), xlim=(0, 100), title="Flow duration, test period"
    )
    left.set(xlabel="Days with more flow (%)", ylabel="Flow (m³/s)")
    left.yaxis.set_major_formatter("{x:g}")
    left.tick_params("y", which="minor", labelleft=False)
    left.legend()
    right.set(title="Annual peaks; filled in the test period")
    right.set(xlabel="Observed peak (m³/s)", ylabel="Simulated peak (m³/s)")
    right.axline((0, 0), slope=1, color="grey", linewidth=0.8)
    by_model = () if peaks is None else peaks.groupby("model", sort=False)
    for (name, own), marker in zip(by_model, cycle("os^Dv")):
        fills = np.where(own["period"] == "test", colours[name], "none")
        right.scatter(
            own["observed"],
            own["simulated"],
            24,
            marker=marker,
            edgecolors=colours[name],
            facecolors=fills,
        )
        right.scatter([], [], 24, colours[name], marker=marker, label=name)
        right.legend()
    highest_m3s = max(right.get_xlim()[1], right.get_ylim()[1])
    right.set(xlim=(0, highest_m3s), ylim=(0, highest_m3s))
    return figure


def relief_chart(hypsometry: pd.DataFrame, profile: pd.DataFrame) -> Figure:
    """The hypsometric curve, beside the profile of the longest flow path."""
    figure = new_figure(10, 3.1)
    left, right = figure.subplots(1, 2, sharey=True)
    left.plot(
        100 - hypsometry["area_below_pct"], hypsometry["elevation_m"], color=SERIES_COLOURS[1]
    )
    left.set(xlabel="Area above (%)", ylabel="Elevation (m)", xlim=(0, 100))
    right.plot(profile["distance_km"], profile["elevation_m"], color=SERIES_COLOURS[0])
    right.set(xlabel="Distance from the outlet (km)", xlim=(0, None))
    return figure


def flood_chart(events: pd.DataFrame) -> Figure:
    """The largest observed floods in a table of events, with each model's answer and the rain."""
    peaks = events.groupby("event")["observed"].max().nlargest(_FLOODS_SHOWN).sort_index()
    rows = math.ceil(len(peaks) / _FLOODS_A_ROW)
    figure = new_figure(10, 2.7 * rows + 0.4)
    figure.get_layout_engine().set(hspace=0.1, wspace=0.08)  # type: ignore[union-attr, call-arg]
    colours = colours_of(events["model"].unique())
    lines = {}
    for number, first_day in enumerate(peaks.index):
        axes = figure.add_subplot(rows, _FLOODS_A_ROW, number + 1)
        flood = events[events["event"] == first_day]
        measured = flood.drop_duplicates("day")
        (lines["observed"],) = axes.plot(
            measured["day"], measured["observed"], "o-", color=INK, ms=3
        )
        for name, answer in flood.groupby("model", sort=False):
            (lines[name],) = axes.plot(answer["day"], answer["simulated"], color=colours[name])
        highest_m3s = max(flood[["observed", "simulated"]].max(axis=None), 1e-6)
        axes.set(title=f"Storm of {first_day:%Y-%m-%d}", ylim=(0, 1.5 * highest_m3s))
        axes.set(xlabel="Days from the storm's start", ylabel="Direct runoff (m³/s)")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        rain = axes.twinx()
        rain.bar(measured["day"], measured["rain_mm"], color=RAIN, alpha=0.7)  # type: ignore[attr-defined]
        rain.set(ylabel="Rain (mm)", ylim=(3.3 * max(measured["rain_mm"].max(), 1), 0))
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=6)
    return figure
