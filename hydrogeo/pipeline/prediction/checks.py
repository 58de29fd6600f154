"""A prediction's comparisons: of new records with the run's, and of its flows with others."""

import pandas as pd

from hydrogeo.core.errors import warn
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.build import basin_mean
from hydrogeo.pipeline.diagnostics import balance
from hydrogeo.pipeline.diagnostics.records import check_mean_years, check_station_places
from hydrogeo.pipeline.prediction.continuation import Continuation
from hydrogeo.pipeline.tables import stacked
from hydrogeo.runs.run import Run
from hydrogeo.scores.metrics import coverage, score
from hydrogeo.stations.quality.mistakes import warn_of_mistakes
from hydrogeo.stations.steps import on_longer_step

_LEAST_WET_DAYS, _LEAST_DAYS = 8, 60
# New rain must pass the run's own extreme by this factor.
_MARGIN = 2.0
_LEAST_NOTABLE_MM = 20


def check_new_records(run: Run, record: Continuation) -> None:
    """Warn of new records that are implausible, by themselves or beside the run's own."""
    old, new = run.forcing, record.forcing.sel(time=slice(record.first_new_day, None))
    assert old is not None
    if record.new_records is None:
        return
    warn_of_mistakes(record.new_records.flags)
    check_mean_years(record.new_records)
    if run.hrus:
        check_station_places(record.new_records, run.hrus.basin)
    days = (
        on_longer_step(basin_mean(each["pr"]).rename("pr"), TimeStep.DAY) for each in (old, new)
    )
    warn_of_unlike_rain(*(each.to_series() for each in days))
    if record.new_records.get("flow") is not None and run.observed_m3s is not None:
        usual = balance.water_depths(old, run.observed_m3s)
        years = balance.implausible_years(balance.water_depths(new, record.flow_m3s), usual)
        balance.warn_of_implausible_years(years)


def warn_of_unlike_rain(old_mm: pd.Series, new_mm: pd.Series) -> None:
    """Compare new daily basin rain with the most extreme like stretch of the run's record.

    One test takes the total of the same days of the year. The other takes the mean wet day, over
    as many wet days, which a change of unit moves and a drought hardly does.
    """
    old_mm, new_mm = old_mm.dropna(), new_mm.dropna()
    for new, old in (_totals(old_mm, new_mm), _wet_day_means(old_mm, new_mm)):
        if old.empty:
            continue
        if _MARGIN * new < old.min():
            cause = message("too little: it may be in inches or cm")
        elif new > 2 * _MARGIN * old.max():
            cause = message("too much: it may be in tenths of a mm")
        else:
            continue
        warn(
            "The new rain is {factor:.2g} times the run's usual, and outside the training range by "
            "far. That is {cause}. State its unit with --units.",
            factor=new / old.median(),
            cause=cause,
            severity=Severity.GRAVE,
        )
        return


def scores_of(hydrographs: pd.DataFrame, intervals: pd.DataFrame | None) -> pd.DataFrame | None:
    """Return a row for each simulation; None if no flow was observed."""
    flows = hydrographs.set_index("date")
    observed = flows.pop("observed")
    if not observed.count():
        return None
    rows = []
    for name in flows:
        row = {"model": name, **score(observed, flows[name])}
        if intervals is not None and len(own := intervals[intervals["model"] == name]):
            limits = own.set_index("date")
            row |= coverage(observed, limits["lower"], limits["upper"])
        rows.append(row)
    return pd.DataFrame(rows)


def change_by_month(baseline: pd.DataFrame, scenario: pd.DataFrame) -> pd.DataFrame | None:
    """Return each model's mean flow in each month of the year, without and with the change."""
    months = baseline["date"].dt.month.rename("month")
    tables = {}
    for name in baseline.columns.drop(["date", "observed"]):
        both = pd.DataFrame({"baseline_m3s": baseline[name], "scenario_m3s": scenario[name]})
        means = both.groupby(months).mean()
        ratio = means["scenario_m3s"] / means["baseline_m3s"].where(means["baseline_m3s"] > 0)
        tables[name] = means.assign(change_pct=100 * (ratio - 1)).reset_index()
    return stacked({"scenario": tables}).get("scenario")


def _totals(old_mm: pd.Series, new_mm: pd.Series) -> tuple[float, pd.Series]:
    """The new total, and that of the same dates in each of the run's years that has them."""
    days = new_mm.index.dayofyear.unique()
    if len(days) < _LEAST_DAYS:
        return 0.0, pd.Series(dtype=float)
    same = old_mm[old_mm.index.dayofyear.isin(days)]
    seasons = same.groupby((same.index - pd.Timedelta(days=days[0] - 1)).year)
    totals_mm = len(days) * seasons.mean()[seasons.size() >= 0.9 * len(days)]
    if len(totals_mm) < 3 or totals_mm.min() < _LEAST_NOTABLE_MM:
        return 0.0, pd.Series(dtype=float)
    # Rain varies too much for a few years to show its driest season: allow a fifth of the usual.
    floor_mm = pd.Series([_MARGIN * totals_mm.median() / 5])
    return len(days) * new_mm.mean(), pd.concat([totals_mm, floor_mm])


def _wet_day_means(old_mm: pd.Series, new_mm: pd.Series) -> tuple[float, pd.Series]:
    old_wet_mm, new_wet_mm = old_mm[old_mm > 0], new_mm[new_mm > 0]
    count = min(len(new_wet_mm), len(old_wet_mm) // 4)
    if count < _LEAST_WET_DAYS:
        return 0.0, pd.Series(dtype=float)
    return new_wet_mm.mean(), old_wet_mm.rolling(count).mean().dropna()
