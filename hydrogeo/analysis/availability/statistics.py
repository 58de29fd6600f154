"""The statistics of one flow record with their limits, and the ecological flow that they set.

The statistics are rows of one table, indexed by (statistic, month, exceedance_pct). A month or an
exceedance of 0 means that the statistic has none. The limits allow for the record's length.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import stats

from hydrogeo.analysis import annual
from hydrogeo.analysis.frequency.fit import LEAST_YEARS, LEVEL, fit_frequency, weibull_positions
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import Message, message
from hydrogeo.core.timestep import water_years

MEAN, PERSISTENCE, DURATION, Q7_10 = "mean", "persistence", "duration", "q7_10"
PERSISTENCES_PCT = (50.0, 75.0, 90.0, 95.0)
DURATIONS_PCT = (1.0, 2.0, 5.0, *np.arange(10.0, 91, 5).tolist(), 95.0, 98.0, 99.0)
DAYS_IN_MONTH = pd.Series([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], range(1, 13))

_TAILS = np.array([(1 - LEVEL) / 2, (1 + LEVEL) / 2])
_RESAMPLES = 400
_LOW_FLOW_DAYS, _LOW_FLOW_PROBABILITY = 7, np.array([0.1])
_NUMBER = r"\d+(?:[.,]\d+)?"
_RULE = re.compile(
    rf"(?:(?P<share>{_NUMBER})%(?:of)?)?(?P<monthly>monthly)?"
    rf"(?:(?P<mean>mean)|(?P<low>q7[,.]?10)|q(?P<exceedance>\d\d?(?:[.,]\d+)?))"
)

_Estimate = tuple[float, float, float]  # with its lower and its upper limit


def monthly_means(flow_m3s: pd.Series) -> pd.Series:
    """Return the mean of each month that lacks no more than a tenth of its days."""
    if annual.step_hours(flow_m3s) is None:
        return flow_m3s
    months = flow_m3s.resample("MS")
    means = months.mean()
    return means.where(months.count() >= (1 - annual.MAX_MISSING_SHARE) * means.index.days_in_month)


def years_of_record(flow_m3s: pd.Series | None) -> int:
    """The length of a record in years: the number of values of its scarcest calendar month."""
    if flow_m3s is None:
        return 0
    months = monthly_means(flow_m3s).dropna().index.month
    return int(np.bincount(months, minlength=13)[1:].min())


def flow_statistics(
    flow_m3s: pd.Series,
    persistences_pct: Collection[float] = PERSISTENCES_PCT,
    durations_pct: Collection[float] = DURATIONS_PCT,
) -> pd.DataFrame:
    """Return `estimate`, `lower` and `upper` of a daily or monthly record of 3 years or more.

    Q7,10 has a row only where a daily record has ten complete years.
    """
    months = monthly_means(flow_m3s).dropna()
    rows: dict[tuple[str, int, float], _Estimate] = {}
    for month, values in months.groupby(months.index.month):
        rows[MEAN, month, 0] = _mean(values.mean(), values)
        for pct in persistences_pct:
            rows[PERSISTENCE, month, pct] = exceeded_in(values.to_numpy(), pct)
    normals = months.groupby(months.index.month).mean()
    anomalies = months - normals[months.index.month].to_numpy()
    first_month = annual.driest_month(flow_m3s)
    yearly = anomalies.groupby(water_years(months.index, first_month)).mean()
    rows[MEAN, 0, 0] = _mean(np.average(normals, weights=DAYS_IN_MONTH), yearly)
    for pct, estimate in zip(durations_pct, _duration(flow_m3s, durations_pct), strict=True):
        rows[DURATION, 0, pct] = estimate
    if (low_flow := _q7_10(flow_m3s)) is not None:
        rows[Q7_10, 0, 0] = low_flow
    index = pd.MultiIndex.from_tuples(rows, names=["statistic", "month", "exceedance_pct"])
    return pd.DataFrame(rows.values(), index, ["estimate", "lower", "upper"]).sort_index()


def exceeded_in(values: Floats, share_pct: float) -> _Estimate:
    """The value that is equalled or exceeded in a share of the years, and its limits.

    The m-th largest of n values is exceeded with a probability m / (n + 1) (Weibull, 1939), and
    the limits are those of a fractional order statistic (Hutson, 1999). Beyond the smallest and
    the largest value, the curve goes on as a lognormal one would.

    >>> exceeded_in(np.arange(1.0, 20), 75)[0]
    5.0
    """
    ordered, positions = np.sort(values), weibull_positions(values.size)
    probability = 1 - share_pct / 100
    rank = probability * (values.size + 1)
    wanted = np.r_[probability, stats.beta.ppf(_TAILS, rank, values.size + 1 - rank)]
    wanted = np.clip(wanted, 1e-9, 1 - 1e-9)
    beyond = stats.norm.ppf(wanted) - stats.norm.ppf(np.clip(wanted, positions[0], positions[-1]))
    above_zero = ordered[ordered > 0]
    spread = np.log(above_zero).std(ddof=1) if above_zero.size > 1 else 0.0
    estimate, lower, upper = (
        np.interp(wanted, positions, ordered) * np.exp(spread * beyond)
    ).tolist()
    return estimate, min(lower, estimate), max(upper, estimate)


def _mean(mean: float, yearly: pd.Series) -> _Estimate:
    """Student's limits, taken on the logarithm since flows are skewed and never negative."""
    if mean == 0:
        return 0.0, 0.0, 0.0
    lower, upper = mean * np.exp(stats.t.ppf(_TAILS, len(yearly) - 1) * yearly.sem() / mean)
    return mean, lower, upper


