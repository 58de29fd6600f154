"""The sections of `hydrogeo design` that are about rain."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from hydrogeo.analysis.annual import duration_label
from hydrogeo.analysis.design.rain import DepthCurves
from hydrogeo.core.messages import Message, message
from hydrogeo.interpolation.method import InterpolationMethod
from hydrogeo.report import terms
from hydrogeo.report.document import Column, Picture, Section, Table
from hydrogeo.report.isohyets import map_rain
from hydrogeo.report.studies.design_charts import rain_chart

_DURATION = Column(message("Duration"))
_DEPTHS = {
    "return_period": terms.RETURN_PERIOD,
    "hours": Column(terms.with_unit(message("Duration"), "h"), is_as_given=True),
    "estimate": Column(message("Rain (mm)")),
    **terms.limit_columns("mm"),
}


def rain_tables(curves: DepthCurves, is_folded: bool) -> list[Table]:
    """A catchment's design rain as a grid, and as a list with its limits."""
    note = message("The mean over the catchment, so it needs no areal reduction factor.")
    grid, columns = _by_duration(curves.depths_mm["estimate"], "mm")
    limits = curves.depths_mm.reset_index()
    return [
        Table("rain", message("Design rain"), grid, columns, note, is_folded=is_folded),
        Table("rain_limits", message("Limits of the design rain"), limits, _DEPTHS, is_folded=True),
    ]


def idf_section(basin: DepthCurves, idf: DepthCurves, origin: Message) -> Section:
    """The intensities up to a day. `origin` says which record and which rule gave them."""
    rows = idf.depths_mm.query("hours <= 24")
    rows = rows.assign(intensity_mm_h=rows["estimate"] / rows.index.get_level_values("hours"))
    grid, columns = _by_duration(rows["intensity_mm_h"], "mm/h")
    rows = rows.reset_index()
    is_measured = rows["hours"] >= idf.least_measured_hours
    rows["source"] = pd.Series(
        [message("the record") if each else message("the rule") for each in is_measured]
    )
    more = {
        "intensity_mm_h": Column(message("Intensity (mm/h)")),
        "source": Column(message("Record or rule")),
    }
    note = message("The limits are those of the record alone. They hold no error of the rule.")
    blocks: list[str | Table | Picture] = [
        origin,
        Picture(
            "idf",
            message("Intensities, dashed where they come from the rule; and the basin's depths."),
            partial(rain_chart, basin, idf),
        ),
        Table("idf", message("Intensities"), grid, columns),
        Table(
            "idf_limits",
            message("Short rain, with its limits"),
            rows,
            _DEPTHS | more,
            note,
            is_folded=True,
        ),
    ]
    return Section(message("Intensity, duration and frequency"), blocks)


def isohyet_section(depths_mm: xr.DataArray, basin: Any, more: Sequence[Picture]) -> Section:
    """A map for each return period, of depths at gauges or at cells."""
    blocks: list[str | Table | Picture] = [
        message(
            "Each place's own rain of one day. They do not all come in one storm, so their mean is "
            "not the design rain of the basin."
        )
    ]
    for period in depths_mm["return_period"].values:
        title = message("Rain of one day, for a return period of {period:,g} years", period=period)
        draw = partial(isohyet_map, depths_mm.sel(return_period=period, drop=True), basin, title)
        blocks.append(Picture(f"isohyets {period:.10g}", title, draw))
    if "station" in depths_mm.dims:
        rows = depths_mm.T.to_pandas().assign(years=depths_mm["years"].values).reset_index()
        columns: dict[Any, Column] = {
            "station": Column(message("Station")),
            "years": Column(message("Years")),
        }
        columns |= _period_columns(depths_mm["return_period"].values, "mm")
        blocks.append(
            Table("gauges", message("Rain of one day at the gauges"), rows, columns, is_folded=True)
        )
    return Section(message("Isohyets"), [*blocks, *more])


def isohyet_map(depths_mm: xr.DataArray, basin: Any, title: Message) -> Figure:
    """Draw depths at gauges or at cells, as the rain of one step would be."""
    one_step = depths_mm.expand_dims(time=pd.to_datetime(["2000-01-01"]))
    gauges = one_step if "station" in one_step.dims else None
    isohyets = map_rain(one_step, InterpolationMethod("kriging"), basin=basin, gauges=gauges)
    return replace(isohyets, title=title).plot()


def _by_duration(values: pd.Series, unit: str) -> tuple[pd.DataFrame, dict[Any, Column]]:
    """Values by (return_period, hours) as a row for each duration."""
    rows = values.unstack("return_period")
    columns = {"duration": _DURATION} | _period_columns(rows.columns, unit)
    rows["duration"] = pd.Series([duration_label(hours) for hours in rows.index], rows.index)
    return rows, columns


def _period_columns(periods: Any, unit: str) -> dict[Any, Column]:
    return {period: Column(terms.with_unit(terms.years_label(period), unit)) for period in periods}
