"""The commands that give the numbers of a study: return periods, design floods, availability."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydrogeo.cli.shared import OutFolder, Quiet, RunFolder, speak_as_run
from hydrogeo.core.messages import message, spoken_language, tell

if TYPE_CHECKING:
    from hydrogeo.workflows.studies.result import Study

ReturnPeriods = Annotated[
    list[float] | None, typer.Option("--return-period", help="In years; may repeat.")
]
Distribution = Annotated[
    str,
    typer.Option(
        help="normal, lognormal, lognormal3, gamma, pearson3, lp3, gumbel, log-gumbel, gev or "
        "double-gumbel."
    ),
]
Method = Annotated[str, typer.Option(help="moments, l-moments or likelihood.")]
WaterYearStart = Annotated[
    int | None, typer.Option(help="A month, 1 to 12; by default the driest.")
]
Simulation = Annotated[str | None, typer.Option(help="Which of the run's models to use.")]
Language = Annotated[str | None, typer.Option(help="en, es or pt; by default the project's.")]


def frequency(
    file: Annotated[
        str, typer.Argument(help="A station file, a table of annual maxima, or a run's folder.")
    ],
    out: OutFolder = Path("frequency"),
    return_periods: ReturnPeriods = None,
    distribution: Distribution = "gev",
    method: Method = "l-moments",
    variable: Annotated[
        str | None, typer.Option(help="rain or flow, if the file does not say.")
    ] = None,
    station: Annotated[list[str] | None, typer.Option(help="Only this one; may repeat.")] = None,
    days: Annotated[int | None, typer.Option(help="The maxima of so many days.")] = None,
    water_year_start: WaterYearStart = None,
    max_missing: Annotated[
        float, typer.Option(help="The share of a year that may lack values.")
    ] = 0.1,
    units: Annotated[str | None, typer.Option(help="Of the file, such as cfs or in.")] = None,
    column: Annotated[str | None, typer.Option(help="The title of the values.")] = None,
    sheet: Annotated[str | None, typer.Option(help="Of a workbook.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, if in doubt.")] = None,
    date_format: Annotated[str | None, typer.Option(help="Such as %d/%m/%Y.")] = None,
    missing: Annotated[list[str] | None, typer.Option(help="A code for a gap; may repeat.")] = None,
    day_ends_at: Annotated[
        int | None, typer.Option(help="Make days of hourly readings, ending at this hour.")
    ] = None,
    holds: Annotated[
        str | None, typer.Option(help="totals, running-total or wet-steps, if in doubt.")
    ] = None,
    time_zone: Annotated[
        str | None, typer.Option(help="Of a clock with summer time, such as America/Santiago.")
    ] = None,
    language: Language = None,
    quiet: Quiet = False,
) -> None:
    """Fit distributions to annual maxima of rain or flow, and give their return periods."""
    from hydrogeo.workflows.studies.frequency import frequency

    speak_as_run(Path(file))
    optional = _given(
        return_periods=return_periods,
        stations=station,
        units=units,
        column=column,
        sheet=sheet,
        decimal=decimal,
        date_format=date_format,
        missing=missing,
        day_ends_at=day_ends_at,
        holds=holds,
        time_zone=time_zone,
    )
    _print_study(
        frequency(
            file,
            out,
            distribution=distribution,
            method=method,
            variable=variable,
            days=days,
            water_year_start=water_year_start,
            max_missing=max_missing,
            language=language or spoken_language(),
            progress=not quiet,
            **optional,
        )
    )


def design(
    folder: RunFolder,
    out: OutFolder = Path("design"),
    return_periods: ReturnPeriods = None,
    distribution: Distribution = "gev",
    method: Method = "l-moments",
    storm: Annotated[
        str | None, typer.Option(help="A file of date,rain; or the first day of a storm to scale.")
    ] = None,
    storm_days: Annotated[int | None, typer.Option(help="By default as each site needs.")] = None,
    idf_rule: Annotated[str, typer.Option(help="dyck-peschke, bell or temez.")] = "dyck-peschke",
    idf_coefficient: Annotated[float | None, typer.Option(help="The rule's own.")] = None,
    fixed_hours_factor: Annotated[
        float, typer.Option(help="From a gauge's day to any 24 hours, such as 1.13.")
    ] = 1.0,
    hourly_rain: Annotated[
        str | None, typer.Option(help="A recording gauge's file, for the IDF curves.")
    ] = None,
    curve_number: Annotated[
        str | None, typer.Option(help="One number, or a table of them by the HRUs' classes.")
    ] = None,
    concentration: Annotated[
        str, typer.Option(help="The time of concentration: temez, kirpich, or hours.")
    ] = "temez",
    model: Simulation = None,
    flood_factor: Annotated[
        float | None, typer.Option(help="On the model's floods; by default from the gauges.")
    ] = None,
    water_year_start: WaterYearStart = None,
    language: Language = None,
    quiet: Quiet = False,
) -> None:
    """Give the design rain, IDF curves, isohyets and floods of some return periods."""
    from hydrogeo.workflows.studies.design import design

    speak_as_run(folder)
    _print_study(
        design(
            folder,
            out,
            return_periods=return_periods,
            distribution=distribution,
            method=method,
            storm=storm,
            storm_days=storm_days,
            idf_rule=idf_rule,
            idf_coefficient=idf_coefficient,
            fixed_hours_factor=fixed_hours_factor,
            hourly_rain=hourly_rain,
            curve_number=curve_number,
            concentration=concentration,
            model=model,
            flood_factor=flood_factor,
            water_year_start=water_year_start,
            language=language or spoken_language(),
            progress=not quiet,
        )
    )


def availability(
    folder: RunFolder,
    out: OutFolder = Path("availability"),
    ecological: Annotated[
        str | None,
        typer.Option(help="m³/s, or a rule such as 10%mean, q95, monthly-q95 or 50%q7,10."),
    ] = None,
    demands: Annotated[Path | None, typer.Option(help="A table of each month's demand.")] = None,
    persistence: Annotated[float, typer.Option(help="Of the balance's supply, in percent.")] = 75,
    model: Simulation = None,
    language: Language = None,
    quiet: Quiet = False,
) -> None:
    """Give the monthly and low flows that each site can count on, and their balance."""
    from hydrogeo.workflows.studies.availability import availability

    speak_as_run(folder)
    _print_study(
        availability(
            folder,
            out,
            ecological=ecological,
            demands=demands,
            persistence=persistence,
            model=model,
            language=language or spoken_language(),
            progress=not quiet,
        )
    )


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None and value != []}


def _print_study(study: "Study") -> None:
    tell(*study.findings, "", message("Report: {path}", path=study.report))
    tell(message("Workbook: {path}", path=study.workbook))
