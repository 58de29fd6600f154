"""The document of `hydrogeo frequency`, with its probability plots."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hydrogeo.analysis.frequency.distributions import DISTRIBUTIONS, METHODS
from hydrogeo.analysis.frequency.fit import FrequencyFit, weibull_positions
from hydrogeo.analysis.frequency.screening import (
    SIGNIFICANCE,
    FrequencyStudy,
    Sample,
    quantile_table,
)
from hydrogeo.core.arrays import Floats
from hydrogeo.core.figures import INK, SERIES_COLOURS, WATER, new_figure, say, translated, written
from hydrogeo.core.messages import Message, joined, message, numeral
from hydrogeo.report import terms
from hydrogeo.report.document import (
    Block,
    Column,
    Document,
    Method,
    Picture,
    Section,
    Table,
    rounded,
)
from hydrogeo.report.layout import study_document
from hydrogeo.report.terms import with_unit
from hydrogeo.stations.parsing.headers import plain

_TESTS = {
    "high_outlier": message("No high outlier (Grubbs-Beck)"),
    "low_outlier": message("No low outlier (Grubbs-Beck)"),
    "trend": message("No trend (Mann-Kendall)"),
    "independence": message("Independent years (Wald-Wolfowitz)"),
}
_TICKS = np.array([1.1, 2, 5, 10, 25, 50, 100, 200, 500, 1000, 10_000, 100_000])
_DISTRIBUTION = Column(message("Distribution"))
_PARAMETERS = {
    "mean": message("mean"),
    "sd": message("standard deviation"),
    "cv": message("coefficient of variation"),
    "skew": message("skew"),
    "location": message("location"),
    "scale": message("scale"),
    "shape": message("shape"),
}
_UNIT = Column(message("Unit"))
_TEST_METHODS = [
    Method(
        message("Goodness of fit"),
        message(
            "Each p-value comes from 499 samples drawn from the fitted curve and fitted again, so "
            "it allows for the fitted parameters. The plot and the standard error place the value "
            "of rank m among n at a return period of (n + 1) / m."
        ),
        "Anderson & Darling (1954); Stute et al. (1993); Weibull (1939)",
    ),
    Method(
        message("Tests of the record"),
        message(
            "Outliers are sought in the logarithms, which that test takes as normal, and are never "
            "removed. Trend and independence are tested on the ranks. All are at 5%."
        ),
        "Grubbs & Beck (1972); Mann (1945); Sen (1968); Wald & Wolfowitz (1943)",
    ),
]


def frequency_document(
    title: str,
    studies: Sequence[FrequencyStudy],
    periods: Floats,
    facts: Mapping[Message, Any],
    max_missing: float,
) -> Document:
    """Lay out a section for each record. `title` names the file or the run."""
    fit = studies[0].fit
    has_one_unit = len({(study.sample.measure, study.sample.unit) for study in studies}) == 1
    methods = curve_methods(fit.distribution, fit.method) + _TEST_METHODS
    if any(study.sample.first_month for study in studies):
        methods.insert(0, year_method(max_missing))
    return study_document(
        title=message("Frequency analysis: {name}", name=title),
        findings=[_finding(study, periods) for study in studies],
        facts={**facts, message("Distribution"): curve_label(fit.distribution, fit.method)},
        sections=[_section(study, periods, has_one_unit) for study in studies],
        methods=methods,
    )


def curve_label(distribution: str, method: str) -> Message:
    """Return a curve's distribution and method in words, such as "Gumbel, by moments"."""
    label = DISTRIBUTIONS[distribution].label
    return message("{distribution}, by {method}", distribution=label, method=METHODS[method])


def year_method(max_missing: float) -> Method:
    """The row of the methods that says how incomplete years are treated."""
    return Method(
        message("Annual maxima"),
        message(
            "A water year starts in the record's driest month, unless another was given, and is "
            "named by the year in which it starts. One that lacks more than {share:.0%} of its "
            "record is left out, unless its maximum is above that of every complete year.",
            share=max_missing,
        ),
    )


