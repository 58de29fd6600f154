"""The document of `hydrogeo availability`, with its chart and its methods."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from hydrogeo.analysis.availability.statistics import (
    DURATION,
    MEAN,
    PERSISTENCE,
    Q7_10,
    EcologicalRule,
)
from hydrogeo.analysis.availability.supply import Availability, ModelError
from hydrogeo.core.figures import (
    INK,
    MARKERS,
    SERIES_COLOURS,
    WATER,
    new_figure,
    say,
    translated,
    written,
)
from hydrogeo.core.messages import Message, capitalised, joined, message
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

_FLOW = Column(message("Flow (m³/s)"))
_MONTH = Column(message("Month"))
_SOURCE = Column(message("Observed or simulated"))
_LIMITS = terms.limit_columns("m³/s")
_ESTIMATE = {"estimate": _FLOW, **_LIMITS, "source": _SOURCE}
_OBSERVED, _SIMULATED = message("observed"), message("simulated")


def availability_document(
    title: str,
    results: Sequence[Availability],
    error: ModelError | None,
    rule: EcologicalRule | None,
    persistence_pct: float,
    facts: Mapping[Message, Any],
) -> Document:
    """Lay out a section for each site, and one on the model's error. `title` names the run."""
    sections = [_section(result, persistence_pct) for result in results]
    if error is not None:
        sections.append(_error_section(error))
    ecological = rule.label if rule else message("no rule was given")
    return study_document(
        title=message("Water availability: {name}", name=title),
        findings=[text for result in results for text in _findings(result, persistence_pct)],
        facts={**facts, message("Ecological flow"): ecological},
        sections=sections,
        methods=_availability_methods(rule, persistence_pct),
    )


def _source(result: Availability) -> Message:
    if 0 < result.simulated_share < 1:
        return message("observed, with {share:.0%} simulated", share=result.simulated_share)
    return _SIMULATED if result.simulated_share else _OBSERVED


def _findings(result: Availability, persistence_pct: float) -> list[Message]:
    estimates = result.statistics["estimate"]
    supply = estimates.xs((PERSISTENCE, persistence_pct), level=[0, 2])
    findings = [
        message(
            "{name} ({source}; {years} years): the mean flow is {mean} m³/s and Q95 is {q95} m³/s. "
            "At {pct:g}% persistence the driest month is {month}, with {flow} m³/s.",
            name=result.site.name,
            source=_source(result),
            years=result.years,
            mean=rounded(estimates[MEAN, 0, 0]),
            q95=rounded(estimates[DURATION, 0, 95]),
            pct=persistence_pct,
            month=terms.MONTHS[supply.idxmin()],
            flow=rounded(supply.min()),
        )
    ]
    if result.balance is not None and "demand_m3s" in result.balance:
        balance = result.balance.query("balance_m3s < 0 and demand_m3s > 0")
        short = [terms.MONTHS[month] for month in balance.index]
        verdict = message("{name}: the demand is met in every month.", name=result.site.name)
        if short:
            verdict = message(
                "{name}: the demand is not met in {months}.",
                name=result.site.name,
                months=joined(short),
            )
        findings.append(verdict)
    return findings


def _section(result: Availability, persistence_pct: float) -> Section:
    source = _source(result)
    rows = result.statistics.assign(source=_repeated(source, result.statistics)).reset_index()
    by_statistic = dict(list(rows.groupby("statistic")))
    persistence = by_statistic[PERSISTENCE].assign(
        month=lambda each: each["month"].map(_month_name)
    )
    exceedance = {"exceedance_pct": Column(message("Time exceeded (%)"), is_as_given=True)}
    blocks: list[Block] = [
        _key_flows(result, source),
        Picture(
            "availability",
            message("Monthly flows by persistence, and the duration curve with its 90% limits."),
            partial(_availability_chart, result, persistence_pct, source),
        ),
        _persistence(result, source),
        Table(
            "persistence_limits",
            message("Limits of the persistences"),
            persistence,
            {
                "month": _MONTH,
                "exceedance_pct": Column(message("Persistence (%)"), is_as_given=True),
            }
            | _ESTIMATE,
            is_folded=True,
        ),
        *_needs(result, persistence_pct, source),
        Table(
            "duration",
            message("Duration curve"),
            by_statistic[DURATION],
            exceedance | _ESTIMATE,
            is_folded=True,
        ),
        _year_by_month(result),
        _months(result),
    ]
    name, area_km2 = result.site.name, result.site.area_km2
    title = name if np.isnan(area_km2) else joined([name, joined([rounded(area_km2), "km²"], " ")])
    return Section(title, blocks, site=name)


