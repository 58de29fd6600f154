"""Bring the translation catalogues in step with the messages in the source.

    python scripts/catalogues.py [PACKAGE ...]

Each package of hydrogeo has a catalogue, hydrogeo/locale/LANGUAGE/PACKAGE.po; a module at the
top is in "hydrogeo.po", and stations/quality has "quality.po". A new message gets an empty msgstr
to fill, and a dead one is removed. To add a language, see docs/languages.md.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

from hydrogeo.cli import app

SOURCE = Path(__file__).resolve().parent.parent / "hydrogeo"
ERRORS = (
    "HydrogeoError", "InputError", "OutputError", "CutBasin", "DamagedRun", "HourlyRecordError",
    "MaximaError", "NotInFile",
)  # fmt: skip
# The functions that take a template, each with the places of its singular and its plural.
KEYWORDS = dict.fromkeys(("message", "say", "warn", *ERRORS), (1,)) | {"plural": (1, 2)}
COMMANDS = {each.callback.__name__ for each in (*app.registered_commands, app.registered_callback)}
OWN_CATALOGUES = {("stations", "quality"), ("report", "studies"), ("workflows", "studies")}
PLURAL_FORMS = "nplurals=2; plural=(n != 1);"

Template = str | tuple[str, str]


def templates_by_package() -> dict[str, list[Template]]:
    """The templates in each package's modules and pages, in the order in which they stand."""
    found: dict[str, list[Template]] = {}
    for path in sorted(file for file in SOURCE.rglob("*") if file.suffix in (".py", ".html")):
        parts = path.relative_to(SOURCE).parts
        package = parts[0] if len(parts) > 1 else SOURCE.name
        if parts[:2] in OWN_CATALOGUES:
            package = parts[1]
        for template in _in_module(path) if path.suffix == ".py" else _in_page(path):
            found.setdefault(package, []).append(template)
    return {package: list(dict.fromkeys(templates)) for package, templates in found.items()}


def _in_module(path: Path) -> Iterator[Template]:
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    if path.parent.name == "cli":
        yield from _help_texts(nodes)
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
        forms = call.args[: len(KEYWORDS.get(getattr(call.func, "id", ""), ()))]
        if forms and all(isinstance(form, ast.Constant) for form in forms):
            yield forms[0].value if len(forms) == 1 else (forms[0].value, forms[1].value)


def _help_texts(nodes: list[ast.AST]) -> Iterator[str]:
    """What --help shows: the docstring of each command, and the help of its arguments."""
    for node in nodes:
        if isinstance(node, ast.keyword) and node.arg == "help":
            yield node.value.value.replace("{", "{{").replace("}", "}}")
        elif isinstance(node, ast.FunctionDef) and node.name in COMMANDS:
            yield ast.get_docstring(node)


def _in_page(path: Path) -> Iterator[Template]:
    found = extract_from_file("jinja2.ext:babel_extract", path, KEYWORDS, (), {"silent": "false"})
    return (template for _, template, *_ in found)


def translations(folder: Path) -> dict[Template, Template]:
    """All that a language's catalogues hold, so that a message may move between packages."""
    known = {}
    for path in sorted(folder.glob("*.po")):
        with path.open("rb") as file:
            known |= {
                entry.id: entry.string for entry in read_po(file) if entry.id and any(entry.string)
            }
    return known


def update(packages: list[str]) -> None:
    """Rewrite the catalogues of some packages, or of all, and count what is left to translate."""
    templates = templates_by_package()
    for folder in sorted((SOURCE / "locale").iterdir()):
        known = translations(folder)
        for package in packages or sorted({*templates, *(po.stem for po in folder.glob("*.po"))}):
            path = folder / f"{package}.po"
            if package not in templates:
                path.unlink(missing_ok=True)
                continue
            catalogue = Catalog(folder.name)
            catalogue.mime_headers = [("Plural-Forms", PLURAL_FORMS)]
            for template in templates[package]:
                catalogue.add(template, known.get(template)).flags.clear()
            with path.open("wb") as file:
                file.write(_header(catalogue).encode())
                write_po(file, catalogue, width=100, omit_header=True)
            if empty := sum(template not in known for template in templates[package]):
                print(f"{path.relative_to(SOURCE.parent)}: {empty} to translate")


def _header(catalogue: Catalog) -> str:
    """Without the dates that Babel would write, so that an update with no change is none."""
    fields = (
        f"Language: {catalogue.locale}",
        f"Plural-Forms: {catalogue.plural_forms}",
        "Content-Type: text/plain; charset=utf-8",
    )
    return 'msgid ""\nmsgstr ""\n' + "".join(f'"{field}\\n"\n' for field in fields) + "\n"


if __name__ == "__main__":
    update(sys.argv[1:])
