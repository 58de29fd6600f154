"""`hydrogeo frequency`: the return periods of rain or flow, from a file or a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydrogeo.analysis import annual
from hydrogeo.analysis.frequency import fit
from hydrogeo.analysis.frequency.distributions import (
    DEFAULT_DISTRIBUTION,
    DEFAULT_METHOD,
    known_names,
)
from hydrogeo.analysis.frequency.screening import (
    USUAL_RETURN_PERIODS,
    FrequencyStudy,
    Sample,
    measure_of,
    study_frequency,
)
from hydrogeo.analysis.inputs.maxima import Maxima, table_of_maxima
from hydrogeo.analysis.inputs.series import read_series, variables_of_file
from hydrogeo.core.errors import InputError, listing, suggestion, warn
from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import Message, Severity, message
from hydrogeo.core.progress import stage, track
from hydrogeo.report.document import Document
from hydrogeo.report.studies.frequency import frequency_document
from hydrogeo.runs.folder import MANIFEST
from hydrogeo.runs.run import Run, open_run
from hydrogeo.stations.formats.request import TOTALS, ReadOptions, checked_request
from hydrogeo.stations.formats.titles import MaximaError
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.workflows.studies import sites
from hydrogeo.workflows.studies.result import Study, publish

_VARIABLES = {None: None, "rain": "pr", "flow": "flow"}
_LONGEST_DAYS = 183


@dataclass(frozen=True)
class _YearRule:
    """How a series becomes annual maxima."""

    days: int | None
    first_month: int | None
    max_missing: float

    def sample_of(
        self, name: str, series: pd.Series, variable: str | None, measure: Message | None = None
    ) -> Sample:
        """Take a series' annual maxima. `measure` names its values, if they are maxima already."""
        hours, steps = annual.step_hours(series), 1
        if self.days is not None:
            if hours is None or variable is None:
                raise InputError(
                    "Maxima of several days need a daily record, and --variable rain or flow."
                )
            hours, steps = 24 * self.days, round(24 * self.days / hours)
        if (series < 0).any():
            warn("{name}: values below zero were taken for gaps.", name=name)
            series = series.where(series >= 0)
        first_month = annual.driest_month(series) if self.first_month is None else self.first_month
        years = annual.annual_maxima(
            series,
            first_month,
            steps=steps,
            is_depth=variable == "pr",
            max_missing=self.max_missing,
        )
        if hours is None and measure is None:
            warn(
                "The record is monthly. Its maxima are those of a day or an instant only if each "
                "month's value is itself such a maximum."
            )
        unit = VARIABLES[variable].unit if variable else ""
        return Sample(
            name, variable, measure or measure_of(variable, hours), unit, years, first_month
        )


def frequency(
    source: FilePath,
    out: FilePath,
    *,
    return_periods: ArrayLike = USUAL_RETURN_PERIODS,
    distribution: str = DEFAULT_DISTRIBUTION,
    method: str = DEFAULT_METHOD,
    variable: str | None = None,
    stations: Sequence[str] = (),
    days: int | None = None,
    water_year_start: int | None = None,
    max_missing: float = annual.MAX_MISSING_SHARE,
    language: str | None = None,
    progress: bool = True,
    **options: Unpack[ReadOptions],
) -> Study:
    """Analyse the annual maxima of each record in a file or a run. See docs/frequency.md.

    Args:
        source: A station file, a table of annual maxima, or the folder of a run.
        out: The folder for report.html, frequency.xlsx and the figures.
        return_periods: In years.
        distribution: The one to report with limits, as for `fit_frequency`. All are compared.
        method: As for `fit_frequency`.
        variable: "rain" or "flow", where the source holds both or does not say.
        stations: Only these stations, columns or sites.
        days: Take the maxima of so many days' rain or mean flow; by default, of one step's.
        water_year_start: A month, from 1 to 12; by default each record's driest.
        max_missing: The share of a year that may lack values.
        language: "en", "es" or "pt"; by default a run's own, or else "en".
        progress: Show the stages.
        **options: Those of `read_gauges`, such as `units` and `column`.

    Returns:
        The paths that were written, and the tables, in mm or m³/s.
    """
    distribution, method = known_names(distribution, method)
    periods = np.unique(fit.return_periods(return_periods))
    if (variable := variable and variable.lower()) not in _VARIABLES:
        raise InputError("variable must be 'rain' or 'flow', not '{variable}'.", variable=variable)
    if days is not None and days not in range(1, _LONGEST_DAYS + 1):
        raise InputError(
            "days must be a whole number from 1 to {longest_days}, not {days}.",
            longest_days=_LONGEST_DAYS,
            days=days,
        )
    checked_request("pr" if options.get("holds") and variable != "flow" else "flow", options)
    path, rule = Path(source).expanduser(), _YearRule(days, water_year_start, max_missing)
    run = open_run(path) if (path / MANIFEST).is_file() else None

    def compose() -> Document:
        with stage(message("Reading the records")):
            if run is None:
                samples = _samples_of_file(path, _VARIABLES[variable], stations, rule, options)
            else:
                samples = _samples_of_run(run, _VARIABLES[variable], stations, rule)
        with stage(message("Fitting the distributions")):
            studies = _studies(samples, distribution, method, max_missing)
        fit.warn_if_far_beyond(periods, min(study.fit.maxima.size for study in studies))
        title = path.name if run is None else run.title
        return frequency_document(
            title, studies, periods, {message("Data"): str(source)}, max_missing
        )

    return publish("frequency", compose, run, out, language, progress)