def curve_methods(distribution: str, method: str) -> list[Method]:
    """The rows of the methods that say how a curve and its limits are found."""
    sources = {
        "moments": "Kite (1977)",
        "l-moments": "Hosking & Wallis (1997)",
        "likelihood": "Kite (1977)",
    }
    return [
        Method(
            message("Frequency curve"),
            message(
                "{curve}, fitted to the years above zero and scaled by their share of all years. "
                "No value is censored, and no regional or historical information is used.",
                curve=curve_label(distribution, method),
            ),
            f"{sources[method]}; Jennings & Benson (1969)",
        ),
        Method(
            message("Confidence limits"),
            message(
                "The central 90% of 2,000 curves that could have given the record's moments. They "
                "allow for the shortness of the record, but not for errors of measurement or for a "
                "wrong choice of distribution."
            ),
            "Weerahandi (1993)",
        ),
    ]


def _finding(study: FrequencyStudy, periods: Floats) -> Message:
    sample = study.sample
    row = quantile_table(study.fit, periods[periods == (100 if 100 in periods else periods.max())])
    period, estimate, lower, upper = row.iloc[0]
    value = numeral(f"{rounded(estimate)} {sample.unit}".strip())
    return message(
        "{name}, {measure}: {value} for a return period of {period:,g} years, with 90% limits of "
        "{lower} and {upper}, from {years} years.",
        name=sample.name,
        measure=sample.measure,
        value=value,
        period=period,
        lower=rounded(lower),
        upper=rounded(upper),
        years=len(sample.maxima),
    )


def _section(study: FrequencyStudy, periods: Floats, has_one_unit: bool) -> Section:
    sample = study.sample
    # Rain and flow share each sheet, so their units then stand in a column and not in the titles.
    unit = sample.unit if has_one_unit else ""
    value = Column(with_unit(sample.measure if has_one_unit else message("value"), unit))
    labels = {} if has_one_unit else {"unit": sample.unit}
    blocks: list[Block] = [
        _quantiles(study, periods, value, unit, labels),
        Picture(
            "probability",
            message("The record and the fitted curves, on Gumbel's probability paper."),
            partial(_probability_plot, study, periods.max()),
        ),
        _rival_quantiles(study, periods, unit, labels),
        _goodness(study, unit, labels),
        _parameters(study),
        _tests(study),
        Picture("maxima", message("The maximum of each year."), partial(_maxima_chart, sample)),
        _maxima(sample, value, labels),
    ]
    return Section(joined([sample.name, sample.measure], ": "), blocks, site=sample.name)


def _quantiles(
    study: FrequencyStudy, periods: Floats, value: Column, unit: str, labels: dict[str, str]
) -> Table:
    rows = quantile_table(study.fit, periods).assign(probability=1 / periods, **labels)
    columns = {
        "return_period": terms.RETURN_PERIOD,
        "probability": Column(message("Chance in any year")),
        "estimate": value,
        **terms.limit_columns(unit),
        "unit": _UNIT,
    }
    if study.sample.given_unit:
        name, size = study.sample.given_unit
        rows[f"estimate_{plain(name)}"] = rows["estimate"] / size
        columns[f"estimate_{plain(name)}"] = Column(
            message("In the file's unit ({unit})", unit=name)
        )
    note = curve_label(study.fit.distribution, study.fit.method)
    return Table("quantiles", message("Return periods"), rows, columns, note)


def _rival_quantiles(
    study: FrequencyStudy, periods: Floats, unit: str, labels: dict[str, str]
) -> Table:
    rows = [
        {"distribution": DISTRIBUTIONS[name].label, **labels}
        | dict(zip(periods, fit.not_exceeded(1 - 1 / periods), strict=True))
        for name, fit in study.rivals.items()
        if fit is not None
    ]
    columns: dict[Any, Column] = {"distribution": _DISTRIBUTION}
    columns |= {period: Column(with_unit(terms.years_label(period), unit)) for period in periods}
    return Table(
        "distributions",
        message("Every distribution"),
        pd.DataFrame(rows),
        columns | {"unit": _UNIT},
    )


def _goodness(study: FrequencyStudy, unit: str, labels: dict[str, str]) -> Table:
    rows = []
    for name in study.rivals:
        tests = study.goodness.get(name, {})
        verdict = message("cannot be fitted")
        if tests:
            verdict = _verdict(tests["anderson_darling_p"])
        rows.append(
            {"distribution": DISTRIBUTIONS[name].label, "verdict": verdict, **tests, **labels}
        )
    columns = {
        "distribution": _DISTRIBUTION,
        "anderson_darling": Column("Anderson-Darling A²", 3),
        "anderson_darling_p": Column("p (A²)", 3),
        "kolmogorov_smirnov": Column("Kolmogorov-Smirnov D", 3),
        "kolmogorov_smirnov_p": Column("p (D)", 3),
        "standard_error": Column(with_unit(message("standard error of fit"), unit)),
        "unit": _UNIT,
        "verdict": Column(message("By A², at 5%")),
    }
    return Table("goodness", message("Goodness of fit"), pd.DataFrame(rows), columns)


