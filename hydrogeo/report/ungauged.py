"""What a report says of a basin with no flow record, where there is nothing to score."""

from dataclasses import dataclass

import pandas as pd

from hydrogeo.core.timestep import DAYS_A_YEAR, TimeStep
from hydrogeo.core.units import m3s_to_mm_day
from hydrogeo.report.contents import Contents

_LARGE_RIVER_M3S = 30


@dataclass(frozen=True)
class UngaugedFlows:
    """The mean year of the lead simulation."""

    mean_m3s: float
    mm_a_year: float
    rain_share_pct: float
    level_pct: float  # of its interval
    by_month: pd.DataFrame  # the rain's total, and the means of the flow and of its limits

    @property
    def decimals(self) -> int:
        """How many decimals of m³/s suit the river's size."""
        return 0 if self.mean_m3s > _LARGE_RIVER_M3S else 2


def ungauged_flows(contents: Contents) -> UngaugedFlows | None:
    """Summarise the lead simulation; None if the run has a flow record, or no model."""
    limits = contents.rows_of("intervals", contents.lead)
    if not contents.is_ungauged or limits is None or contents.area_km2 is None:
        return None
    days = limits.set_index("date")[["lower", "upper"]]
    days["flow_m3s"] = contents.tables["hydrographs"].set_index("date")[contents.lead]
    days["rain_mm"] = contents.basin_rain_mm
    days["length"] = days.index.days_in_month
    by_month = days.dropna().groupby(lambda day: day.month).mean()
    if contents.step != TimeStep.MONTH:
        by_month["rain_mm"] *= by_month["length"] / contents.step.mean_days
    mean_m3s = by_month["flow_m3s"] @ by_month["length"] / by_month["length"].sum()
    mm_a_year = DAYS_A_YEAR * float(m3s_to_mm_day(mean_m3s, contents.area_km2))
    return UngaugedFlows(
        mean_m3s=float(mean_m3s),
        mm_a_year=mm_a_year,
        rain_share_pct=100 * mm_a_year / (by_month["rain_mm"].sum() or float("nan")),
        level_pct=100 * float(limits["level"].iloc[0]),
        by_month=by_month.rename_axis("month").reset_index(),
    )