def _samples_of_file(
    path: Path, variable: str | None, stations: Sequence[str], rule: _YearRule, options: ReadOptions
) -> list[Sample]:
    if (columns := table_of_maxima(path, variable, options, rule.first_month)) is not None:
        if rule.days is not None:
            raise InputError(
                "{path} is a table of annual maxima, so --days cannot apply. Leave it out, or give "
                "the series.",
                path=path,
            )
        wanted = _chosen(stations, [column.name for column in columns], path)
        samples = [_sample_of_table(column) for column in columns if column.name in wanted]
    else:
        samples = []
        for each in [variable] if variable else variables_of_file(path, options):
            measure = None
            try:
                record = read_series(path, each or "flow", options)
            except MaximaError as maxima:  # of each month, and so the largest is that of its year
                record = read_series(path, each or "flow", {**options, "holds": TOTALS})
                measure = measure_of(each, 24) if maxima.is_of_days else message("largest value")
            record = record.dropna(axis=1, how="all")
            wanted = _chosen(stations, list(record), path)
            samples += [rule.sample_of(name, record[name], each, measure) for name in wanted]
    if unknown := [sample.name for sample in samples if not sample.unit]:
        warn(
            "Nothing says whether {names} is rain or flow, so its values stand as they are, with "
            "no unit. Give --variable and --units.",
            names=listing(unknown),
            severity=Severity.NOTE,
        )
    return samples


def _sample_of_table(column: Maxima) -> Sample:
    years = pd.DataFrame({"value": column.values, "is_used": True})
    measure = {"pr": message("rain"), "flow": message("flow"), None: message("value")}
    unit = VARIABLES[column.variable].unit if column.variable else column.given_unit or ""
    given_unit = None if column.unit_size == 1 else (str(column.given_unit), column.unit_size)
    return Sample(
        column.name,
        column.variable,
        measure[column.variable],
        unit,
        years,
        has_years=column.has_years,
        given_unit=given_unit,
    )


def _samples_of_run(
    run: Run, variable: str | None, stations: Sequence[str], rule: _YearRule
) -> list[Sample]:
    samples = []
    if variable != "pr":
        model = run.default_model
        places = sites.sites_of(run, model)
        wanted = _chosen(stations, [site.name for site in places], run.folder)
        for site in (site for site in places if site.name in wanted):
            if site.observed_m3s is not None:
                name = message("{site}, observed", site=site.name)
                samples.append(rule.sample_of(name, site.observed_m3s, "flow"))
            if site.simulated_m3s is not None:
                name = message("{site}, simulated by {model}", site=site.name, model=model)
                samples.append(rule.sample_of(name, site.simulated_m3s, "flow"))
    wants_rain = variable == "pr" or (variable is None and not stations)
    if wants_rain and (rain_mm := sites.basin_rain_mm(run)) is not None:
        samples.append(rule.sample_of(message("Mean of the basin"), rain_mm, "pr"))
    if not samples:
        raise InputError(
            "The run in {folder} has no such record. Give a run with rain or flow.",
            folder=run.folder,
        )
    return samples


def _chosen(wanted: Sequence[str], present: Sequence[str], where: Path) -> list[str]:
    wanted = [wanted] if isinstance(wanted, str) else wanted
    for name in wanted:
        if name not in present:
            raise InputError(
                "{where} has no station '{name}'. {suggestion}",
                where=where,
                name=name,
                suggestion=suggestion(name, present),
            )
    return list(dict.fromkeys(wanted or present))


def _studies(
    samples: Sequence[Sample], distribution: str, method: str, max_missing: float
) -> list[FrequencyStudy]:
    """One record that cannot be analysed does not spoil the others."""
    studies, problems = [], {}
    for sample in track(samples, message("Records")):
        try:
            studies.append(study_frequency(sample, distribution, method))
        except InputError as problem:
            problems[sample.name] = message(
                "{sample}: {problem}", sample=sample.name, problem=problem
            )
            if left_out := int((~sample.years["is_used"]).sum()):
                problems[sample.name] = message(
                    "{problem} {count} more lack over {share:.0%} of their values (--max-missing).",
                    problem=problems[sample.name],
                    count=left_out,
                    share=max_missing,
                )
        else:
            if sample.first_month:
                annual.warn_of_incomplete_years(sample.name, sample.years, max_missing)
    if not studies:
        raise InputError(
            next(iter(problems.values()), message("There are no values. Check the file."))
        )
    if problems:
        warn(
            "These records have fewer than {least} usable years, are constant, or cannot be "
            "fitted, and were left out: {names}. Analyse one alone to see why.",
            least=fit.LEAST_YEARS,
            names=listing(problems, most=30),
        )
    return studies
