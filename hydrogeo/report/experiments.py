"""The pictures of a sweep, and of the neural networks that learn ETo."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hydrogeo.core.figures import (
    INK,
    RAIN,
    SERIES_COLOURS,
    colours_of,
    house_style,
    new_figure,
    say,
    translated,
)
from hydrogeo.core.messages import message
from hydrogeo.report import terms

_PANELS_A_ROW = 3
_IMPORTANCE_LABELS = {
    "correlation": message("Correlation with ETo (–)"),
    "garson": message("Garson's share (–)"),
    "permutation": message("NSE lost by shuffling (–)"),
}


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