def _repeated(text: Message, table: pd.DataFrame) -> pd.Series:
    """One message on every row. Assigned as it is, it would become plain text."""
    return pd.Series([text] * len(table), table.index, dtype=object)


def _month_name(month: int) -> Message:
    return capitalised(terms.MONTHS[month])


def _key_flows(result: Availability, source: Message) -> Table:
    labels = {
        (MEAN, 0, 0): message("Mean"),
        (DURATION, 0, 50): "Q50",
        (DURATION, 0, 90): "Q90",
        (DURATION, 0, 95): "Q95",
        (Q7_10, 0, 0): "Q7,10",
    }
    rows = [
        {"statistic": label, **result.statistics.loc[key], "source": source, "years": result.years}
        for key, label in labels.items()
        if key in result.statistics.index
    ]
    columns = {
        "statistic": Column(message("Statistic")),
        **_ESTIMATE,
        "years": Column(message("Years")),
    }
    return Table("summary", message("Mean and low flows"), pd.DataFrame(rows), columns)


def _persistence(result: Availability, source: Message) -> Table:
    estimates = result.statistics["estimate"]
    rows = estimates[PERSISTENCE].unstack().rename(columns=lambda pct: f"q{pct:g}")
    columns = {"month": _MONTH, "mean": Column(terms.with_unit(message("Mean"), "m³/s"))}
    columns |= {key: Column(f"{key[1:]}% (m³/s)") for key in rows}
    rows["mean"] = estimates[MEAN].droplevel("exceedance_pct")
    rows = rows.assign(
        month=rows.index.to_series().map(_month_name), source=_repeated(source, rows)
    )
    note = message("The monthly mean flow that is equalled or exceeded in each share of the years.")
    return Table(
        "persistence", message("Monthly persistence"), rows, columns | {"source": _SOURCE}, note
    )


def _needs(result: Availability, persistence_pct: float, source: Message) -> list[Table]:
    """The balance and the ecological flow, where there are any."""

    def labelled(rows: pd.DataFrame) -> pd.DataFrame:
        months = rows.index.to_series().map(_month_name)
        return rows.assign(month=months, source=_repeated(source, rows))

    tables = []
    if result.balance is not None:
        columns = {
            "month": _MONTH,
            "supply_m3s": Column(message("Supply at {pct:g}% (m³/s)", pct=persistence_pct)),
            "ecological_m3s": Column(terms.with_unit(message("Ecological flow"), "m³/s")),
            "demand_m3s": Column(terms.with_unit(message("Demand"), "m³/s")),
            "balance_m3s": Column(terms.with_unit(message("Balance"), "m³/s")),
            **_LIMITS,
            "balance_hm3": Column(terms.with_unit(message("Balance"), "hm³")),
            "years_met_pct": Column(message("Years with enough (%)"), 0),
            "source": _SOURCE,
        }
        note = message("A negative balance is a deficit. Its limits are those of the supply.")
        tables.append(Table("balance", message("Balance"), labelled(result.balance), columns, note))
    if result.ecological_m3s is not None:
        rows, columns = labelled(result.ecological_m3s), {"month": _MONTH} | _ESTIMATE
        tables.append(
            Table("ecological", message("Ecological flow"), rows, columns, is_folded=True)
        )
    return tables


