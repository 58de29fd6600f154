"""The tables and charts of `hydrogeo design` that are about storms and floods."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hydrogeo.analysis.annual import duration_label
from hydrogeo.analysis.design.curve_number import CurveNumberFlood, SmallBasin
from hydrogeo.analysis.design.floods import ModelFlood
from hydrogeo.analysis.design.storms import Storm
from hydrogeo.analysis.design.study import SiteDesign
from hydrogeo.analysis.frequency.screening import measure_of, quantile_table
from hydrogeo.core.figures import INK, RAIN, SERIES_COLOURS, new_figure, say, translated
from hydrogeo.core.messages import message
from hydrogeo.report import terms
from hydrogeo.report.document import Block, Column, Picture, Section, Table
from hydrogeo.report.studies import frequency

_STORM = {"storm": Column(message("Storm")), "return_period": terms.RETURN_PERIOD}
_RAIN = {"rain_mm": Column(message("Rain (mm)"))}
_RUNOFF = {"runoff_mm": Column(message("Direct runoff (mm)"))}
_VOLUME = {"volume_hm3": Column(message("Direct runoff (hm³)"))}
_ON_GROUND = {
    "dry_m3s": Column(message("On dry ground (m³/s)")),
    "wet_m3s": Column(message("On wet ground (m³/s)")),
}
_SOURCES = {"observed": message("observed"), "simulated": message("simulated")}
_SHOWN_SHARE = 0.05  # a hydrograph is drawn until its direct flow is below this share of its crest


def storm_table(storms: Sequence[Storm]) -> Table:
    """Return the catchment's rain in each step of each storm."""
    rows = [
        {**_named(storm), "hours": storm.step_hours * step, "rain_mm": rain_mm}
        for storm in storms
        for step, rain_mm in enumerate(storm.mean_mm)
    ]
    columns = _STORM | {"hours": Column(message("Start of the step (h)"), is_as_given=True)} | _RAIN
    return Table("storms", message("Design storms"), pd.DataFrame(rows), columns, is_folded=True)


def flood_blocks(design: SiteDesign) -> list[Block]:
    """Return a site's floods by a model, beside the frequency curves of its flow."""
    assert design.adjustment is not None
    measure = measure_of("flow", design.catchment.step_hours)
    largest = Column(message("Largest {measure} (m³/s)", measure=measure))
    columns = _STORM | _RAIN | {"largest_m3s": largest} | _ON_GROUND
    behind = _STORM | {
        "unadjusted_m3s": Column(message("By the model alone (m³/s)")),
        "flood_factor": Column(message("Flood factor"), 2),
        "lower": Column(message("With the rain's lower limit (m³/s)")),
        "upper": Column(message("With the rain's upper limit (m³/s)")),
        "allowed_mm": Column(message("Rain times the model's factor (mm)")),
    }
    note = message(
        "Simulated on the ground as it was before each annual flood. The design flood is the "
        "median of these, and dry and wet are their extremes. Each flow is a mean over one step: "
        "the instantaneous peak is higher. The model's floods are multiplied by {factor:.2f}, "
        "{origin}.",
        factor=design.adjustment.factor,
        origin=design.adjustment.origin,
    )
    rows = pd.DataFrame(map(_summary, design.floods)).assign(flood_factor=design.adjustment.factor)
    caption = message(
        "Left: the design floods, shaded from dry to wet ground. Right: the same as diamonds, "
        "beside the annual floods and their curves; the first curve has its 90% limits."
    )
    if not design.flow_curves:
        caption = message("The design floods, shaded from dry to wet ground.")
    return [
        Table("floods", message("Design floods"), rows, columns | _RUNOFF | _VOLUME, note),
        Picture("floods", caption, partial(_flood_chart, design)),
        *_frequency_curves(design, largest),
        Table("flood_details", message("Behind the design floods"), rows, behind),
        _hydrographs(design.floods, Column(terms.with_unit(measure, "m³/s"))),
        _wetness(design.floods, largest),
    ]


