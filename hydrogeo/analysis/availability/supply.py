"""The water that each site can count on, its balance, and the error of the model behind it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from hydrogeo.analysis.availability import statistics
from hydrogeo.analysis.availability.statistics import EcologicalRule
from hydrogeo.analysis.frequency.fit import LEAST_YEARS, LEVEL
from hydrogeo.analysis.sites import Site
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Severity
from hydrogeo.core.units import HM3_PER_M3S_DAY
from hydrogeo.samples.split import Split

_FEWEST_COMPARED_YEARS = 3  # of a gauge at which the model's error is measured
_FEWEST_YEARS = 5  # of a site's record
# Ratios are taken after adding this share of the mean flow, so that a dry river has one too.
_OFFSET_SHARE = 0.01
_NORMAL_SCORE = stats.norm.ppf((1 + LEVEL) / 2)
_BY_STATISTIC = ["statistic", "exceedance_pct"]


@dataclass(frozen=True)
class ModelError:
    """A model against gauges whose flow it did not learn from.

    Attributes:
        is_left_out: Whether it never saw those gauges; if not, it never saw their test period.
        pairs: Each gauge's `observed` and `simulated` statistics, on the days that have both.
        of_statistics: The root mean square of their log-ratios, by statistic and exceedance.
        of_months: The root mean square of the log-ratios of single months' flows.
    """

    is_left_out: bool
    pairs: dict[str, pd.DataFrame]
    of_statistics: pd.Series
    of_months: float

    def widened(self, table: pd.DataFrame, simulated_share: float) -> pd.DataFrame:
        """The limits of `flow_statistics`, with the model's error added as an independent one."""
        offset = _OFFSET_SHARE * table.loc[(statistics.MEAN, 0, 0), "estimate"]
        errors = self.of_statistics.reindex(table.index.droplevel("month"))
        errors = errors.fillna(self.of_statistics[statistics.DURATION, 95]).to_numpy()  # Q7,10
        width = _NORMAL_SCORE * simulated_share * errors
        logs = np.log(table + offset)
        lower = logs["estimate"] - np.hypot(logs["estimate"] - logs["lower"], width)
        upper = logs["estimate"] + np.hypot(logs["upper"] - logs["estimate"], width)
        return table.assign(lower=(np.exp(lower) - offset).clip(0), upper=np.exp(upper) - offset)

    def limits_of_months(self, months_m3s: pd.Series) -> tuple[pd.Series, pd.Series]:
        """Return the limits of simulated monthly flows."""
        offset = _OFFSET_SHARE * months_m3s.mean()
        factor = np.exp(_NORMAL_SCORE * self.of_months)
        shifted_m3s = months_m3s + offset
        return (shifted_m3s / factor - offset).clip(0), shifted_m3s * factor - offset


@dataclass(frozen=True)
class Availability:
    """What one site can count on.

    Attributes:
        site: With its flow by days or months.
        years: The length of the record that the statistics rest on.
        simulated_share: The share of that record that is simulated.
        statistics: As from `flow_statistics`, with the model's error in the limits.
        months: `flow_m3s`, `is_simulated`, and for those `lower` and `upper`, by month.
        ecological_m3s: `estimate`, `lower` and `upper` by calendar month, if a rule was given.
        balance: By calendar month, if there is a rule or a demand.
    """

    site: Site
    years: int
    simulated_share: float
    statistics: pd.DataFrame
    months: pd.DataFrame
    ecological_m3s: pd.DataFrame | None
    balance: pd.DataFrame | None


