"""A study carries every warning of the run that it stands on."""

import json
import shutil
from pathlib import Path

import openpyxl
import pytest

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.core.messages import Severity, as_json, message
from tests.report.test_language import texts_in

FROZEN = Path(__file__).parents[2] / "frozen"
# Any translated texts serve. In Spanish they are "Salida", "Mes" and "Año".
GRAVE = message("Outlet").with_severity(Severity.GRAVE)
DOUBT = message("Month")
NOTE = message("Year").with_severity(Severity.NOTE)
# Each gives the study a warning of its own.
STUDIES = {
    "frequency": {"variable": "rain", "return_periods": 1000},
    "design": {"return_periods": 1000, "storm_days": 3},
    "availability": {"persistence": 99},
}


def changed_copy(run, folder, name, **changes):
    shutil.copytree(run, folder)
    stored = json.loads((folder / name).read_text("utf-8"))
    (folder / name).write_text(json.dumps(stored | changes), "utf-8")
    return folder


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize("name", STUDIES)
def test_each_warning_is_marked_ranked_and_translated(lumped_run, tmp_path, name):
    stored = [as_json(text) for text in (NOTE, DOUBT, GRAVE)]
    run = changed_copy(lumped_run, tmp_path / "run", "messages.json", warnings=stored)
    with pytest.warns(hg.HydrogeoWarning) as issued:
        study = getattr(hg, name)(run, tmp_path / "out", progress=False, **STUDIES[name])

    of_run = {text: text.severity for text in study.warnings if text.startswith("From the run: ")}
    assert of_run == {f"From the run: {text}": text.severity for text in (GRAVE, DOUBT, NOTE)}
    severities = [text.severity for text in study.warnings]
    assert severities == sorted(severities, reverse=True)
    assert set(of_run) - {str(each.message) for each in issued} == {"From the run: Year"}
    own_count = len(study.warnings) - 3
    assert own_count > 0

    page = study.report.read_text("utf-8")
    section = page.split("Advertencias</h2>")[1].split("<h2")[0]
    shown = texts_in(section, "li")
    assert "De la corrida: Salida" in texts_in(section, "b")
    assert shown[-2:] == ["De la corrida: Mes", "De la corrida: Año"]
    assert texts_in(section.split("<details>")[1], "li") == ["De la corrida: Año"]
    assert len(shown) == own_count + 3

    rows = list(openpyxl.load_workbook(study.workbook).worksheets[0].values)
    assert [row for row in rows if str(row[1]).startswith("De la corrida")] == [
        ("Advertencia grave", "De la corrida: Salida"),
        ("Advertencia", "De la corrida: Mes"),
        ("Nota", "De la corrida: Año"),
    ]


@pytest.mark.usefixtures("no_pictures")
def test_the_plain_warnings_of_format_1_are_carried_as_doubts(lumped_run, tmp_path):
    """The frozen runs are too short for a study, so a longer one takes their warnings and form."""
    stored = json.loads((FROZEN / "run-v1-every-model/run.json").read_text("utf-8"))["warnings"]
    files = [name for name in hg.open_run(lumped_run).manifest["files"] if name != "messages.json"]
    changes = {"format_version": 1, "files": files, "warnings": stored}
    run = changed_copy(lumped_run, tmp_path / "run", "run.json", **changes)
    (run / "messages.json").unlink()
    with ignoring_warnings():
        study = hg.availability(run, tmp_path / "out", language="en", progress=False)
    carried = [text for text in study.warnings if text.startswith("From the run: ")]
    assert carried == [f"From the run: {text}" for text in stored]
    assert len(carried) == 5
    assert {text.severity for text in carried} == {Severity.DOUBT}
    assert set(carried) <= set(texts_in(study.report.read_text("utf-8"), "li"))
    rows = openpyxl.load_workbook(study.workbook)["Summary"].values
    assert {("Warning", text) for text in carried} <= set(rows)