def curve_number_section(
    basin: SmallBasin, floods: Sequence[CurveNumberFlood], classes: pd.DataFrame
) -> Section:
    """The floods of the curve-number method, whose peaks are those of an instant."""
    rows, instants = [], []
    for flood in floods:
        storm, (dry_m3s, normal_m3s, wet_m3s) = flood.storm, flood.flow_m3s
        runoff_mm = flood.excess_mm[1].sum()
        rows.append(
            _named(storm)
            | {"rain_mm": storm.mean_mm.sum(), "peak_m3s": normal_m3s.max()}
            | {"dry_m3s": dry_m3s.max(), "wet_m3s": wet_m3s.max()}
            | {"hours": storm.step_hours * normal_m3s.argmax(), "runoff_mm": runoff_mm}
            | {"volume_hm3": runoff_mm * basin.area_km2 / 1000}
        )
        series = {"rain_mm": storm.mean_mm, "runoff_mm": flood.excess_mm[1], "flow_m3s": normal_m3s}
        instants += _steps(storm, series | {"dry_m3s": dry_m3s, "wet_m3s": wet_m3s})
    peaks = _STORM | _RAIN | {"peak_m3s": Column(message("Peak flow (m³/s)"))} | _ON_GROUND
    peaks |= {"hours": Column(message("Time of the peak (h)"), 2)} | _RUNOFF | _VOLUME
    hydrographs = _STORM | {"hours": Column(message("Start of the step (h)"), 3)} | _RAIN | _RUNOFF
    hydrographs |= {"flow_m3s": Column(message("Direct flow (m³/s)"))} | _ON_GROUND
    hrus = classes.assign(
        area_km2=floods[0].storm.shares * basin.area_km2, curve_number=basin.curve_numbers
    )
    of_hrus = {name: Column(name) for name in classes} | {"hru": Column(message("HRU"))}
    of_hrus |= {
        "area_km2": Column(message("Area (km²)")),
        "curve_number": Column(message("Curve number"), is_as_given=True),
    }
    note = message(
        "Not calibrated, and with no base flow. Dry and wet ground are the method's conditions I "
        "and III."
    )
    blocks: list[Block] = [
        Table("peaks", message("Curve-number floods"), pd.DataFrame(rows), peaks, note),
        Picture(
            "curve number",
            message("The design floods, shaded from dry to wet ground."),
            partial(_curve_number_chart, floods),
        ),
        Table(
            "peak_hydrographs",
            message("Curve-number hydrographs"),
            pd.DataFrame(instants),
            hydrographs,
            is_on_page=False,
        ),
        Table("curve_numbers", message("Curve numbers"), hrus, of_hrus, is_folded=True),
    ]
    return Section(message("The curve-number method, at the outlet"), blocks)


def _named(storm: Storm) -> dict[str, Any]:
    return {"storm": storm.label, "return_period": np.nan if storm.period is None else storm.period}


def _steps(storm: Storm, series: dict[str, Any]) -> list[dict[str, Any]]:
    """Return a row for each step of the longest series. The shorter ones go on as 0."""
    table = pd.DataFrame({name: pd.Series(values) for name, values in series.items()}).fillna(0)
    table["hours"] = storm.step_hours * table.index
    return [_named(storm) | row for row in table.to_dict("records")]


def _summary(flood: ModelFlood) -> dict[str, Any]:
    dry_m3s, largest_m3s, wet_m3s = flood.largest_m3s[[0, flood.middle, -1]]
    return {
        **_named(flood.storm),
        "rain_mm": flood.storm.mean_mm.sum(),
        "largest_m3s": largest_m3s,
        "dry_m3s": dry_m3s,
        "wet_m3s": wet_m3s,
        "unadjusted_m3s": flood.unadjusted_m3s,
        "allowed_mm": flood.allowed_mm,
        "lower": flood.at_rain_limits_m3s[0],
        "upper": flood.at_rain_limits_m3s[1],
        "runoff_mm": flood.runoff_mm[flood.middle],
        "volume_hm3": flood.volume_hm3,
    }


