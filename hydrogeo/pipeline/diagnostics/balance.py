"""Whether the river can carry the water that it is said to: on average, by years, and in time.

Runoff is far more elastic than rain (Sankarasubramanian et al., 2001): a drought cuts the flow by
more than it cuts the rain, and a wet year raises it by more. A year that breaks this by a wide
margin, beside the basin's other years, holds a fault of the records.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import listing, warn
from hydrogeo.core.messages import Message, Severity, date_span, message, plural
from hydrogeo.core.timestep import DAYS_A_YEAR, TimeStep, water_years
from hydrogeo.core.units import m3s_to_mm_day
from hydrogeo.forcing.build import basin_mean
from hydrogeo.samples import daily
from hydrogeo.terrain.basin import Basin

_PLAUSIBLE_RUNOFF_RATIO = (0.01, 1.2)
# Below this mean rain, or above this aridity (PET / rain), a river may well carry under 1%.
_ARID_RAIN_MM, _ARID_INDEX = 600, 1.5
_RATIO_OF_A_GULLY, _LARGEST_GULLY_KM2 = 5, 10
_LEAST_DAYS_A_YEAR, _LEAST_YEARS = 300, 4

_MOST_DAYS_EARLY = 3
_LEAST_DAYS = 365
# The later rain must explain the rises this well, and this many times better than any rain that
# can have caused them. A gauge read at 7 h puts much of a day's rain on the next date, so a near
# tie is no fault.
_LEAST_CORRELATION, _LEAST_ADVANTAGE = 0.35, 1.1


@dataclass(frozen=True)
class ImplausibleYear:
    """Twelve months whose rain and runoff, in mm, cannot both be true beside the usual year's."""

    first_day: pd.Timestamp
    rain_mm: float
    runoff_mm: float
    usual_rain_mm: float
    usual_runoff_mm: float

    @property
    def last_day(self) -> pd.Timestamp:
        """The day before the next year begins."""
        return self.first_day + pd.DateOffset(years=1, days=-1)

    @property
    def rain_factor(self) -> float:
        """The year's rain over the usual year's."""
        return max(self.rain_mm, 1) / max(self.usual_rain_mm, 1)

    @property
    def runoff_factor(self) -> float:
        """The year's runoff over the usual year's."""
        return max(self.runoff_mm, 0.1) / max(self.usual_runoff_mm, 0.1)

    @property
    def excess(self) -> float:
        """The year's runoff ratio over the usual one."""
        return self.runoff_factor / self.rain_factor

    @property
    def is_rain_at_fault(self) -> bool:
        """Whether the rain, and not the flow, is the further from its usual."""
        return abs(np.log(self.rain_factor)) > abs(np.log(self.runoff_factor))

    @property
    def is_impossible(self) -> bool:
        """Whether it fails any of four tests."""
        # The snow of the year before can give a year more runoff than rain, but not twice as much.
        makes_water = self.excess > 3 and self.runoff_mm > 2 * self.rain_mm
        flows_without_rain = self.rain_factor < 1 / 4 and self.runoff_factor > 1 / 2
        rains_without_flow = self.rain_factor > 3.5 and self.runoff_factor < 2
        # With a fifth less rain, a river of the plains can lose nearly all its flow.
        should_flow = self.usual_runoff_mm > 150 and self.rain_factor > 0.9
        loses_the_river = should_flow and self.runoff_factor < 1 / 15
        return makes_water or flows_without_rain or rains_without_flow or loses_the_river

    def likely_cause(self) -> Message:
        """Return a guess at the fault, from which record strays and which way."""
        if self.is_rain_at_fault and self.rain_factor < 1:
            return message("rain in inches (25.4) or cm, or gaps written as 0")
        if self.is_rain_at_fault:
            return message("rain in tenths of a mm, or running totals")
        if self.runoff_factor > 1:
            return message("flow in ft³/s (35.3) or l/s")
        return message("flow in another unit, or gaps written as 0")


def water_depths(forcing: xr.Dataset, flow: xr.DataArray | pd.Series) -> pd.DataFrame:
    """`rain_mm`, `runoff_mm` and `days` of each step that has both rain and flow."""
    time = forcing.indexes["time"]
    days = TimeStep.of(time).days(time)
    area_km2 = float(forcing["area_km2"].sum())
    depths = {
        "rain_mm": basin_mean(forcing["pr"]).values,
        "runoff_mm": days * m3s_to_mm_day(daily.flow_on(time, flow), area_km2),
        "days": days,
    }
    return pd.DataFrame(depths, time).dropna()


