import ast
from pathlib import Path

import pytest

import hydrogeo
from hydrogeo.report.language import Translator

SPANISH = Translator("es")
# Their warnings reach no report.
ELSEWHERE = {"routing", "eto", "new_records", "predicting", "download"}


def warnings_in_the_source():
    for path in sorted(Path(hydrogeo.__file__).parent.rglob("*.py")):
        if path.stem in ELSEWHERE or path.parent.name == "export":
            continue
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "warn":
                parts = getattr(node.args[0], "values", node.args)
                if any(isinstance(part, ast.Constant) for part in parts):
                    yield "".join(p.value if isinstance(p, ast.Constant) else "7" for p in parts)


def test_every_warning_of_a_run_has_its_spanish():
    warnings = list(warnings_in_the_source())
    assert len(warnings) > 35
    assert [text for text in warnings if SPANISH(text) == text] == []


def test_a_translation_fills_the_gaps_of_its_text():
    for english, spanish in SPANISH.texts.items():
        assert english.count("{}") - spanish.count("{}") == english.count("{}s, so"), english


@pytest.mark.parametrize(
    ("english", "spanish"),
    [
        (
            "15 stations, by day, 1990-01-01 to 2015-12-31",
            "15 estaciones, por día, 1990-01-01 a 2015-12-31",
        ),
        ("Monthly rain (mm)", "Por mes: lluvia (mm)"),
        ("Río {x} Piura", "Río {x} Piura"),
    ],
)
def test_texts(english, spanish):
    assert (SPANISH(english), Translator("en")(english)) == (spanish, english)