def _year_by_month(result: Availability) -> Table:
    dates = result.months.index
    months = result.months.set_index([dates.year.rename("year"), dates.month])
    rows = months["flow_m3s"].unstack().reindex(columns=list(terms.MONTHS))
    is_simulated = months["is_simulated"].astype(float).unstack().reindex(columns=rows.columns)
    days = pd.Series(dates.days_in_month, months.index).unstack().reindex(columns=rows.columns)
    rows["mean"] = (rows * days).sum(axis=1, skipna=False) / days.sum(axis=1)
    rows["source"] = pd.Series(
        [_sources_of_year(year) for _, year in is_simulated.iterrows()], rows.index
    )
    columns: dict[Any, Column] = {"year": Column(message("Year"), is_year=True)}
    columns |= {
        month: Column(terms.with_unit(terms.MONTHS[month], "m³/s")) for month in terms.MONTHS
    }
    columns |= {"mean": Column(terms.with_unit(message("Mean"), "m³/s")), "source": _SOURCE}
    return Table(
        "year_by_month",
        message("Year by month"),
        rows.reset_index(),
        columns,
        note=message("Monthly mean flows. Those in italics are simulated, and the rest observed."),
        marked=is_simulated == 1,
        is_folded=True,
    )


def _sources_of_year(is_simulated: pd.Series) -> Message:
    known = is_simulated.dropna().astype(bool)
    if known.all() or not known.any():
        return _SIMULATED if known.all() else _OBSERVED
    return message("simulated: {months}", months=", ".join(map(str, known.index[known])))


def _months(result: Availability) -> Table:
    rows = result.months.rename_axis("date").reset_index()
    rows["source"] = pd.Series([_SIMULATED if each else _OBSERVED for each in rows["is_simulated"]])
    columns = {
        "date": _MONTH,
        "flow_m3s": _FLOW,
        **_LIMITS,
        "volume_hm3": Column(message("Volume (hm³)")),
        "source": _SOURCE,
    }
    note = message("An observed month has no limits, as the gauge's own error is not known.")
    return Table("months", message("Monthly flows"), rows, columns, note, is_on_page=False)


def _error_section(error: ModelError) -> Section:
    rows = []
    for site, pairs in error.pairs.items():
        errors_pct = 100 * (pairs["simulated"] / pairs["observed"].where(pairs["observed"] > 0) - 1)
        monthly_pct = errors_pct.xs((PERSISTENCE, 75), level=[0, 2]).dropna()
        rows.append(
            {
                "site": site,
                "mean_pct": errors_pct[MEAN, 0, 0],
                "monthly_75_pct": monthly_pct.abs().median(),
                "q95_pct": errors_pct[DURATION, 0, 95],
                "q7_10_pct": errors_pct.get((Q7_10, 0, 0), np.nan),
            }
        )
    columns = {
        "site": terms.SITE,
        "mean_pct": Column(terms.with_unit(message("Mean"), "%"), 0),
        "monthly_75_pct": Column(message("Monthly flows at 75%, median size (%)"), 0),
        "q95_pct": Column("Q95 (%)", 0),
        "q7_10_pct": Column("Q7,10 (%)", 0),
    }
    note = message("Simulated less observed, in a period that the model was not fitted to.")
    if error.is_left_out:
        note = message("Simulated less observed, by a model that never saw that gauge.")
    table = Table("model_error", message("Errors at the gauges"), pd.DataFrame(rows), columns, note)
    return Section(message("How far to trust the simulated flows"), [table])