def _frequency_curves(design: SiteDesign, largest: Column) -> list[str | Table]:
    periods = np.unique([flood.storm.period for flood in design.floods if flood.storm.period])
    if not design.flow_curves:
        return [
            message("The flow has too few complete years for a frequency curve to compare with.")
        ]
    if not periods.size:
        return []
    rows = [
        row | {"source": _SOURCES[source], "years": fit.maxima.size}
        for source, fit in design.flow_curves.items()
        for row in quantile_table(fit, periods).to_dict("records")
    ]
    columns = {
        "return_period": terms.RETURN_PERIOD,
        "estimate": largest,
        **terms.limit_columns("m³/s"),
    }
    columns |= {
        "source": Column(message("Observed or simulated")),
        "years": Column(message("Years")),
    }
    table = pd.DataFrame(rows).sort_values("return_period", kind="stable")
    return [Table("flow_frequency", message("Frequency of the annual floods"), table, columns)]


def _hydrographs(floods: Sequence[ModelFlood], flow: Column) -> Table:
    rows = []
    for flood in floods:
        dry_m3s, flow_m3s, wet_m3s = flood.flow_m3s[[0, flood.middle, -1]]
        series = {"rain_mm": flood.storm.mean_mm, "flow_m3s": flow_m3s}
        series |= {"base_m3s": flood.base_m3s[flood.middle], "dry_m3s": dry_m3s, "wet_m3s": wet_m3s}
        rows += _steps(flood.storm, series)
    columns = _STORM | {"hours": Column(message("Start of the step (h)"), is_as_given=True)} | _RAIN
    columns |= {"flow_m3s": flow, "base_m3s": Column(message("Of which base flow (m³/s)"))}
    return Table(
        "hydrographs",
        message("Design hydrographs"),
        pd.DataFrame(rows),
        columns | _ON_GROUND,
        is_on_page=False,
    )


def _wetness(floods: Sequence[ModelFlood], largest: Column) -> Table:
    rows = [
        _named(flood.storm) | {"date": date, "largest_m3s": largest_m3s, "runoff_mm": runoff_mm}
        for flood in floods
        for date, largest_m3s, runoff_mm in zip(
            flood.starts, flood.largest_m3s, flood.runoff_mm, strict=True
        )
    ]
    columns = (
        _STORM | {"date": Column(message("On the ground of")), "largest_m3s": largest} | _RUNOFF
    )
    return Table(
        "wetness", message("Floods by wetness"), pd.DataFrame(rows), columns, is_on_page=False
    )


