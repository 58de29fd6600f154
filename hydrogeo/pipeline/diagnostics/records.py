"""Whether whole records are plausible: alone, rain against flow, and gauge against gauge."""

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.core.errors import handling_warnings, listing, warn
from hydrogeo.core.messages import Message, Severity, capitalised, message
from hydrogeo.core.timestep import DAYS_A_YEAR, TimeStep, step_of, time_step
from hydrogeo.forcing.build import basin_mean
from hydrogeo.forcing.river import INFLOW_M3S, as_one_unit, flow_at_sites, hrus_above, river_of
from hydrogeo.interpolation.isohyets import mean_annual
from hydrogeo.pipeline.diagnostics import balance, stations
from hydrogeo.pipeline.records import Records
from hydrogeo.river.nodes import Gauge
from hydrogeo.samples import daily
from hydrogeo.stations.quality.filling import measured
from hydrogeo.stations.variables import VARIABLES, variable_of
from hydrogeo.terrain.basin import Basin

# Only the Chocó, Meghalaya and a few windward ranges average more.
_MOST_RAIN_MM = 6000
# A place that is wet so often, and yet has so little, has drizzle alone: a coastal desert.
_LEAST_RAIN_MM, _WET_DAYS_A_YEAR, _LEAST_WET_DAY_MM = 200, 20, 1.0
_MEAN_TEMPERATURE_C = {"tmax": 40, "tas": 35, "tmin": 30}  # the most
_PET_MM = (150, 3500)

_MOST_AREA_GAP = 0.15
_LEAST_COMMON_DAYS = 180
_LEAST_SHARE_OF_UPSTREAM = 0.95  # rating curves disagree by a few percent


def check_mean_years(records: Records) -> None:
    """Warn of each record whose mean year is that of no place on Earth."""
    for name, record in records.by_variable.items():
        warn_of_mean_year(record, Project.section_name(name))


def check_station_places(records: Records, area: object | None) -> None:
    """Warn of, or refuse, weather stations that cannot lie where their table says."""
    for name, record in records.by_variable.items():
        # Tmin's stations are those of Tmax.
        if "lon" in record.coords and name not in ("flow", "tmin"):
            stations.check_places(record, area, Project.section_name(name))


def check_inner_gauges(forcing: xr.Dataset, flow: xr.DataArray) -> None:
    """Test each gauge above the outlet against its own rain, unless a dam rules its flow."""
    river = river_of(forcing)
    for gauge in river.gauges:
        if gauge.subbasin and not river.above(gauge.subbasin)[river.inflow_subbasins].any():
            doubts: list[Message] = []
            with handling_warnings(doubts.append):
                upstream = as_one_unit(forcing, hrus_above(forcing, gauge.subbasin))
                check_rain_against_flow(upstream, flow.sel(station=[gauge.id]))
            for doubt in doubts:
                warn(
                    "Site {site}: {warning}", site=gauge.id, warning=doubt, severity=doubt.severity
                )


def check_rain_against_flow(
    forcing: xr.Dataset, flow: xr.DataArray, basin: Basin | None = None
) -> None:
    """Warn of a river that carries too much or too little of its rain, or rises before it."""
    pet_mm_a_year = None
    if "pet" in forcing:
        pet_mm_a_year = mean_year(basin_mean(forcing["pet"]).rename("pet"))
    balance.warn_of_mean_balance(balance.water_depths(forcing, flow), pet_mm_a_year, basin)
    known_km2 = flow["area_km2"].item() if "area_km2" in flow.coords else np.nan
    if basin is not None and abs(basin.area_km2 / known_km2 - 1) > _MOST_AREA_GAP:
        warn(
            "The flow gauge {station} drains {known_km2:,.0f} km² by its table, and the basin has "
            "{area_km2:,.0f}. Move the outlet to that gauge, or name the outlet's own as 'station' "
            "under [flow].",
            station=flow["station"].item(),
            known_km2=known_km2,
            area_km2=basin.area_km2,
            severity=Severity.GRAVE,
        )
    if step_of(forcing) == TimeStep.DAY:
        time = forcing.indexes["time"]
        balance.warn_of_early_flow(
            basin_mean(forcing["pr"]).to_series(),
            pd.Series(daily.flow_on(time, flow), time),
            flow["station"].item(),
        )


def mean_year(record: xr.DataArray) -> float:
    """Return the stations' median of the mean year: a total for rain and PET, and else a mean.

    It is built from monthly normals, so gaps favour no season; NaN without all twelve months.
    """
    record = measured(record)
    if variable_of(record).reduction == "sum" and step_of(record) in tuple(TimeStep):
        by_station = pd.Series(np.ravel(mean_annual(record)))
    else:
        table = pd.DataFrame(record.values.reshape(len(record), -1), record.indexes["time"])
        by_station = (
            table.groupby(table.index.month).mean().reindex(range(1, 13)).mean(skipna=False)
        )
    return float(by_station.dropna().median()) if by_station.count() else np.nan


