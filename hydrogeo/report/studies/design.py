"""The document of `hydrogeo design`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from hydrogeo.analysis.annual import MAX_MISSING_SHARE, duration_label
from hydrogeo.analysis.design.curve_number import CurveNumberFlood, SmallBasin
from hydrogeo.analysis.design.rain import DepthCurves
from hydrogeo.analysis.design.study import Request, SiteDesign
from hydrogeo.analysis.frequency.screening import measure_of
from hydrogeo.core.messages import Message, joined, message, numeral
from hydrogeo.report.document import Block, Document, Method, Picture, Section, rounded
from hydrogeo.report.layout import study_document
from hydrogeo.report.studies import design_floods, design_rain
from hydrogeo.report.studies.frequency import curve_label, curve_methods, year_method


@dataclass
class Design:
    """All that a design found. A part that is None or empty has no section.

    Attributes:
        request: What was asked.
        sites: Each site's storms and floods, the outlet's first.
        idf: The outlet's rain by duration, down to five minutes.
        hourly_record: The name of the recording gauge that gave it, if one did.
        point_rain_mm: The daily rain of each return period, at gauges or at cells.
        boundary: The basin, for the maps.
        storm_maps: The map of a recorded storm.
        small_basin: The basin's curve numbers and its time of concentration.
        classes: The classes of the HRUs.
        peaks: The outlet's floods by curve number.
    """

    request: Request
    sites: Sequence[SiteDesign]
    idf: DepthCurves | None = None
    hourly_record: str | None = None
    point_rain_mm: xr.DataArray | None = None
    boundary: Any = None
    storm_maps: Sequence[Picture] = ()
    small_basin: SmallBasin | None = None
    classes: pd.DataFrame | None = None
    peaks: Sequence[CurveNumberFlood] = ()


def design_document(title: str, design: Design, facts: Mapping[Message, Any]) -> Document:
    """Return the floods of each site, and then the rain. `title` names the run."""
    outlet, fitting = design.sites[0], design.request.fitting
    sections = [_site_section(site, is_outlet=site is outlet) for site in design.sites]
    if design.small_basin is not None and design.classes is not None:
        sections.insert(
            1, design_floods.curve_number_section(design.small_basin, design.peaks, design.classes)
        )
    if design.idf is not None and outlet.curves is not None:
        sections.append(design_rain.idf_section(outlet.curves, design.idf, _origin_of_idf(design)))
        facts = {
            **facts,
            message("Distribution"): curve_label(fitting.distribution, fitting.method),
        }
    if design.point_rain_mm is not None:
        sections.append(
            design_rain.isohyet_section(design.point_rain_mm, design.boundary, design.storm_maps)
        )
    return study_document(
        title=message("Design rain and floods: {name}", name=title),
        findings=_findings(design),
        facts=facts,
        sections=sections,
        methods=_methods(design),
    )


def _site_section(site: SiteDesign, is_outlet: bool) -> Section:
    blocks: list[Block] = design_floods.flood_blocks(site) if site.floods else []
    if site.curves is not None:
        blocks += design_rain.rain_tables(site.curves, is_folded=not is_outlet)
    blocks.append(design_floods.storm_table(site.storms))
    name = site.catchment.site.name
    return Section(
        joined([name, numeral(f"{rounded(site.catchment.site.area_km2)} km²")]), blocks, site=name
    )


def _origin_of_idf(design: Design) -> Message:
    rule = design.request.rule
    if design.hourly_record is not None:
        return message(
            "From the annual maxima of {record}. Durations below its step follow {rule}.",
            record=design.hourly_record,
            rule=rule.label,
        )
    return message(
        "From the basin's daily rain, times {factor:g} for fixed reading hours, by {rule}. These "
        "are means over the basin: the rain at one point is more intense.",
        factor=rule.fixed_hours_factor,
        rule=rule.label,
    )


def _findings(design: Design) -> list[str]:
    findings: list[str] = []
    curves = design.sites[0].curves
    for period in design.request.periods if curves is not None else ():
        assert curves is not None
        estimate, lower, upper = map(rounded, curves.depths_mm.loc[period, 24])
        findings.append(
            message(
                "The basin's rain of one day for {period:,g} years is {rain} mm, with 90% limits "
                "of {lower} and {upper}.",
                period=period,
                rain=estimate,
                lower=lower,
                upper=upper,
            )
        )
    outlet, *inner = design.sites
    measure = measure_of("flow", outlet.catchment.step_hours)
    for flood in outlet.floods:
        dry, middle, wet = map(rounded, flood.largest_m3s[[0, flood.middle, -1]])
        findings.append(
            message(
                "{site}. {storm}: {rain} mm in {duration} give a largest {measure} of {flow} "
                "m³/s; from {dry} on dry ground to {wet} on wet.",
                site=outlet.catchment.site.name,
                storm=flood.storm.name,
                rain=rounded(flood.storm.mean_mm.sum()),
                duration=duration_label(flood.storm.step_hours * flood.storm.mean_mm.size),
                measure=measure,
                flow=middle,
                dry=dry,
                wet=wet,
            )
        )
    for site in inner:  # the tables have the rest
        flood = site.floods[max(design.request.periods.size - 1, 0)]
        findings.append(
            message(
                "{site}. {storm}: a largest {measure} of {flow} m³/s.",
                site=site.catchment.site.name,
                storm=flood.storm.name,
                measure=measure,
                flow=rounded(flood.largest_m3s[flood.middle]),
            )
        )
    for peak in design.peaks:
        dry, normal, wet = map(rounded, peak.flow_m3s.max(axis=1))
        findings.append(
            message(
                "By curve number. {storm}: a peak flow of {flow} m³/s; from {dry} on dry ground to "
                "{wet} on wet.",
                storm=peak.storm.name,
                flow=normal,
                dry=dry,
                wet=wet,
            )
        )
    return findings


def _methods(design: Design) -> list[Method]:
    request, methods = design.request, []
    if request.periods.size:
        methods += [year_method(MAX_MISSING_SHARE)]
        methods += curve_methods(request.fitting.distribution, request.fitting.method)
        methods += [_DESIGN_RAIN, _BLOCKS]
        source = f"{request.rule.source}; Weiss (1964)"
        methods += [Method(message("Intensities"), _origin_of_idf(design), source)]
    if request.recorded_day is not None:
        methods.append(_RECORDED)
    if design.point_rain_mm is not None:
        methods.append(_ISOHYETS)
    if design.sites[0].floods:
        methods += [_FLOODS, _FLOOD_FACTOR]
    if design.peaks:
        methods.append(_CURVE_NUMBER)
    return methods


_DESIGN_RAIN = Method(
    message("Design rain"),
    message(
        "Each duration is fitted on its own, to the interpolated rain of each site's catchment. A "
        "depth is raised if it would be below that of a shorter duration."
    ),
)
_BLOCKS = Method(
    message("Alternating blocks"),
    message(
        "The wettest one, two, three and more steps each hold at least their design depth. Unless "
        "a length was given, a storm lasts as long as the model's flood takes to rise and fall "
        "back to half. It is spread over the HRUs as the annual storms were."
    ),
    "Chow, Maidment & Mays (1988)",
)
_RECORDED = Method(
    message("Recorded storm"),
    message(
        "The rain of each HRU and step is multiplied by one factor, which gives the catchment its "
        "design depth for the storm's length."
    ),
)
_ISOHYETS = Method(
    message("Isohyets"),
    message(
        "Each place's mean annual maximum, times one growth curve for all places. Gauges with ten "
        "complete years are kriged; where there are fewer than three, the run's grid is used."
    ),
    "Dalrymple (1960)",
)
_FLOODS = Method(
    message("Design floods"),
    message(
        "The model runs each storm in place of the one that made each annual flood, with the "
        "recorded temperature. No rain follows, until the direct flow is below 1% of its largest, "
        "or for 120 days. Direct runoff is the flow above that with no storm, and never exceeds "
        "the storm's rain times the model's rain factor. A storm of T years is taken to give a "
        "flood of T years."
    ),
)
_FLOOD_FACTOR = Method(
    message("Flood factor"),
    message(
        "The mean observed annual flood over the mean simulated one, at a gauge with five complete "
        "years; at any other site, the median of such gauges. It applies in full from the mean "
        "annual flood up, and fades out towards the mean flow. Any runoff beyond the storm's rain "
        "is then taken off the hydrograph's limbs."
    ),
)
_CURVE_NUMBER = Method(
    message("Curve number"),
    message(
        "Each HRU's excess rain, with an initial loss of 0.2 of its retention, passes through the "
        "SCS dimensionless unit hydrograph, with a lag of 0.6 of the time of concentration, or "
        "0.35 of Témez's, which runs to the end of the runoff. The "
        "blocks fall evenly on the basin, and the days of any other storm are split by the IDF "
        "rule."
    ),
    "USDA NRCS, NEH 630; Chow, Maidment & Mays (1988); Kirpich (1940); Témez (1978)",
)
