"""The skill of forecasts by lead, and their errors by season."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hydrogeo.core.messages import message
from hydrogeo.core.timestep import PENTADS_A_YEAR
from hydrogeo.report import terms
from hydrogeo.report.language import say, translated
from hydrogeo.report.style import MARKERS, colours_of, new_figure

_LOWEST_NSE_SHOWN = -1
_SCORE_LABELS = {
    "nse": message("NSE (–)"),
    "relative_error_pct": message("Mean relative error (%)"),
    "tercile_hits": message("Tercile hits (0 to 2)"),
}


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