def _parameters(study: FrequencyStudy) -> Table:
    rows = [
        {
            "distribution": DISTRIBUTIONS[name].label,
            "parameter": _parameter_label(parameter),
            "value": value,
        }
        for name, fit in study.rivals.items()
        for parameter, value in (fit.parameters if fit else {}).items()
    ]
    columns = {
        "distribution": _DISTRIBUTION,
        "parameter": Column(message("Parameter")),
        "value": Column(message("Value"), 4),
    }
    note = message("Locations and scales are in the unit of the record, or of its logarithm.")
    return Table(
        "parameters", message("Parameters"), pd.DataFrame(rows), columns, note, is_folded=True
    )


def _parameter_label(name: str) -> Message:
    word, *qualifiers = name.split("_")
    return joined([_PARAMETERS.get(word, word), *qualifiers])


def _tests(study: FrequencyStudy) -> Table:
    rows = []
    for name, label in _TESTS.items():
        row: dict[str, Any] = {"test": label, "verdict": message("cannot be tested")}
        if (finding := study.findings.get(name)) is not None:
            row |= {"statistic": finding.statistic, "p_value": finding.p_value}
            row |= {"about": finding.about, "verdict": _verdict(finding.p_value)}
        rows.append(row)
    columns = {
        "test": Column(message("Assumption")),
        "statistic": Column(message("Statistic"), 3),
        "p_value": Column("p", 3),
        "about": Column(message("The value, or its change a year")),
        "verdict": Column(message("At 5%")),
    }
    return Table("tests", message("Tests of the record"), pd.DataFrame(rows), columns)


def _verdict(p_value: float) -> Message:
    """Say what a test at 5% finds of its assumption."""
    return message("rejected") if p_value < SIGNIFICANCE else message("not rejected")


def _maxima(sample: Sample, value: Column, labels: dict[str, str]) -> Table:
    rows = sample.years.assign(**labels)
    ranks = sample.maxima.rank(method="first", ascending=False)
    rows["return_period"] = (len(ranks) + 1) / ranks
    if "missing_share" in rows:
        rows["missing_pct"] = 100 * rows["missing_share"]
        rows["used"] = pd.Series(
            [message("yes") if each else message("no") for each in rows["is_used"]], rows.index
        )
    columns = {
        "year": Column(message("Year"), is_year=True),
        "row": Column(message("Row")),
        "date": Column(message("Date")),
        "value": value,
        "unit": _UNIT,
        "missing_pct": Column(message("Missing (%)"), 0),
        "used": Column(message("Used")),
        "return_period": Column(message("Plotting position (years)"), 2),
    }
    note = ""
    if sample.first_month:
        note = message(
            "{name}: each year starts in {month}.",
            name=sample.name,
            month=terms.MONTHS[sample.first_month],
        )
    rows = rows.rename_axis("year" if sample.has_years else "row").reset_index()
    return Table("maxima", message("Annual maxima"), rows, columns, note, is_folded=True)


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


def _draw_curve(
    axes: Axes, fit: FrequencyFit, probability: Floats, colour: str, label: str
) -> None:
    """Draw a fitted curve within its limits."""
    abscissa = reduced_variate(probability)
    axes.plot(abscissa, fit.not_exceeded(probability), color=colour, label=label)
    axes.fill_between(abscissa, *fit.limits_at(probability), color=colour, alpha=0.15, linewidth=0)


def _probability_plot(study: FrequencyStudy, longest_period: float) -> Figure:
    """Return the chosen curve with its limits, and beside it every distribution."""
    fit, sample = study.fit, study.sample
    figure = new_figure(9.5, 4.4)
    chosen, rivals = figure.subplots(1, 2, sharey=True)
    for axes in (chosen, rivals):
        probability = gumbel_paper(axes, fit.maxima.size, longest_period)
        draw_maxima(axes, fit.maxima, INK, say("Annual maxima"))
    label = say(
        "{distribution}, with 90% limits", distribution=DISTRIBUTIONS[fit.distribution].label
    )
    _draw_curve(chosen, fit, probability, WATER, label)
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


def _maxima_chart(sample: Sample) -> Figure:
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
