"""A place on a river, with what is known of its flow."""

from dataclasses import dataclass, replace

import pandas as pd

from hydrogeo.analysis.annual import step_hours

_LEAST_HOURS_A_DAY = 18


@dataclass(frozen=True, eq=False)
class Site:
    """An outlet, a gauge or a point. Its series are on regular steps, with NaN in the gaps.

    Attributes:
        name: Its id.
        area_km2: The area of its catchment.
        observed_m3s: None if it has no gauge.
        simulated_m3s: Without the model's warm-up; None if there is no model.
        left_out_m3s: As simulated by a model that never saw this gauge, if one was fitted.
        subbasin: The sub-basin of the river that it drains; 1 is the whole basin.
    """

    name: str
    area_km2: float
    observed_m3s: pd.Series | None = None
    simulated_m3s: pd.Series | None = None
    left_out_m3s: pd.Series | None = None
    subbasin: int = 1

    @property
    def step_hours(self) -> float | None:
        """The step of its flows; None for months."""
        return step_hours(self.simulated_m3s if self.observed_m3s is None else self.observed_m3s)

    def by_days(self) -> "Site":
        """This site with its hourly flows averaged by days. A day with under 18 hours is a gap."""
        if self.step_hours != 1:
            return self

        def daily(flow_m3s: pd.Series | None) -> pd.Series | None:
            if flow_m3s is None:
                return None
            days = flow_m3s.resample("D")
            return days.mean().where(days.count() >= _LEAST_HOURS_A_DAY)

        return replace(
            self,
            observed_m3s=daily(self.observed_m3s),
            simulated_m3s=daily(self.simulated_m3s),
            left_out_m3s=daily(self.left_out_m3s),
        )