def _flood_chart(design: SiteDesign) -> Figure:
    """Draw the design floods under the largest storm, beside the frequency curves of the flow."""
    figure = new_figure(9.5, 5)
    layout = (
        [["rain", "curves"], ["flow", "curves"]] if design.flow_curves else [["rain"], ["flow"]]
    )
    panels = figure.subplot_mosaic(layout, height_ratios=(1, 3))  # type: ignore[arg-type]
    step_days = design.catchment.step_hours / 24
    last_day = 0.0
    for number, flood in enumerate(design.floods):
        days = step_days * np.arange(flood.flow_m3s.shape[1] + 1)
        look: dict[str, Any] = {"color": _colour(number), "baseline": None}
        label = translated(flood.storm.name)
        panels["flow"].stairs(
            flood.flow_m3s[flood.middle], days, label=label, linewidth=1.4, **look
        )
        look["baseline"] = flood.flow_m3s.min(axis=0)
        panels["flow"].stairs(flood.flow_m3s.max(axis=0), days, fill=True, alpha=0.12, **look)
        direct_m3s = (flood.flow_m3s - flood.base_m3s)[flood.middle]
        last_day = max(last_day, days[1:][direct_m3s >= _SHOWN_SHARE * direct_m3s.max()].max())
    _draw_storm(panels["rain"], design.storms, hours_a_unit=24)
    flow_title = translated(
        terms.with_unit(measure_of("flow", design.catchment.step_hours), "m³/s")
    )
    panels["flow"].set(xlabel=say("Days from the storm's start"), ylabel=flow_title, ylim=(0, None))
    for name in ("rain", "flow"):
        panels[name].set_xlim(0, max(last_day, design.storm_days) + 2)
    if design.flow_curves:
        _draw_curves(panels["curves"], design)
        panels["curves"].set_ylabel(flow_title)
    figure.legend(*panels["flow"].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(translated(design.catchment.site.name))
    return figure


def _curve_number_chart(floods: Sequence[CurveNumberFlood]) -> Figure:
    """Draw each flood on normal ground, within those on dry and on wet ground."""
    figure = new_figure(9.5, 4.6)
    rain, flow = figure.subplots(2, sharex=True, height_ratios=(1, 3))
    for number, flood in enumerate(floods):
        dry_m3s, normal_m3s, wet_m3s = flood.flow_m3s
        hours = flood.storm.step_hours * np.arange(normal_m3s.size)
        flow.plot(hours, normal_m3s, color=_colour(number), label=translated(flood.storm.name))
        flow.fill_between(hours, dry_m3s, wet_m3s, color=_colour(number), alpha=0.12, linewidth=0)
    _draw_storm(rain, [flood.storm for flood in floods], hours_a_unit=1)
    flow.set(xlabel=say("Hours from the storm's start"), ylabel=say("Direct flow (m³/s)"))
    flow.set(xlim=(0, None), ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _colour(number: int) -> str:
    return SERIES_COLOURS[number % len(SERIES_COLOURS)]


def _draw_storm(axes: Axes, storms: Sequence[Storm], hours_a_unit: float) -> None:
    """Hang the deepest of some storms from the top."""
    storm = max(storms, key=lambda each: round(each.mean_mm.sum(), 6))
    edges = storm.step_hours / hours_a_unit * np.arange(storm.mean_mm.size + 1)
    axes.stairs(storm.mean_mm, edges, fill=True, color=RAIN)
    axes.invert_yaxis()
    axes.set_ylabel(say("mm in {duration}", duration=duration_label(storm.step_hours)))
    axes.set_title(translated(storm.name), fontsize=8.5)


def _draw_curves(axes: Axes, design: SiteDesign) -> None:
    designed = [(n, flood) for n, flood in enumerate(design.floods) if flood.storm.period]
    longest = max((flood.storm.period or 0 for _, flood in designed), default=100)
    years = max(fit.maxima.size for fit in design.flow_curves.values())
    probability = frequency.gumbel_paper(axes, years, longest)
    looks = {
        "observed": (INK, "o", say("observed")),
        "simulated": ("#8C8C8C", "x", say("simulated")),
    }
    for position, (source, fit) in enumerate(design.flow_curves.items()):
        colour, marker, label = looks[source]
        frequency.draw_maxima(axes, fit.maxima, colour, label, marker)
        abscissa = frequency.reduced_variate(probability)
        axes.plot(abscissa, fit.not_exceeded(probability), color=colour, linewidth=1)
        if position == 0:
            axes.fill_between(abscissa, *fit.limits_at(probability), color=colour, alpha=0.1, lw=0)
    for number, flood in designed:
        abscissa = frequency.reduced_variate(np.array(1 - 1 / (flood.storm.period or 0)))
        least, middle, greatest = flood.largest_m3s[[0, flood.middle, -1]]
        spread = [[middle - least], [greatest - middle]]
        axes.errorbar(abscissa, middle, spread, fmt="D", color=_colour(number), capsize=3, zorder=5)
    highest = [fit.maxima.max() for fit in design.flow_curves.values()]
    highest += [fit.not_exceeded(probability).max() for fit in design.flow_curves.values()]
    axes.set_ylim(0, 1.25 * max(*highest, *(flood.largest_m3s[-1] for flood in design.floods)))
    axes.legend(loc="upper left")
