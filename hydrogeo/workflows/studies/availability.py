"""`hydrogeo availability`: the flow that each site of a run can count on."""

from typing import Any

from hydrogeo.analysis.availability.statistics import EcologicalRule
from hydrogeo.analysis.availability.supply import study_availability
from hydrogeo.analysis.inputs.demands import read_demands
from hydrogeo.core.errors import InputError
from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import Message, message
from hydrogeo.core.progress import stage
from hydrogeo.report.document import Document
from hydrogeo.report.studies.availability import availability_document
from hydrogeo.runs.run import open_run
from hydrogeo.workflows.studies import sites
from hydrogeo.workflows.studies.result import Study, publish


def availability(
    run: FilePath,
    out: FilePath,
    *,
    ecological: str | float | None = None,
    demands: FilePath | None = None,
    persistence: float = 75,
    model: str | None = None,
    language: str | None = None,
    progress: bool = True,
) -> Study:
    """Assess the water at a run's outlet, gauges and points. See docs/availability.md.

    Args:
        run: The folder of a run with observed or simulated flow.
        out: The folder for report.html, availability.xlsx and the figures.
        ecological: The flow to leave in the river: m³/s, or a rule such as "10%mean", "q95",
            "monthly-q95" or "50%q7,10".
        demands: A table of each month's demand, by site or by use.
        persistence: The percentage of the years in which the balance's supply is reached.
        model: The simulation to use where no gauge is long enough.
        language: "en", "es" or "pt"; by default the run's.
        progress: Show the stages.

    Returns:
        The paths that were written, and the tables, in m³/s.
    """
    if not 1 <= persistence <= 99:
        raise InputError(
            "persistence is a percentage from 1 to 99, such as 75, not {persistence}.",
            persistence=persistence,
        )
    rule = None if ecological is None else EcologicalRule.parse(ecological)
    opened = open_run(run)
    model = opened.simulation_named(model)

    def compose() -> Document:
        places = sites.sites_of(opened, model)
        if not places:
            raise InputError(
                "The run in {run} has no flow, observed or simulated. Add [flow] or a [[model]] "
                "to its project, and run it again.",
                run=run,
            )
        names = [site.name for site in places]
        demands_m3s = {} if demands is None else read_demands(demands, names)
        with stage(message("Assessing each site")):
            results, error = study_availability(
                places, opened.split, rule, demands_m3s, persistence
            )
        facts: dict[Message, Any] = {message("Data"): str(run)}
        if model is not None:
            facts[message("Model")] = model
        if demands is not None:
            facts[message("Demand")] = str(demands)
        return availability_document(opened.title, results, error, rule, persistence, facts)

    return publish("availability", compose, opened, out, language, progress)
