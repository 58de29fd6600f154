"""Warnings about the stations that weigh in the basin."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.core.errors import ignoring_warnings, listing, warn
from hydrogeo.core.messages import Severity, joined, message
from hydrogeo.forcing.records import placed
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.samples.split import Split
from hydrogeo.stations.quality.flags.finding import flag_name
from hydrogeo.stations.variables import variable_of
from hydrogeo.terrain.basin import Basin

_NOTABLE_WEIGHT = 0.01
_DAYS_TO_WEIGH = 12
# A gauge drifts if its catch changes by this factor, over so many days, and it has this weight.
_NOTABLE_DRIFT, _DAYS_TO_COMPARE, _WEIGHT_TO_MATTER = 1.4, 700, 0.1


def warn_of_flagged_weight(
    record: xr.DataArray, flags: pd.DataFrame, basin: Basin, section: str, **interpolation: Any
) -> None:
    """Name the flagged stations that give 1% or more of the basin's mean."""
    flags_by_station = flags[flags["variable"] == record.name].groupby("station")["flag"].unique()
    weights = pd.Series(
        {
            station: _weight_in_basin(placed(record, basin), station, basin, interpolation)
            for station in flags_by_station.index
        },
        dtype=float,
    )
    weights = weights[weights.abs() >= _NOTABLE_WEIGHT].sort_values(ascending=False, kind="stable")
    if weights.empty:
        return
    named = (
        message(
            "{station} {weight:.0%} ({flags})",
            station=station,
            weight=weight,
            flags=joined(map(flag_name, flags_by_station[station])),
        )
        for station, weight in weights.items()
    )
    warn(
        "Flagged stations carry {weight:.0%} of the basin's {variable}: {stations}. See "
        'stations/flags.csv. To leave one out, add exclude = ["{heaviest}"] under [{section}]; '
        "drop_flagged leaves out readings only.",
        weight=weights.sum(),
        variable=variable_of(record).label,
        stations=listing(named, most=30),
        heaviest=weights.index[0],
        section=section,
    )


def warn_of_drifting_gauges(gauges: xr.DataArray, basin: Basin, split: Split) -> None:
    """Name those whose catch, against the others', is not in the test what it was in training."""
    rain_mm = gauges.transpose("time", "station").to_pandas()
    is_train, is_test = (split.covers(period, rain_mm.index) for period in ("train", "test"))
    # Each as a share of its training mean, so that a wet gauge that closes changes nothing.
    relative = rain_mm / rain_mm[is_train].mean()
    factors = _catch_against_others(relative[is_test]) / _catch_against_others(relative[is_train])
    factors = factors[(factors > _NOTABLE_DRIFT) | (factors < 1 / _NOTABLE_DRIFT)]
    named = [
        message("{station} (× {factor:.2f})", station=station, factor=factor)
        for station, factor in factors.items()
        if _weight_in_basin(gauges, station, basin, {"method": "idw"}) >= _WEIGHT_TO_MATTER
    ]
    if named:
        warn(
            "Against the other gauges, the catch of {gauges} changes from the train to the test "
            "period, and the models cannot know. See the double-mass curves; then exclude the "
            "faulty gauge, or use correct_jumps, under [rain].",
            gauges=listing(named),
        )


def warn_of_flagged_flow(flags: pd.DataFrame) -> None:
    """Name the flags on the flow, since the models learn from it as it is."""
    details = [
        message("{flag} ({detail})", flag=flag_name(str(row.flag)), detail=row.detail)
        for row in flags[flags["variable"] == "flow"].itertuples()
    ]
    if details:
        warn(
            "The flow is flagged: {flags}. To leave that out, set drop_flagged under [flow].",
            flags=listing(details),
        )


def warn_of_hindsight(project: Project) -> None:
    """Name the changes that draw on later readings, which no forecaster would have had."""
    for name in ("rain", "temperature", "pet", "flow"):
        if (section := getattr(project, name)) is None:
            continue
        keys = [key for key in ("fill", "correct_jumps", "correct_trends") if getattr(section, key)]
        if any(days < 0 for days in section.shift_days.values()):
            keys.append("shift_days")
        if keys:
            warn(
                "Under [{section}], {keys} draws on later readings, so the forecasts' scores are "
                "somewhat too good. Remove it for an honest test.",
                section=name,
                keys=listing(keys),
                severity=Severity.NOTE,
            )


@ignoring_warnings()  # each sample of days would name twin gauges anew
def _weight_in_basin(
    record: xr.DataArray, station: str, basin: Basin, interpolation: dict[str, Any]
) -> float:
    """The basin mean of a 1 at the station and 0 at the others, over days that it reports."""
    days = np.flatnonzero(record.sel(station=station).notnull())
    if not days.size:
        return 0.0
    sample = record.isel(time=days[:: int(np.ceil(days.size / _DAYS_TO_WEIGH))])
    is_station = sample["station"].values == station
    impulse = sample.copy(data=np.where(np.isnan(sample.values), np.nan, is_station))
    return float(interpolate(impulse, basin, clip=False, **interpolation).mean())


def _catch_against_others(rain: pd.DataFrame) -> pd.Series:
    """Each gauge's total over that of the others' mean, on the days that both have."""
    others_reporting = (rain.count(axis=1) - 1).replace(0, np.nan)
    others = rain.rsub(rain.sum(axis=1), axis=0).div(others_reporting, axis=0)
    ratio = rain.where(others.notna()).sum() / others.sum()
    return ratio.where(others.count() >= _DAYS_TO_COMPARE)
