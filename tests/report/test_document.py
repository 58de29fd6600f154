"""One tree serves every writer, in every language."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.report.page import write_page
from hydrogeo.report.run.contents import contents_of
from hydrogeo.report.run.outline import run_document
from hydrogeo.report.workbook import write_workbook
from tests.report.test_language import texts_in

FROZEN = Path(__file__).parents[1] / "frozen" / "run-v2"


@pytest.mark.usefixtures("no_pictures")
def test_the_document_of_a_run_is_a_page_in_one_language_and_a_workbook_in_another(tmp_path):
    document = run_document(contents_of(hg.open_run(FROZEN)), [])
    write_page(document, tmp_path / "report.html", "pt")
    write_workbook(document, tmp_path / "report.xlsx", "es")
    scores = pd.read_csv(FROZEN / "metrics.csv").query("task == 'simulation' and period == 'test'")
    model, nse = scores[["model", "nse"]].iloc[0]

    cells = texts_in((tmp_path / "report.html").read_text("utf-8"), "td")
    first = cells.index("teste")
    assert (cells[first + 1], cells[first + 3]) == (model, f"{nse:.2f}".replace(".", ","))
    row = list(openpyxl.load_workbook(tmp_path / "report.xlsx")["simulation_scores"].values)[1]
    assert (row[0], row[1], row[3]) == ("prueba", model, pytest.approx(nse))
