"""A Spanish report leaves the user's names alone, and none of its own words in English."""

import html
import re

import pytest

from hydrogeo.core.figures import as_png, in_language, new_figure, translated
from hydrogeo.core.messages import Severity, message
from hydrogeo.report.document import as_text
from hydrogeo.report.run.contents import Contents
from hydrogeo.report.run.outline import write_report
from tests.report.conftest import STATIONS

MODELS = ("weights", "validation", "Floods")
ENGLISH = re.compile(
    r"\b(the|of|and|in|is|to|by|with|from|for|on|at|as|mean|rain|flow|days?|year|stations?|train"
    r"|test|month|basin|outlet|models|flags|observed|aspect|members|jan|apr|aug|dec)\b",
    re.IGNORECASE,
)
# Keys, flags, kinds of model and file names stay as they are typed.
AS_TYPED = re.compile(r"\w+[-_/][\w/.-]+|\[\w+\]|estación outlet|^outlet\b")


def texts_in(page, tags):
    """The text inside each of some elements."""
    inner = re.findall(rf"<({tags})\b[^>]*>(.*?)</\1>", page, re.DOTALL)
    return [html.unescape(re.sub("<[^>]+>", "", text)).strip() for _, text in inner]


def english_among(texts):
    names = re.compile(rf"\b({'|'.join([*STATIONS.values(), *MODELS])})\b")
    return [text for text in texts if ENGLISH.search(AS_TYPED.sub("", names.sub("", text)))]


@pytest.fixture(scope="module")
def page(report):
    return report.read_text("utf-8")


@pytest.mark.parametrize("name", [*STATIONS.values(), *MODELS])
def test_a_name_stands_unaltered_in_the_tables_and_the_figures(page, drawn, name):
    assert name in texts_in(page, "td|th")
    assert name in drawn


def test_names_stand_unaltered_in_the_warnings_and_the_flags(page):
    warnings = texts_in(page.split('<ul class="warnings">')[1].split("</ul>")[0], "li")
    (twins,) = (text for text in warnings if "mismas coordenadas" in text)
    assert "Mill and Dry Creek" in twins
    assert "Summary" in twins
    assert "en el mismo lugar que Mill and Dry Creek" in texts_in(page, "td")
    assert "Mill y" not in page


def test_no_english_is_left_in_the_page(page):
    texts = texts_in(page, "h2|h3|p|li|th|td|figcaption|summary|label|button|footer")
    assert "Resumen" in texts
    assert english_among(texts) == []


def test_no_english_is_left_in_the_figures(report, drawn):
    assert {"Caudal (m³/s)", "observado", "prueba", "Salida"} <= drawn
    assert english_among(drawn) == []
    assert [text for text in drawn if "$" in text] == []


def test_only_messages_are_translated_and_the_gravest_warning_is_first(tmp_path):
    facts = {message("Flow"): "Summary", "Rainfall": message("observed")}
    contents = Contents("Test", "Floods", facts, None, None, None, None, None, {}, {})
    warnings = [
        message("Outlet").with_severity(Severity.NOTE),
        "Stations",
        message("Month").with_severity(Severity.GRAVE),
    ]
    write_report(contents, warnings, tmp_path / "report.html", "es")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert texts_in(page, "h1|p") == ["Test", "Floods"]
    assert texts_in(page, "th|td") == ["Caudal", "Summary", "Rainfall", "observado"]
    assert texts_in(page, "li") == ["Mes", "Stations", "Salida"]


def test_cells_and_ticks_take_the_decimal_mark_and_names_do_not():
    figure = new_figure(2, 2)
    axes = figure.subplots()
    axes.plot([0, 1], [0, 0.5])
    axes.set_xticks([0, 1], ["P1.5", "2.5"])
    axes.set_yticks([0.25, 0.5])
    with in_language("pt"):
        as_png(figure, dpi=30)
        assert translated(as_text(-2826.46, 1)) == "−2\u202f826,5"
    assert [label.get_text() for label in axes.get_yticklabels()] == ["0,25", "0,50"]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["P1.5", "2.5"]
