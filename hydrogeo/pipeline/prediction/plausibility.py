"""The checks of a run, applied to the new records of a prediction."""

from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.build import basin_mean
from hydrogeo.pipeline.diagnostics import balance, new_rain
from hydrogeo.pipeline.diagnostics.records import check_mean_years, check_station_places
from hydrogeo.pipeline.prediction.continuation import Continuation
from hydrogeo.pipeline.quality_control import warn_of_mistakes
from hydrogeo.runs.run import Run
from hydrogeo.stations.steps import on_longer_step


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
    new_rain.warn_of_unlike_rain(*(each.to_series() for each in days))
    if record.new_records.get("flow") is not None and run.observed_m3s is not None:
        usual = balance.water_depths(old, run.observed_m3s)
        years = balance.implausible_years(balance.water_depths(new, record.flow_m3s), usual)
        balance.warn_of_implausible_years(years)
