"""Design rain: the depth for each duration and return period."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrogeo.analysis import annual
from hydrogeo.analysis.frequency.distributions import DEFAULT_DISTRIBUTION, DEFAULT_METHOD
from hydrogeo.analysis.frequency.fit import FrequencyFit, fit_frequency
from hydrogeo.analysis.frequency.study import quantile_table
from hydrogeo.core.arrays import Floats

USUAL_HOURS = (1 / 12, 1 / 6, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 72, 120, 168, 240)


@dataclass(frozen=True)
class Fitting:
    """How every curve of one study is fitted. With no `first_month`, each record has its own."""

    distribution: str = DEFAULT_DISTRIBUTION
    method: str = DEFAULT_METHOD
    first_month: int | None = None

    def years(self, series: pd.Series, steps: int = 1, is_depth: bool = False) -> pd.DataFrame:
        """The table of `annual_maxima`."""
        first_month = annual.driest_month(series) if self.first_month is None else self.first_month
        return annual.annual_maxima(series, first_month, steps=steps, is_depth=is_depth)

    def fit(self, maxima: pd.Series | Floats) -> FrequencyFit:
        """The curve of some annual maxima."""
        return fit_frequency(maxima, self.distribution, method=self.method)


@dataclass(frozen=True)
class DepthCurves:
    """Depth-duration-frequency curves.

    Attributes:
        depths_mm: `estimate`, `lower` and `upper`, by (return_period, hours).
        least_measured_hours: The depths of shorter durations come from a rule.
    """

    depths_mm: pd.DataFrame
    least_measured_hours: float

    def depth_mm(self, period: float, hours: Floats | float, which: str = "estimate") -> Floats:
        """The depth of any durations, along straight lines on logarithmic paper."""
        known = self.depths_mm.loc[period, which]
        log_hours, log_mm = np.log(known.index), np.log(np.maximum(known.to_numpy(), 1e-9))
        wanted = np.log(hours)
        first_slope = (log_mm[1] - log_mm[0]) / (log_hours[1] - log_hours[0])
        shorter = first_slope * np.minimum(wanted - log_hours[0], 0)
        return np.exp(np.interp(wanted, log_hours, log_mm) + shorter)


def depth_curves(
    rain_mm: pd.Series, periods: Floats, fitting: Fitting, more_hours: Collection[float] = ()
) -> DepthCurves:
    """Fit the annual maxima of each usual duration that the record's step allows, and of more."""
    step_hours = annual.step_hours(rain_mm)
    assert step_hours is not None
    tables = {}
    for hours in sorted({*USUAL_HOURS, *more_hours}):
        steps = round(hours / step_hours)
        if steps and np.isclose(steps * step_hours, hours):
            maxima = annual.used_values(fitting.years(rain_mm, steps, is_depth=True))
            tables[hours] = quantile_table(fitting.fit(maxima), periods).set_index("return_period")
    return DepthCurves(never_falling(pd.concat(tables, names=["hours"]).swaplevel()), min(tables))


def never_falling(depths_mm: pd.DataFrame) -> pd.DataFrame:
    """Raise any depth that its own fit left below that of a shorter duration, with its limits."""
    depths_mm = depths_mm.sort_index()
    fitted_mm = depths_mm["estimate"]
    return depths_mm.add(fitted_mm.groupby("return_period").cummax() - fitted_mm, axis=0)
