"""The report of a run as a whole: the order of its sections, and the summary that opens it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hydrogeo.core.messages import Message, joined, message
from hydrogeo.core.version import __version__
from hydrogeo.models.base import Model
from hydrogeo.report import terms
from hydrogeo.report.document import Block, Document, Facts, Findings, Remark, Section, as_text
from hydrogeo.report.page import write_page
from hydrogeo.report.run import along_river, catchment, checklist, flows, station_review
from hydrogeo.report.run.contents import Contents


def write_report(
    contents: Contents, warnings: Sequence[str], path: Path, language: str = "en"
) -> None:
    """Draw a run's figures and write its page, in "en" or a language that hydrogeo/locale has."""
    write_page(run_document(contents, warnings), path, language)


def run_document(contents: Contents, warnings: Sequence[str]) -> Document:
    """Lay out a run's results and its warnings. A subject that the run lacks has no section."""
    description = (contents.description or "").strip()
    fitted = {name: _summary_of(model) for name, model in contents.models.items()}
    sections = {
        message("Summary"): [Findings(list(_findings(contents)))],
        message("What to distrust"): checklist.doubts(contents, warnings),
        message("Inputs"): [Facts(contents.facts)],
        message("Hydrographs"): flows.hydrographs(contents),
        message("Water balance of {model}", model=contents.balance_model): flows.balance(contents),
        message("The river network"): along_river.river_blocks(contents.hrus, contents.river),
        message("Forecasts"): flows.forecasts(contents),
        message("Floods"): flows.floods(contents),
        message("Basin and HRUs"): catchment.basin(contents),
        message("Rainfall"): catchment.rainfall(contents),
        message("Where rain matters to the neural networks"): catchment.importance(contents),
        message("Stations"): station_review.review_blocks(contents.review),
        message("Fitted models"): [Facts(fitted)] if fitted else [],
    }
    blocks: list[Block] = [Remark(description, is_notice=True)] if description else []
    blocks += [Section(title, own) for title, each in sections.items() if (own := list(each))]
    footer = message(
        "Made with hydrogeo {version}. The settings and the hashes of the inputs are in run.json.",
        version=__version__,
    )
    return Document(contents.title, blocks, [footer])


def _findings(contents: Contents) -> Iterator[Message]:
    yield from flows.mean_flow(contents)
    for row in contents.scores("simulation", "test").itertuples():
        if row.model == contents.lead:
            yield message(
                "On {steps} of the test period, which decided nothing, {model} simulates the flow "
                "with an NSE of {nse} and a volume error of {error_pct}%.",
                steps=contents.step.counted(row.n),
                model=row.model,
                nse=as_text(row.nse),
                error_pct=as_text(row.pbias, 0),
            )
    for step, scores in contents.rival_forecasts:
        for values in _beside_baselines(scores[scores["lead"] == 1], contents):
            yield message(
                "{one_step_ahead}, {model} forecasts with a test NSE of {nse}; the best baseline "
                "has {baseline_nse}.",
                one_step_ahead=terms.FORECAST_STEPS[step].one_ahead,
                **values,
            )
    for values in _beside_baselines(contents.scores("event", "test"), contents):
        yield message(
            "From single storms, {model} gives the floods with a test NSE of {nse}; the best "
            "baseline has {baseline_nse}.",
            **values,
        )


def _beside_baselines(scores: pd.DataFrame, contents: Contents) -> Iterator[dict[str, str]]:
    """Each model that is no baseline, with its NSE and that of the best baseline."""
    is_baseline = scores["model"].isin(contents.baselines)
    for row in scores[~is_baseline].itertuples():
        best = scores.loc[is_baseline, "nse"].max()
        yield {"model": row.model, "nse": as_text(row.nse), "baseline_nse": as_text(best)}


def _summary_of(model: Model[Any]) -> Message:
    facts = (
        [terms.MODEL_FACTS.get(key, key), as_text(value)] for key, value in model.summary().items()
    )
    return joined((joined(fact, " ") for fact in facts), "; ")
