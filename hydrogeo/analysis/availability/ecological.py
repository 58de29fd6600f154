"""The flow that is left in the river, by a rule that the user states."""

import re
from dataclasses import dataclass
from typing import Self

import pandas as pd

from hydrogeo.analysis.availability.statistics import DURATION, MEAN, PERSISTENCE, Q7_10
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import Message, message

_NUMBER = r"\d+(?:[.,]\d+)?"
_RULE = re.compile(
    rf"(?:(?P<share>{_NUMBER})%(?:of)?)?(?P<monthly>monthly)?"
    rf"(?:(?P<mean>mean)|(?P<low>q7[,.]?10)|q(?P<exceedance>\d\d?(?:[.,]\d+)?))"
)


@dataclass(frozen=True)
class EcologicalRule:
    """A share of one of `flow_statistics`; or, with no statistic, a fixed flow in m³/s."""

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
        """`estimate`, `lower` and `upper`, by calendar month."""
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
