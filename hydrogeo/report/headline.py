"""What a report opens with: the river's flow by its lead simulation, and the rain by month."""

from dataclasses import dataclass

import pandas as pd

from hydrogeo.core.timestep import DAYS_A_YEAR, TimeStep
from hydrogeo.core.units import m3s_to_mm_day
from hydrogeo.report.contents import Contents
from hydrogeo.samples.daily import settled_days
from hydrogeo.stations.steps import on_longer_step

_LARGE_RIVER_M3S = 30


@dataclass(frozen=True)
class SimulatedFlow:
    """The lead simulation after its warm-up, in m³/s."""

    mean_m3s: float
    mm_a_year: float
    q95_m3s: float
    largest_m3s: float
    largest_at: pd.Timestamp

    @property
    def decimals(self) -> int:
        """How many decimals of m³/s suit the river's size."""
        return 0 if self.mean_m3s > _LARGE_RIVER_M3S else 2


def simulated_flow(contents: Contents) -> SimulatedFlow | None:
    """None if the run has no simulation, or no more than its warm-up."""
    if contents.lead is None or contents.area_km2 is None:
        return None
    flow_m3s = contents.tables["hydrographs"].set_index("date")[contents.lead]
    flow_m3s = flow_m3s[settled_days(flow_m3s.notna().to_numpy(), contents.step)]
    if flow_m3s.empty:
        return None
    days = contents.step.days(flow_m3s.index)
    mean_m3s = flow_m3s @ days / days.sum()
    return SimulatedFlow(
        mean_m3s=float(mean_m3s),
        mm_a_year=DAYS_A_YEAR * float(m3s_to_mm_day(mean_m3s, contents.area_km2)),
        q95_m3s=float(flow_m3s.quantile(0.05)),
        largest_m3s=float(flow_m3s.max()),
        largest_at=flow_m3s.idxmax(),
    )


def rain_by_year_and_month(contents: Contents) -> pd.DataFrame | None:
    """The basin's rain in mm, or with no basin the gauges' mean. The last row holds the means."""
    rain_mm = contents.basin_rain_mm
    if rain_mm is None and contents.rainfall and contents.rainfall.gauges is not None:
        rain_mm = contents.rainfall.gauges.mean("station").to_series()
    if rain_mm is None:
        return None
    months = on_longer_step(rain_mm.rename("pr").to_xarray(), TimeStep.MONTH).to_series()
    table = months.groupby([months.index.year.astype(str), months.index.month]).first().unstack()
    table = table.reindex(columns=range(1, 13))
    table.loc["mean"] = table.mean()
    table["total"] = table.sum(axis=1, skipna=False)
    return table.rename_axis("year").reset_index()
