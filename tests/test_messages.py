import ast
import datetime as dt
import json
import pickle
import re
from string import Formatter
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from hydrogeo.config.project import Project
from hydrogeo.core import messages
from hydrogeo.core.errors import InputError, handling_warnings, listing, warn
from hydrogeo.core.messages import Severity, message, plural, text_of, translate
from hydrogeo.stations.quality.flags import VALUE_FLAGS
from hydrogeo.stations.quality.flags.finding import flag_name
from scripts import catalogues

TEMPLATES = catalogues.templates_by_package()
LANGUAGES = sorted((catalogues.SOURCE / "locale").iterdir())


def forms(template):
    return (template,) if isinstance(template, str) else template


def fields(template):
    return {part[1:3] for text in forms(template) for part in Formatter().parse(text) if part[1]}


@pytest.mark.parametrize("package", TEMPLATES)
@pytest.mark.parametrize("language", LANGUAGES, ids=lambda folder: folder.name)
def test_every_message_is_translated_with_the_same_fields(language, package):
    known = catalogues.translations(language)
    assert [template for template in TEMPLATES[package] if template not in known] == []
    for template in TEMPLATES[package]:
        assert all(forms(known[template])), template
        assert fields(known[template]) == fields(template), template


def test_every_language_has_its_catalogues_and_its_key():
    assert {"en", *(folder.name for folder in LANGUAGES)} == set(messages.LANGUAGES)
    assert set(get_args(Project.model_fields["language"].annotation)) == set(messages.LANGUAGES)


@pytest.mark.parametrize("language", LANGUAGES, ids=lambda folder: folder.name)
def test_what_is_to_be_typed_is_not_translated(language):
    typed = re.compile(r"--[a-z][\w-]+|\[[a-z]+\]|\b[a-z]+_\w+|'[a-z][\w/-]*'|\"[a-z][\w-]*\"")
    lost = {
        word: template
        for template, translation in catalogues.translations(language).items()
        if " " in str(template)
        for word in typed.findall(re.sub(r"\{.*?\}", "{}", " ".join(forms(template))))
        if word not in " ".join(forms(translation))
    }
    assert lost == {}


@pytest.mark.parametrize("language", ["es", "pt"])
@pytest.mark.parametrize("flag", [*VALUE_FLAGS, "misplaced", "repeated-coordinates"])
def test_a_flag_is_named_beside_its_key(flag, language):
    assert flag_name(flag) == flag
    assert re.fullmatch(rf"\w.+ \[{flag}\]", translate(flag_name(flag), language))


@pytest.mark.parametrize(
    ("language", "expected"),
    [("en", "2,826.5"), ("es", "2\u202f826.5"), ("pt", "2\u202f826,5")],
)
def test_numbers_take_the_marks_of_the_language(language, expected):
    assert translate(message("{area:,.1f}", area=2826.5), language) == expected
    assert translate(messages.numeral("2,826.5"), language) == expected


def test_names_dates_and_values_to_type_keep_their_marks():
    text = message(
        "{name} {day:%d.%m.%Y} {given}, resolution_m = {size:.1f}",
        name="P-1.5",
        day=dt.date(2001, 2, 3),
        given=0.5,
        size=30.9,
    )
    assert translate(text, "pt") == "P-1.5 03.02.2001 0.5, resolution_m = 30.9"


def test_no_message_is_filled_before_it_is_translated():
    filled = []
    for path in catalogues.SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in catalogues.KEYWORDS:
                templates = node.args[: len(catalogues.KEYWORDS[node.func.id])]
                if any(isinstance(each, ast.JoinedStr | ast.BinOp) for each in templates):
                    filled.append(f"{path.relative_to(catalogues.SOURCE)}:{node.lineno}")
    assert filled == []


@pytest.mark.parametrize("name", ["Mill and Dry Creek", "day", "A and 2 more", "Río {x} 5%"])
def test_translation_leaves_data_alone(name):
    assert translate(name, "es") == name
    assert translate(listing([name, "B", "C"], most=1), "es") == f"{name} y 2 más"


def test_a_message_inside_a_message_is_translated():
    assert translate(listing([message("day"), "day"]), "es") == "día, day"


def test_a_warning_reaches_its_handler_with_its_template():
    seen = []
    with handling_warnings(seen.append):
        warn("{names} and {rest} more", names="A and B", rest=2, severity=Severity.GRAVE)
    assert seen == ["A and B and 2 more"]
    assert (translate(seen[0], "es"), seen[0].severity) == ("A and B y 2 más", Severity.GRAVE)


@pytest.mark.parametrize(
    "copy",
    [
        lambda text: pickle.loads(pickle.dumps(text)),
        lambda text: messages.from_json(json.loads(json.dumps(messages.as_json(text)))),
    ],
    ids=["pickle", "json"],
)
def test_a_stored_message_can_still_be_translated(copy):
    text = plural(
        "{count} {step}",
        "{count:,} {step} {share:.0%} {first:%Y-%m} {last}",
        np.int64(1200),
        step=message("day"),
        share=np.float32(0.5),
        first=pd.Timestamp("1983-03-01"),
        last=dt.date(1983, 4, 2),
    )
    assert copy(text) == "1,200 day 50% 1983-03 1983-04-02"
    assert translate(copy(text), "es") == "1\u202f200 día 50% 1983-03 1983-04-02"


def test_an_error_is_english_and_can_be_translated_after_pickling():
    error = InputError("{path}: file not found. {hint}", path="{a}.csv", hint=message("day"))
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy)) == (InputError, "{a}.csv: file not found. day")
    assert translate(text_of(copy), "es") == "{a}.csv: no se encontró el archivo. día"


def test_an_error_inside_an_error_is_translated():
    outer = InputError("{path}: {error}", path="a.csv", error=InputError("Fix the path."))
    assert translate(text_of(outer), "es") == "a.csv: Corrija la ruta."


def test_every_template_is_given_the_values_that_it_names():
    """Most errors are seldom raised, so a slip would otherwise wait for a user."""
    unfilled = []
    for path in catalogues.SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if getattr(getattr(node, "func", None), "id", "") not in catalogues.KEYWORDS:
                continue
            given = {keyword.arg for keyword in node.keywords}
            if node.func.id == "plural":
                given.add("count")
            is_plain = node.args and isinstance(node.args[0], ast.Constant) and None not in given
            if is_plain and {name for name, _ in fields(node.args[0].value)} - given:
                unfilled.append(f"{path.relative_to(catalogues.SOURCE)}:{node.lineno}")
    assert unfilled == []
