"""Probability plots, and the maxima year by year."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hydrogeo.analysis.frequency.distributions import DISTRIBUTIONS
from hydrogeo.analysis.frequency.fit import FrequencyFit
from hydrogeo.analysis.frequency.goodness import weibull_positions
from hydrogeo.analysis.frequency.study import FrequencyStudy, Sample
from hydrogeo.core.arrays import Floats
from hydrogeo.report.language import say, translated, written
from hydrogeo.report.studies.terms import with_unit
from hydrogeo.report.style import INK, SERIES_COLOURS, WATER, new_figure

_TICKS = np.array([1.1, 2, 5, 10, 25, 50, 100, 200, 500, 1000, 10_000, 100_000])


def reduced_variate(probability: Floats) -> Floats:
    """The abscissa of Gumbel's paper, on which his distribution is a straight line."""
    return -np.log(-np.log(probability))


def gumbel_paper(axes: Axes, record_years: int, longest_period: float) -> Floats:
    """Mark an x axis in return periods, and return the probabilities at which to draw a curve."""
    longest = max(longest_period, record_years + 1)
    first, last = reduced_variate(np.array([1 / (record_years + 1), 1 - 1 / longest]))
    left, right = first - 0.15, last + 0.3
    axes.set_xticks(reduced_variate(1 - 1 / _TICKS), [written(f"{period:,g}") for period in _TICKS])
    axes.set(xlim=(left, right), xlabel=say("Return period (years)"))
    axes.grid(linewidth=0.3)
    return np.exp(-np.exp(-np.linspace(left, right, 60)))


def draw_maxima(axes: Axes, maxima: Floats, colour: str, label: str, marker: str = "o") -> None:
    """Draw each year's value at its plotting position."""
    positions = reduced_variate(weibull_positions(maxima.size))
    axes.plot(positions, np.sort(maxima), marker, ms=3.5, color=colour, label=label, zorder=4)


def draw_curve(axes: Axes, fit: FrequencyFit, probability: Floats, colour: str, label: str) -> None:
    """Draw a fitted curve within its limits."""
    abscissa = reduced_variate(probability)
    axes.plot(abscissa, fit.not_exceeded(probability), color=colour, label=label)
    axes.fill_between(abscissa, *fit.limits_at(probability), color=colour, alpha=0.15, linewidth=0)


def probability_plot(study: FrequencyStudy, longest_period: float) -> Figure:
    """The chosen curve with its limits, and beside it every distribution."""
    fit, sample = study.fit, study.sample
    figure = new_figure(9.5, 4.4)
    chosen, rivals = figure.subplots(1, 2, sharey=True)
    for axes in (chosen, rivals):
        probability = gumbel_paper(axes, fit.maxima.size, longest_period)
        draw_maxima(axes, fit.maxima, INK, say("Annual maxima"))
    label = say(
        "{distribution}, with 90% limits", distribution=DISTRIBUTIONS[fit.distribution].label
    )
    draw_curve(chosen, fit, probability, WATER, label)
    for number, (name, rival) in enumerate(study.rivals.items()):
        if rival is not None:
            rivals.plot(
                reduced_variate(probability),
                rival.not_exceeded(probability),
                "-" if number < len(SERIES_COLOURS) else "--",
                color=SERIES_COLOURS[number % len(SERIES_COLOURS)],
                linewidth=1,
                label=translated(DISTRIBUTIONS[name].label),
            )
    highest = max(fit.maxima.max(), fit.not_exceeded(probability).max())
    chosen.set(ylim=(0, 1.5 * highest), ylabel=translated(with_unit(sample.measure, sample.unit)))
    chosen.legend(loc="upper left")
    rivals.legend(loc="upper left", fontsize=8)
    figure.suptitle(translated(sample.name))
    return figure


def maxima_chart(sample: Sample) -> Figure:
    """Each year's maximum, with the years that were left out as hollow bars."""
    figure = new_figure(9.5, 2.9)
    axes = figure.subplots()
    axes.bar(sample.maxima.index, sample.maxima, color=WATER)
    left_out = sample.years.loc[~sample.years["is_used"], "value"]
    if len(left_out):
        label = say("Incomplete, and left out")
        axes.bar(left_out.index, left_out, fill=False, edgecolor=INK, linewidth=0.6, label=label)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel(say("Year") if sample.has_years else say("Row"))
    axes.set(
        ylabel=translated(with_unit(sample.measure, sample.unit)), title=translated(sample.name)
    )
    return figure