def warn_of_mean_balance(
    depths: pd.DataFrame, pet_mm_a_year: float | None = None, basin: Basin | None = None
) -> None:
    """Warn of a river that carries next to none of its rain, or more than all: a steady fault."""
    totals = depths.sum()
    if not totals["days"]:
        return
    ratio = totals["runoff_mm"] / max(totals["rain_mm"], 1e-9)
    rain_mm_a_year = totals["rain_mm"] / totals["days"] * DAYS_A_YEAR
    is_arid = rain_mm_a_year < _ARID_RAIN_MM or (pet_mm_a_year or 0) > _ARID_INDEX * rain_mm_a_year
    least, most = _PLAUSIBLE_RUNOFF_RATIO
    if basin is not None and ratio > _RATIO_OF_A_GULLY and basin.area_km2 < _LARGEST_GULLY_KM2:
        warn(
            "The outlet seems to have snapped to a gully: it was moved {distance_m:.0f} m, to a "
            "stream of only {area_km2:,.2f} km², and the flow is {ratio:,.0f} times all the rain "
            "on that. Give the outlet its area_km2, or move it onto the river. If the basin is "
            "right, check the 'units' of the flow.",
            distance_m=basin.snap_distance_m,
            area_km2=basin.area_km2,
            ratio=ratio,
            severity=Severity.GRAVE,
        )
        return
    if ratio > most:
        cause = message("rain in inches or too low for the basin, flow in ft³/s or l/s")
    elif ratio < (least / 20 if is_arid else least):
        cause = message("rain in tenths of a mm, flow as a depth or a volume")
    else:
        return
    warn(
        "The river carries {ratio:.1%} of the basin's rain, which is implausible. Likely causes: "
        "{cause}, or a wrong area. Check the 'units' of the flow and the rain, and that the outlet "
        "is at the flow station.",
        ratio=ratio,
        cause=cause,
        severity=Severity.GRAVE,
    )


def implausible_years(
    depths: pd.DataFrame, reference: pd.DataFrame | None = None
) -> list[ImplausibleYear]:
    """The years of `depths` that cannot be true beside the median year of `reference`.

    By default the record is its own reference. A fault may begin in any month, so the years are
    counted from the month that shows it most clearly.
    """
    by_month = _by_month(depths)
    usual_by_month = by_month if reference is None else _by_month(reference)
    clearest: list[ImplausibleYear] = []
    if by_month.empty or usual_by_month.empty:
        return clearest
    for first_month in range(1, 13):
        _, usual_mm = _by_year(usual_by_month, first_month)
        if len(usual_mm) < _LEAST_YEARS:
            continue
        usual_year_mm = np.median(usual_mm, axis=0)
        years = [
            ImplausibleYear(pd.Timestamp(year, first_month, 1), *depths_mm, *usual_year_mm)
            for year, depths_mm in zip(*_by_year(by_month, first_month), strict=True)
        ]
        found = [year for year in years if year.is_impossible]
        if _evidence(found) > _evidence(clearest):
            clearest = found
    return clearest


def warn_of_implausible_years(years: list[ImplausibleYear]) -> None:
    """Give one warning for each likely cause."""
    for cause in dict.fromkeys(year.likely_cause() for year in years):
        alike = [year for year in years if year.likely_cause() == cause]
        warn(
            "The water balance of {years} cannot be true beside the usual year's {rain_mm:,.0f} mm "
            "of rain and {runoff_mm:,.0f} mm of runoff. Likely cause: {cause}. Mend that stretch, "
            "or give it as a file of its own that states its unit.",
            years=listing(map(_balance, alike)),
            rain_mm=alike[0].usual_rain_mm,
            runoff_mm=alike[0].usual_runoff_mm,
            cause=cause,
            severity=Severity.GRAVE,
        )


def warn_of_early_flow(rain_mm: pd.Series, flow_m3s: pd.Series, station: str) -> None:
    """Correlate the daily rises of the flow with the rain of the days around them.

    A flow that is late cannot be told from a slow basin, and the models learn such a lag.
    """
    rise_m3s = flow_m3s.diff().clip(lower=0)
    if (rise_m3s + rain_mm).count() < _LEAST_DAYS or not (rise_m3s.std() and rain_mm.std()):
        return
    lags = range(-_MOST_DAYS_EARLY, _MOST_DAYS_EARLY + 1)
    by_days_early = pd.Series({days: rise_m3s.corr(rain_mm.shift(-days)) for days in lags})
    days = by_days_early.idxmax()
    of_causes = by_days_early.loc[:0].max()
    if by_days_early[days] > max(_LEAST_CORRELATION, _LEAST_ADVANTAGE * of_causes):
        warn(
            "The flow is out of step: its rises go with the rain of {days} later (r = "
            "{later:.2f}, against {same:.2f} for any rain before them). The flow is dated early, "
            'or the rain late. Add shift_days = {{ "{station}" = {shift} }} under [flow].',
            days=plural("{count} day", "{count} days", days),
            shift=days,
            later=by_days_early[days],
            same=of_causes,
            station=station,
            severity=Severity.GRAVE,
        )


def _balance(year: ImplausibleYear) -> Message:
    return message(
        "{dates} (rain {rain_mm:,.0f} mm, runoff {runoff_mm:,.0f} mm)",
        dates=date_span(year.first_day, year.last_day),
        rain_mm=year.rain_mm,
        runoff_mm=year.runoff_mm,
    )


def _by_month(depths: pd.DataFrame) -> pd.DataFrame:
    return depths.resample("MS").sum()


def _by_year(by_month: pd.DataFrame, first_month: int) -> tuple[Integers, Floats]:
    """The years that are nearly whole, and their (year, [rain, runoff]) in mm, scaled to whole."""
    years, firsts = np.unique(water_years(by_month.index, first_month), return_index=True)
    totals = np.add.reduceat(by_month[["rain_mm", "runoff_mm", "days"]].to_numpy(), firsts)
    is_whole = totals[:, 2] >= _LEAST_DAYS_A_YEAR
    return years[is_whole], totals[is_whole, :2] * DAYS_A_YEAR / totals[is_whole, 2:]


def _evidence(years: list[ImplausibleYear]) -> float:
    """Greatest where the faulty months fill whole years, and share none with sound months."""
    if not years:
        return 0.0
    return float(np.mean([abs(np.log(year.excess)) for year in years]) * len(years) ** 0.15)