def _duration(flow_m3s: pd.Series, shares_pct: Collection[float]) -> list[_Estimate]:
    """The flow exceeded in each share of the time. The limits come from resampling whole years.

    Each calendar month weighs what it does in a year, so that gaps favour no season. The
    percentiles of the resamples are widened for a small sample (Hesterberg, 2015).
    """
    known = flow_m3s.dropna().sort_values()
    months = known.index.month
    weights = (DAYS_IN_MONTH / months.value_counts())[months].to_numpy()
    year, years = pd.factorize(water_years(known.index, annual.wettest_month(flow_m3s)))
    count = len(years)
    probability = 1 - np.array(list(shares_pct)) / 100

    def flows(times_drawn: Floats) -> Floats:
        below = np.cumsum(weights * times_drawn[year])
        return known.to_numpy()[np.searchsorted(below, probability * below[-1])]

    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    tails = stats.norm.cdf(stats.t.ppf(_TAILS, count - 1) * np.sqrt(count / (count - 1)))
    lower, upper = np.quantile([flows(each) for each in draws], tails, axis=0)
    estimate = flows(np.ones(count))
    return list(
        zip(estimate, np.minimum(lower, estimate), np.maximum(upper, estimate), strict=True)
    )


def _q7_10(flow_m3s: pd.Series) -> _Estimate | None:
    """Return the lowest 7-day mean of one year in ten, by log-Pearson III (Riggs, 1972)."""
    if annual.step_hours(flow_m3s) != 24:
        return None
    years = annual.annual_minima(flow_m3s, annual.wettest_month(flow_m3s), _LOW_FLOW_DAYS)
    minima = annual.used_values(years).to_numpy()
    if minima.size < LEAST_YEARS:
        return None
    try:
        fit = fit_frequency(minima, "lp3", method="moments")
    except InputError:  # a river that is dry in most years, or is held at a few fixed flows
        return exceeded_in(minima, 100 * (1 - _LOW_FLOW_PROBABILITY.item()))
    lower, upper = fit.limits_at(_LOW_FLOW_PROBABILITY)
    return fit.not_exceeded(_LOW_FLOW_PROBABILITY).item(), lower.item(), upper.item()


@dataclass(frozen=True)
class EcologicalRule:
    """The flow to leave in the river: a share of a flow statistic, or else a fixed m³/s."""

    factor: float
    statistic: str | None = None
    is_monthly: bool = False
    exceedance_pct: float = 0

    @classmethod
    def parse(cls, text: str | float) -> Self:
        """Read a rule as docs/availability.md writes it.

        >>> EcologicalRule.parse("50% Q7,10").label
        '50% of Q7,10'
        """
        typed = re.sub(r"[\s_]|(?<=[a-z])-", "", str(text).lower())
        if re.fullmatch(_NUMBER, typed):
            return cls(_number(typed))
        rule = _RULE.fullmatch(typed)
        if (
            rule is None
            or (rule["monthly"] and rule["low"])
            or _number(rule["exceedance"] or "1") == 0
        ):
            raise InputError(
                "'{text}' is no rule for the ecological flow. Give m³/s, such as 0.5; or one of "
                "mean, monthly-mean, q95, monthly-q95 and q7,10, with any percentile and perhaps "
                "with a share before it, as in 10%mean.",
                text=text,
            )
        factor, is_monthly = _number(rule["share"] or "100") / 100, bool(rule["monthly"])
        if rule["exceedance"]:
            statistic = PERSISTENCE if is_monthly else DURATION
            return cls(factor, statistic, is_monthly, _number(rule["exceedance"]))
        return cls(factor, MEAN if rule["mean"] else Q7_10, is_monthly)

    @property
    def label(self) -> Message:
        """The rule in words."""
        if self.statistic is None:
            return message("a fixed {flow:g} m³/s", flow=self.factor)
        base = {
            MEAN: message("each month's mean flow")
            if self.is_monthly
            else message("the mean flow"),
            PERSISTENCE: message(
                "each month's flow at {pct:g}% persistence", pct=self.exceedance_pct
            ),
            DURATION: f"Q{self.exceedance_pct:g}",
            Q7_10: "Q7,10",
        }[self.statistic]
        return message("{pct:g}% of {base}", pct=100 * self.factor, base=base)

    def flows_m3s(self, statistics: pd.DataFrame, site: str) -> pd.DataFrame:
        """A site's ecological flow in each calendar month: `estimate`, `lower` and `upper`."""
        months = pd.RangeIndex(1, 13, name="month")
        if self.statistic is None:
            return pd.DataFrame(self.factor, months, statistics.columns)
        rows = [(self.statistic, month * self.is_monthly, self.exceedance_pct) for month in months]
        if rows[0] not in statistics.index:
            raise InputError(
                "{site} has no Q7,10, which needs ten complete years of daily flow. Choose "
                "another rule for the ecological flow.",
                site=site,
            )
        return self.factor * statistics.loc[rows].set_axis(months)


def _number(text: str) -> float:
    return float(text.replace(",", "."))
