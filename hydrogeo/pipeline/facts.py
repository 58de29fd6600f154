"""The facts that describe a project's inputs, as `check` prints them and the report opens."""

import datetime as dt
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from hydrogeo.config.records import TemperatureProduct
from hydrogeo.core.errors import listing
from hydrogeo.core.messages import Message, capitalised, date_span, joined, message, numeral
from hydrogeo.core.timestep import TimeStep
from hydrogeo.interpolation.fitting import SEASONS
from hydrogeo.pipeline.diagnostics.records import mean_year
from hydrogeo.pipeline.diagnostics.stations import describe_places
from hydrogeo.pipeline.preparation import Prepared
from hydrogeo.pipeline.rainfall import Rainfall
from hydrogeo.pipeline.records import span_of
from hydrogeo.samples.split import Split
from hydrogeo.stations.quality.filling import measured
from hydrogeo.stations.quality.flags.finding import flag_name
from hydrogeo.stations.variables import VARIABLES, variable_of
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.network.sites import GAUGE, INFLOW, POINT

Facts = dict[str, str]

_SEASON_NAMES = {
    12: message("Dec-Feb"),
    3: message("Mar-May"),
    6: message("Jun-Aug"),
    9: message("Sep-Nov"),
}


def describe(prepared: Prepared) -> Facts:
    """One labelled line for each input, and for each choice that was made."""
    facts, records = Facts(), prepared.records
    if prepared.hrus:
        facts |= _of_terrain(prepared.hrus)
        if network := prepared.hrus.network:
            roles = network.sites["role"].value_counts()
            facts[message("River network")] = message(
                "{subbasins} sub-basins; gauges: {gauges}, points: {points}, inflows: {inflows}",
                subbasins=len(network.subbasins),
                gauges=roles.get(GAUGE, 0),
                points=roles.get(POINT, 0),
                inflows=roles.get(INFLOW, 0),
            )
    elif prepared.forcing is not None:
        area_km2 = prepared.forcing["area_km2"].item()
        facts[message("Basin")] = message("{area_km2:,.1f} km², as one unit", area_km2=area_km2)
    for name, record in records.by_variable.items():
        facts[capitalised(VARIABLES[name].label)] = _of_record(record)
        if "lon" in record.coords and name not in ("flow", "tmin"):
            label = message("{variable} stations", variable=VARIABLES[name].label)
            facts[capitalised(label)] = describe_places(record, prepared.area)
    if (section := prepared.project.temperature) and section.product:
        facts[capitalised(VARIABLES["tas"].label)] = _of_product(section.product, records.grids)
    if len(records.flags):
        counts = records.flags["flag"].value_counts()
        facts[message("Flags")] = joined(
            message("{count} {flag}", count=count, flag=flag_name(str(flag)))
            for flag, count in counts.items()
        )
    if records.changes:
        facts[message("Changes")] = joined(records.changes, "; ")
    if prepared.rainfall:
        facts |= _of_rainfall(prepared.rainfall)
    if prepared.models and prepared.split:
        facts |= _of_split(prepared.split)
        facts[message("Models")] = ", ".join(prepared.models)
    return facts


def spans_text(spans: Iterable[tuple[dt.date, dt.date]]) -> Message:
    """Some (first day, last day) pairs, as a phrase."""
    return joined(date_span(*span) for span in spans)


def _of_terrain(hrus: HRUs) -> Facts:
    basin, outlet = hrus.basin, hrus.basin.outlet.iloc[0]
    heights_m = basin.elevation.values[basin.mask.values]
    return {
        message("Basin"): message(
            "{area_km2:,.1f} km², {lowest_m:,.0f} to {highest_m:,.0f} m high",
            area_km2=basin.area_km2,
            lowest_m=heights_m.min(),
            highest_m=heights_m.max(),
        ),
        message("Outlet"): message(
            "lon {lon:.5f}, lat {lat:.5f}, moved {distance_m:.0f} m onto the stream",
            lon=outlet["lon"],
            lat=outlet["lat"],
            distance_m=basin.snap_distance_m,
        ),
        message("HRUs"): str(len(hrus)),
    }


def _of_record(record: xr.DataArray) -> Message:
    stations = message("{count} stations", count=record.sizes["station"])
    if record.sizes["station"] == 1:
        stations = message("station {station}", station=record["station"].item())
    parts = [
        stations,
        message("by {step}", step=TimeStep.of(record["time"]).label),
        span_of(record),
        message("{share:.1%} missing", share=float(measured(record).isnull().mean())),
    ]
    if "filled" in record.coords:
        parts.append(message("{share:.1%} filled in", share=float(record["filled"].mean())))
    if np.isfinite(mean := mean_year(record)):
        variable = variable_of(record)
        if variable.reduction == "sum":
            total = message("{mean:,.0f} {unit} a year", mean=mean, unit=variable.unit)
            is_alone = record.sizes["station"] == 1
            parts.append(
                total if is_alone else message("{total} at the median station", total=total)
            )
        else:
            parts.append(message("mean {mean:,.1f} {unit}", mean=mean, unit=variable.unit))
    if count := record.attrs.get("missing_code_count"):
        parts.append(message("{count:,} gap codes", count=count))
    if count := record.attrs.get("trace_count"):
        parts.append(message("{count:,} traces as 0", count=count))
    if count := record.attrs.get("duplicate_count"):
        parts.append(message("{count:,} duplicates dropped", count=count))
    return joined(parts)


def _of_product(product: TemperatureProduct, grids: Mapping[str, xr.DataArray]) -> Message:
    cubes = {VARIABLES[name].label: cube for name, cube in grids.items() if name != "pet"}
    time = next(iter(cubes.values()))["time"]
    return message(
        "a gridded product, {files}: {variables}, by {step}, {dates}",
        files=listing(
            (path.name for each in product.by_variable().values() for path in each.path), 2
        ),
        variables=joined(cubes),
        step=TimeStep.of(time).label,
        dates=date_span(*time.to_index()[[0, -1]]),
    )


def _of_rainfall(rainfall: Rainfall) -> Facts:
    cube, method = rainfall.cube, rainfall.method
    facts: Facts = {
        message("Rain cube"): message(
            "{source}, {shape} (time, y, x), cells of {resolution_m:g} m, {crs}",
            source=method.method if method else message("a gridded product"),
            shape=numeral(" × ".join(f"{size:,}" for size in cube.shape)),
            resolution_m=abs(cube.rio.resolution()[0]),
            crs=cube.rio.crs.to_string()[:40],
        )
    }
    if method and isinstance(method.variogram, Mapping):
        by_season = (
            joined([_SEASON_NAMES[months[0]], str(method.variogram[months[0]])], " ")
            for months in SEASONS
        )
        facts[message("Variogram")] = joined(by_season, "; ")
    elif method and method.variogram:
        facts[message("Variogram")] = str(method.variogram)
    return facts


def _of_split(split: Split) -> Facts:
    return {
        message("Train"): spans_text(split.spans("train")),
        message("Validation"): spans_text(split.spans("validation")),
        message("Test"): spans_text(split.spans("test")),
    }