def study_availability(
    sites: Sequence[Site],
    split: Split | None,
    rule: EcologicalRule | None,
    demands_m3s: Mapping[str, pd.Series],
    persistence_pct: float,
) -> tuple[list[Availability], ModelError | None]:
    """Assess each site, and measure the model's error at the gauges.

    Args:
        sites: The places to assess, with their flows.
        split: The periods on which the model was fitted.
        rule: The rule for the ecological flow, if any.
        demands_m3s: The demand of each calendar month, by site.
        persistence_pct: The share of the years in which the balance's supply is reached.
    """
    sites = [site.by_days() for site in sites]
    asked = {rule.statistic: {rule.exceedance_pct}} if rule else {}
    persistences = sorted(
        {*statistics.PERSISTENCES_PCT, persistence_pct, *asked.get(statistics.PERSISTENCE, ())}
    )
    durations = sorted({*statistics.DURATIONS_PCT, *asked.get(statistics.DURATION, ())})
    error = _model_error(sites, split, persistences, durations)
    results, problems = [], {}
    for site in sites:
        try:
            flow_m3s, simulated_share = _record_of(site)
        except InputError as problem:
            if site.name in demands_m3s:
                raise
            problems[site.name] = problem
            continue
        table = statistics.flow_statistics(flow_m3s, persistences, durations)
        if error is not None and simulated_share:
            table = error.widened(table, simulated_share)
        ecological = rule.flows_m3s(table, site.name) if rule else None
        balance = None
        if rule or site.name in demands_m3s:
            supply = table.xs((statistics.PERSISTENCE, persistence_pct), level=[0, 2])
            balance = _balance(flow_m3s, supply, ecological, demands_m3s.get(site.name))
        years, months = statistics.years_of_record(flow_m3s), _months(site, error)
        results.append(
            Availability(site, years, simulated_share, table, months, ecological, balance)
        )
    if not results:
        raise next(iter(problems.values()))
    if problems:
        warn(
            "These sites have fewer than {least} years of flow, or a constant one, and were left "
            "out: {names}.",
            least=_FEWEST_YEARS,
            names=listing(problems, most=30),
        )
    _warn_of_doubts(results, error, max(persistences))
    return results, error


def _record_of(site: Site) -> tuple[pd.Series, float]:
    """The flow that the statistics rest on, and the share of it that is simulated."""
    observed, simulated = site.observed_m3s, site.simulated_m3s
    if observed is None or simulated is None:
        flow_m3s, simulated_share = (simulated, 1.0) if observed is None else (observed, 0.0)
    elif statistics.years_of_record(observed) >= LEAST_YEARS:
        flow_m3s, simulated_share = observed, 0.0
    else:
        flow_m3s = observed.combine_first(simulated).asfreq(simulated.index.freq)
        simulated_share = 1 - observed.count() / flow_m3s.count()
    years = statistics.years_of_record(flow_m3s)
    if flow_m3s is None or years < _FEWEST_YEARS:
        raise InputError(
            "{site}: the record is too short. Some month of the year has {years} values, and "
            "water availability needs {fewest_years}. Give a longer record, or fit a model.",
            site=site.name,
            years=years,
            fewest_years=_FEWEST_YEARS,
        )
    if flow_m3s.min() == flow_m3s.max():
        raise InputError(
            "{site}: the flow is constant, at {lowest:g}. Check it.",
            site=site.name,
            lowest=flow_m3s.min(),
        )
    return flow_m3s, float(simulated_share)


def _months(site: Site, error: ModelError | None) -> pd.DataFrame:
    """Each month as it was observed, or else as it is simulated."""
    records = {"observed": site.observed_m3s, "simulated": site.simulated_m3s}
    both = pd.DataFrame(
        {name: statistics.monthly_means(flow) for name, flow in records.items() if flow is not None}
    ).reindex(columns=list(records))
    flow_m3s = both["observed"].fillna(both["simulated"]).dropna()
    months = pd.DataFrame({"flow_m3s": flow_m3s})
    months["is_simulated"] = both["observed"].isna()
    months["volume_hm3"] = flow_m3s * flow_m3s.index.days_in_month * HM3_PER_M3S_DAY
    if error is not None:
        for name, limit in zip(("lower", "upper"), error.limits_of_months(flow_m3s), strict=True):
            months[name] = limit.where(months["is_simulated"])
    return months


def _balance(
    flow_m3s: pd.Series,
    supply: pd.DataFrame,
    ecological: pd.DataFrame | None,
    demand_m3s: pd.Series | None,
) -> pd.DataFrame:
    table = pd.DataFrame({"supply_m3s": supply["estimate"]})
    if ecological is not None:
        table["ecological_m3s"] = ecological["estimate"]
    if demand_m3s is not None:
        table["demand_m3s"] = demand_m3s
    needed_m3s = table.drop(columns="supply_m3s").sum(axis=1)
    table["balance_m3s"] = supply["estimate"] - needed_m3s
    table["lower"] = supply["lower"] - needed_m3s
    table["upper"] = supply["upper"] - needed_m3s
    table["balance_hm3"] = table["balance_m3s"] * statistics.DAYS_IN_MONTH * HM3_PER_M3S_DAY
    months = statistics.monthly_means(flow_m3s).dropna()
    is_met = months >= needed_m3s[months.index.month].to_numpy()
    table["years_met_pct"] = 100 * is_met.groupby(months.index.month).mean()
    return table


