"""The pictures of a sweep, and of the networks that learn ETo."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hydrogeo.report.style import INK, RAIN, SERIES_COLOURS, colours_of, house_style, new_figure

_PANELS_A_ROW = 3
_MEASURES = {
    "correlation": "Correlation with ETo (–)",
    "garson": "Garson's share (–)",
    "permutation": "NSE lost by shuffling (–)",
}


@house_style()
def effects_chart(results: pd.DataFrame, varied: Sequence[str]) -> Figure:
    """For each setting that varies, the validation NSE at each of its values."""
    columns = min(len(varied), _PANELS_A_ROW)
    rows = math.ceil(len(varied) / columns)
    figure, scores = new_figure(0.6 + 3.4 * columns, 0.3 + 2.8 * rows), results["validation_nse"]
    low, high = max(scores.quantile(0.02), min(scores.max() - 0.5, -0.5)), scores.max()
    for number, key in enumerate(varied, start=1):
        axes = figure.add_subplot(rows, columns, number)
        groups = dict(
            sorted(scores.dropna().groupby(results[key]), key=lambda pair: (len(pair[0]), pair[0]))
        )
        axes.boxplot(
            list(groups.values()),
            tick_labels=list(groups),
            patch_artist=True,
            boxprops={"facecolor": RAIN, "linewidth": 0.6},
            medianprops={"color": INK},
            showfliers=False,
        )
        best = [each.max() for each in groups.values()]
        (marks,) = axes.plot(np.arange(len(best)) + 1, best, "D", ms=4, color=SERIES_COLOURS[1])
        margin = 0.05 * (high - low) + 1e-3
        axes.set(xlabel=key, ylabel="Validation NSE (–)", ylim=(low - margin, high + margin))
    figure.legend([marks], ["The best with that value"], loc="outside lower center")
    return figure


@house_style()
def eto_chart(series: pd.DataFrame, importance: pd.DataFrame) -> Figure:
    """Estimates against Penman-Monteith on unseen days, over the inputs' importance."""
    unseen = series[series["period"].isin(["test", "transfer"])].dropna(subset="penman-monteith")
    figure, colours = new_figure(10, 7), colours_of([*importance["model"].unique(), "hargreaves"])
    above, below = figure.subfigures(2, height_ratios=(4, 3))  # type: ignore[misc]
    cases = unseen.groupby(["station", "period"], sort=False)
    for axes, ((station, period), days) in zip(
        above.subplots(1, len(cases), squeeze=False)[0], cases, strict=True
    ):
        for name, colour in reversed(colours.items()):
            axes.scatter(
                days["penman-monteith"], days[name], 5, colour, alpha=0.5, linewidths=0, label=name
            )
        axes.axline((0, 0), slope=1, color=INK, linewidth=0.8)
        axes.set(
            title=f"{station}, {period}",
            xlabel="Penman-Monteith (mm a day)",
            ylabel="Estimate (mm a day)",
        )
        axes.legend(markerscale=3, reverse=True)
    for axes, (measure, label) in zip(
        below.subplots(1, 3, sharey=True), _MEASURES.items(), strict=True
    ):
        table = importance.pivot_table(measure, "input", "model", sort=False)
        for number, (name, values) in enumerate(table.items()):
            height = 0.8 / table.shape[1]
            axes.barh(
                np.arange(len(table)) + (number + 0.5) * height - 0.4,
                values,
                height,
                color=colours[name],
            )
        axes.set(
            xlabel=label,
            yticks=range(len(table)),
            yticklabels=table.index,
            ylim=(len(table) - 0.5, -0.5),
        )
    return figure
