"""Hydrographs under hyetographs, floods, and relief."""

import math
from itertools import cycle

import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hydrogeo.report.style import INK, RAIN, SERIES_COLOURS, new_figure
from hydrogeo.samples.split import PERIODS, Split

_FLOODS_SHOWN, _FLOODS_A_ROW = 6, 3


def hydrograph_chart(flows: pd.DataFrame, rain_mm: pd.Series, split: Split | None = None) -> Figure:
    """Flows indexed by date under the basin's rain; with a split, its periods are marked."""
    figure = new_figure(10, 4.2)
    above, below = figure.subplots(2, sharex=True, height_ratios=(1, 3))
    rain_mm = rain_mm.reindex(flows.index)
    above.fill_between(rain_mm.index, rain_mm, step="mid", color=RAIN, linewidth=0.5)
    above.set(ylabel="Rain (mm)", ylim=(1.3 * max(rain_mm.max(), 1), 0))
    width = 0.6 if len(flows) > 1000 else 1.1
    below.plot(flows["observed"], color=INK, linewidth=1.3 * width, label="observed")
    for name, colour in zip(flows.columns.drop("observed"), cycle(SERIES_COLOURS)):
        below.plot(flows[name], color=colour, linewidth=width, alpha=0.85, label=name)
    below.set(ylabel="Flow (m³/s)", ylim=(0, None))
    below.margins(x=0)
    above.margins(x=0)
    below.xaxis.set_major_formatter(dates.ConciseDateFormatter(below.xaxis.get_major_locator()))
    for period in PERIODS if split else ():
        days = flows.index[split.covers(period, flows.index)]  # type: ignore[union-attr]
        above.text(
            days[len(days) // 2], 1.05, period, ha="center", transform=above.get_xaxis_transform()
        )
        for axes in (above, below):
            for day in days[[0, -1]]:
                axes.axvline(day, color="grey", linestyle=":", linewidth=0.9)
    legend = figure.legend(loc="outside lower center", ncols=6)
    for line in legend.get_lines():
        line.set_linewidth(2)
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
    colours = dict(zip(events["model"].unique(), cycle(SERIES_COLOURS)))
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