def _warn_of_doubts(
    results: Sequence[Availability], error: ModelError | None, rarest_pct: float
) -> None:
    simulated = [each.site.name for each in results if each.simulated_share]
    ungauged = [each.site.name for each in results if each.site.observed_m3s is None]
    if simulated and error is None:
        warn(
            "No gauge has three years with which to measure the model's error, so the limits at "
            "{names} allow only for the length of the record. The true error is far larger.",
            names=listing(simulated),
            severity=Severity.GRAVE,
        )
    elif ungauged and error is not None and not error.is_left_out:
        warn(
            "The model's error was measured at gauges that it was fitted to, so the limits at "
            "{names} are too narrow. Gauges can be left out only by an ensemble or a hybrid, on a "
            "river with two or more, and unless leave_one_out is false.",
            names=listing(ungauged),
        )
    needed_years = int(np.ceil(100 / (100 - rarest_pct) - 1 - 1e-9))
    if short := [each.site.name for each in results if each.years < needed_years]:
        warn(
            "A persistence of {pct:g}% needs {years} years of record. At {names} it lies below the "
            "driest year, and was extrapolated.",
            pct=rarest_pct,
            years=needed_years,
            names=listing(short),
        )
    lacking = [each for each in results if (statistics.Q7_10, 0, 0) not in each.statistics.index]
    if lacking:
        warn(
            "Q7,10 needs {years} complete years of daily flow, and is not given at {names}.",
            years=LEAST_YEARS,
            names=listing(each.site.name for each in lacking),
            severity=Severity.NOTE,
        )
    if results[0].site.step_hours is None:
        warn(
            "The run is by months, so its duration curve and Q95 are those of monthly means. "
            "Daily flows fall lower."
        )


def _model_error(
    sites: Sequence[Site],
    split: Split | None,
    persistences_pct: Collection[float],
    durations_pct: Collection[float],
) -> ModelError | None:
    """Measure the error at left-out gauges, or else in the test period, if any has three years."""
    is_left_out = any(site.left_out_m3s is not None for site in sites)
    pairs, ratios, monthly_ratios = {}, {}, []
    for site in sites:
        simulated = site.left_out_m3s if is_left_out else site.simulated_m3s
        if simulated is None or site.observed_m3s is None:
            continue
        both = pd.DataFrame({"observed": site.observed_m3s, "simulated": simulated})
        is_compared = both.notna().all(axis=1)
        if split is not None and not is_left_out:
            is_compared &= split.covers("test", both.index)
        both = both.where(is_compared, axis=0)
        if (
            statistics.years_of_record(both["observed"]) < _FEWEST_COMPARED_YEARS
            or not both["observed"].any()
        ):
            continue
        offset = _OFFSET_SHARE * both["observed"].mean()
        pairs[site.name] = both.apply(
            lambda flow: statistics.flow_statistics(flow, persistences_pct, durations_pct)[
                "estimate"
            ]
        )
        ratios[site.name] = _log_ratio(pairs[site.name], offset)
        monthly_ratios.append(_log_ratio(both.apply(statistics.monthly_means), offset))
    if not pairs:
        return None
    of_statistics = (pd.concat(ratios) ** 2).groupby(_BY_STATISTIC).mean() ** 0.5
    return ModelError(
        is_left_out=is_left_out,
        pairs=pairs,
        # With few gauges, one statistic may come out right by chance.
        of_statistics=of_statistics.clip(lower=of_statistics.median()),
        of_months=float((pd.concat(monthly_ratios) ** 2).mean() ** 0.5),
    )


def _log_ratio(both: pd.DataFrame, offset: float) -> pd.Series:
    return np.log((both["simulated"] + offset) / (both["observed"] + offset))