def warn_of_mean_year(record: xr.DataArray, section: str) -> None:
    """Name the likely cause of a mean year that is out of bounds, and the key that mends it."""
    variable, mean = variable_of(record), mean_year(record)
    if cause := _likely_cause(record, variable.name, mean):
        warn(
            "The mean year of the {variable} is {mean:,.0f} {unit}, which is implausible. Likely "
            "cause: {cause}. State its 'units' under [{section}], or mend the file.",
            variable=variable.label,
            mean=mean,
            unit=variable.unit,
            cause=cause,
            section=section,
            severity=Severity.GRAVE,
        )


def warn_of_gaps(gauges: xr.DataArray | None, forcing: xr.Dataset | None) -> None:
    """Count the dates with no rain, no temperature or no PET."""
    rain = None if gauges is None else gauges.max("station")
    if forcing is not None:
        rain = basin_mean(forcing["pr"])
    if rain is not None and (count := int(rain.isnull().sum())):
        steps = time_step(rain).counted(count)
        cause = message("No rain gauge reported")
        warn(
            "{cause} on {steps}, so their rain is missing. Models cross such gaps on "
            "monthly normals, and are not scored in or just after them.",
            cause=message("The product has no value") if gauges is None else cause,
            steps=steps,
        )
    for name in ("tas", "pet"):
        if forcing is not None and name in forcing and (count := _gap_count(forcing, name)):
            warn(
                "{variable} is missing on {count:,} dates. Models use the month's normal there.",
                variable=capitalised(VARIABLES[name].label),
                count=count,
                severity=Severity.NOTE,
            )


def _likely_cause(record: xr.DataArray, name: str, mean: float) -> Message | None:
    if name == "pr" and mean > _MOST_RAIN_MM:
        return message("tenths of a mm, or running totals, unless it is among the wettest places")
    if name == "pr" and mean < _LEAST_RAIN_MM and _only_drizzles(record):
        return message("inches or cm, unless it is a coastal desert")
    if mean > _MEAN_TEMPERATURE_C.get(name, np.inf):
        return message("°F, kelvin or tenths of a degree")
    if name == "pet" and (mean < _PET_MM[0] or mean > _PET_MM[1]):
        return message("inches, tenths of a mm, or a total for another time step")
    return None


def _only_drizzles(rain: xr.DataArray) -> bool:
    """A true dry climate has few wet days, and real rain on those."""
    if step_of(rain) != TimeStep.DAY:
        return False
    wet_mm = rain.values[rain.values > 0]
    is_often_wet = wet_mm.size > _WET_DAYS_A_YEAR / DAYS_A_YEAR * rain.count().item()
    return is_often_wet and wet_mm.mean() < _LEAST_WET_DAY_MM


def _gap_count(forcing: xr.Dataset, name: str) -> int:
    return int(basin_mean(forcing[name]).isnull().sum())


def warn_of_lost_water(forcing: xr.Dataset, flow: xr.DataArray) -> None:
    """Name each gauge that carries less than the gauges next above it, on their common days."""
    river, flows_m3s = river_of(forcing), flow_at_sites(forcing, flow)
    above: dict[str, list[str]] = {}
    for site, below in river.next_sites([*river.gauges, *river.inflows]).items():
        if isinstance(below, Gauge):  # a dam may keep or divert water
            above.setdefault(below.id, []).append(site.id)

    findings = []
    for name, uppers in above.items():
        # A gauge with a short record must not hide the others, so each is also compared alone.
        for group in [uppers, *([upper] for upper in uppers)]:
            common_m3s = flows_m3s[[name, *group]].dropna()
            own_m3s, upstream_m3s = common_m3s[name].mean(), common_m3s[group].mean().sum()
            if (
                len(common_m3s) >= time_step(forcing).steps_in(_LEAST_COMMON_DAYS)
                and own_m3s < _LEAST_SHARE_OF_UPSTREAM * upstream_m3s
            ):
                findings.append(
                    message(
                        "{gauge} has {own_m3s:,.3g} m³/s, and {upstream} {upstream_m3s:,.3g}",
                        gauge=name,
                        own_m3s=own_m3s,
                        upstream=" + ".join(group),
                        upstream_m3s=upstream_m3s,
                    )
                )
                break
    if findings:
        warn(
            "A gauge carries less water than those upstream of it: {findings}. Check their units, "
            "coordinates and rating curves. If water is diverted between them, list the lower one "
            "under inflows in [network].",
            findings=listing(findings),
            severity=Severity.GRAVE,
        )


def warn_of_inflow_gaps(forcing: xr.Dataset) -> None:
    """Count the days on which normals stand in for a measured inflow."""
    if not (ids := [inflow.id for inflow in river_of(forcing).inflows]):
        return
    gaps = pd.Series(forcing[INFLOW_M3S].isnull().sum("time").values, ids)
    if gaps.any():
        is_mostly_absent = gaps.max() > forcing.sizes["time"] / 2
        warn(
            "These inflows lack flow on so many dates: {inflows}. The month's normal stands in, "
            "and the flow below them is in doubt then. Give their flow for those dates.",
            inflows=listing(
                message("{name} ({days:,})", name=name, days=days)
                for name, days in gaps[gaps > 0].items()
            ),
            severity=Severity.GRAVE if is_mostly_absent else Severity.DOUBT,
        )