def _availability_chart(result: Availability, persistence_pct: float, source: str) -> Figure:
    """Draw the monthly persistences with the demand, and the duration curve with its limits."""
    figure = new_figure(9.5, 4.2)
    monthly, duration = figure.subplots(1, 2, width_ratios=(4, 3))
    _draw_months(monthly, result, persistence_pct)
    _draw_duration(duration, result)
    figure.legend(*monthly.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(f"{translated(result.site.name)} ({translated(source)})")
    return figure


def _draw_months(axes: Axes, result: Availability, persistence_pct: float) -> None:
    by_persistence = result.statistics.loc[PERSISTENCE].groupby("exceedance_pct")
    for number, (pct, rows) in enumerate(by_persistence):
        colour, marker = SERIES_COLOURS[number], MARKERS[number % len(MARKERS)]
        label = say("{pct:g}% persistence", pct=pct)
        axes.plot(
            list(terms.MONTHS), rows["estimate"], marker=marker, ms=3.5, color=colour, label=label
        )
        if pct == persistence_pct:
            limits = rows["lower"], rows["upper"]
            label = say("90% limits at {pct:g}%", pct=pct)
            axes.fill_between(
                list(terms.MONTHS), *limits, color=colour, alpha=0.15, lw=0, label=label
            )
    if result.balance is not None:
        bottom = np.zeros(len(terms.MONTHS))
        needs = {
            "ecological_m3s": (say("Ecological flow"), "#BFE3D0"),
            "demand_m3s": (say("Demand"), "#C8C8C8"),
        }
        for name, (label, colour) in needs.items():
            if name in result.balance:
                heights = result.balance[name].to_numpy()
                axes.bar(
                    list(terms.MONTHS), heights, 0.6, bottom, color=colour, label=label, zorder=0
                )
                bottom = bottom + heights
    axes.set_xticks(list(terms.MONTHS), [translated(name)[:3] for name in terms.MONTHS.values()])
    axes.set(ylabel=say("Monthly mean flow (m³/s)"), ylim=(0, None))


def _draw_duration(axes: Axes, result: Availability) -> None:
    rows = result.statistics.loc[DURATION].droplevel("month")
    axes.plot(rows.index, rows["estimate"], color=WATER)
    axes.fill_between(rows.index, rows["lower"], rows["upper"], color=WATER, alpha=0.15, lw=0)
    axes.plot(95, rows.loc[95, "estimate"], "o", ms=4, color=INK)
    axes.annotate(
        "Q95", (95, rows.loc[95, "estimate"]), (-6, -10), textcoords="offset points", ha="right"
    )
    if rows["estimate"].min() > 0:
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(rows["lower"].min(), rows["estimate"].min() / 5) / 1.3)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=15))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda flow_m3s, _: written(f"{flow_m3s:,g}")))
        axes.yaxis.set_minor_formatter(NullFormatter())
    is_monthly = result.site.step_hours is None
    axes.set_ylabel(
        say("Monthly mean flow (m³/s)") if is_monthly else say("Daily mean flow (m³/s)")
    )
    axes.set(xlabel=say("Time exceeded (%)"), xlim=(0, 100))
    axes.grid(linewidth=0.3)


def _availability_methods(rule: EcologicalRule | None, persistence_pct: float) -> list[Method]:
    """Return the rows of the table of methods and sources."""
    methods = [
        Method(
            message("Observed or simulated"),
            message(
                "A gauge with ten values of every calendar month is used alone. A shorter one is "
                "completed with the simulation, less its first year. A month counts if it lacks no "
                "more than a tenth of its days. Flows are as the river runs, with the uses that it "
                "already has: they are not naturalised."
            ),
        ),
        Method(
            message("Monthly persistence"),
            message(
                "The value of rank m among a calendar month's n means is exceeded in m / (n + 1) "
                "of the years. Beyond the driest year the curve goes on as a lognormal one. The "
                "limits are those of that order statistic."
            ),
            "Weibull (1939); Hutson (1999)",
        ),
        Method(
            message("Duration curve"),
            message(
                "Of all the record's flows, with each season weighted as in a whole year. Q95 is "
                "exceeded 95% of the time. The limits come from resampling whole years."
            ),
            "Searcy (1959); Hesterberg (2015)",
        ),
        Method(
            message("Low flow, Q7,10"),
            message(
                "The lowest 7-day mean of one year in ten: log-Pearson III by moments, with dry "
                "years set apart, on years that start in the wettest month. Where too few values "
                "differ for a fit, it is read from their ranks."
            ),
            "Riggs (1972); Jennings & Benson (1969)",
        ),
        Method(
            message("Confidence limits"),
            message(
                "They allow for the length of the record and, for simulated flows, for the model's "
                "error in the same statistic at the gauges. They do not allow for errors of "
                "gauging, for runs of dry years, or for a change of climate or of use."
            ),
        ),
        Method(
            message("Balance"),
            message(
                "The monthly flow at {pct:g}% persistence, less the ecological flow and the "
                "demand. No water is stored, and no site's demand is taken from another's supply.",
                pct=persistence_pct,
            ),
        ),
    ]
    if rule is not None:
        description = message("The user's own rule: {rule}.", rule=rule.label)
        methods.append(Method(message("Ecological flow"), description))
    return methods
