"""The water availability of each site, from its gauge where that is long enough."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrogeo.analysis.availability import statistics
from hydrogeo.analysis.availability.ecological import EcologicalRule
from hydrogeo.analysis.availability.model_error import ModelError, model_error
from hydrogeo.analysis.frequency.fit import LEAST_YEARS
from hydrogeo.analysis.sites import Site
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Severity
from hydrogeo.core.units import HM3_PER_M3S_DAY
from hydrogeo.samples.split import Split

_FEWEST_YEARS = 5


@dataclass(frozen=True)
class Availability:
    """What one site can count on.

    Attributes:
        site: With its flow by days or months.
        years: How many the statistics rest on.
        simulated_share: Of the values that they rest on.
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
        sites: With their flows.
        split: The periods on which the model was fitted.
        rule: For the ecological flow.
        demands_m3s: By site, and by calendar month.
        persistence_pct: Of the supply in the balance.
    """
    sites = [site.by_days() for site in sites]
    asked = {rule.statistic: {rule.exceedance_pct}} if rule else {}
    persistences = sorted(
        {*statistics.PERSISTENCES_PCT, persistence_pct, *asked.get(statistics.PERSISTENCE, ())}
    )
    durations = sorted({*statistics.DURATIONS_PCT, *asked.get(statistics.DURATION, ())})
    error = model_error(sites, split, persistences, durations)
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
            "{names} are too narrow. Run again with leave_one_out = true under [network].",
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
