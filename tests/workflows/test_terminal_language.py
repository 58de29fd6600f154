"""The terminal speaks the language of --language, of the project or run, or of the environment."""

import json
import re

import pytest

from hydrogeo.cli import app
from hydrogeo.core.errors import InputError
from hydrogeo.workflows.check import check

COMMANDS = [each.callback.__name__.replace("_", "-") for each in app.registered_commands]
ENGLISH = re.compile(r"\b(the|of|and|is|with|from|may|default|required|Show|Options|Usage)\b")


@pytest.fixture
def lumped(tmp_path):
    """A project of one rain series, under the given first line."""

    def write(first_line, rain="date,rain\n2001-01-01,1\n2001-01-02,lots\n"):
        (tmp_path / "rain.csv").write_text(rain)
        path = tmp_path / "project.toml"
        path.write_text(f'{first_line}\n[basin]\narea_km2 = 1234.5\n[rain]\nseries = "rain.csv"\n')
        return path

    return write


@pytest.mark.parametrize(
    ("option", "stated", "environment", "expected"),
    [
        ([], "", "", "'lots' is not a number"),
        ([], "", "es_PE", "'lots' no es un número"),
        ([], '# language = "en"', "es", "'lots' no es un número"),
        ([], 'language = "es"', "", "línea 3, columna 'rain': 'lots' no es un número"),
        ([], 'language = "en"', "es", "'lots' is not a number"),
        ([], 'language = "pt"', "es", "linha 3, coluna 'rain': 'lots' não é um número"),
        (["--language", "pt-BR"], 'language = "es"', "", "Erro: "),
        (["--language=en"], 'language = "es"', "es", "'lots' is not a number"),
        ([], "language = 'es'\nseed = = 1", "", "no es TOML válido"),
        ([], 'language = "es"\nsed = 1', "", "clave desconocida 'sed'. ¿Quiso decir 'seed'?"),
        ([], 'language = "es"\nseed = "x"', "", "seed: debe ser un número entero, no 'x'."),
        ([], "", "fr", "Unknown language 'fr'"),
    ],
)
def test_an_error_is_in_the_chosen_language(
    command, lumped, monkeypatch, option, stated, environment, expected
):
    monkeypatch.setenv("HYDROGEO_LANGUAGE", environment)
    code, _, errors = command(*option, "check", lumped(stated))
    assert code == 2
    assert expected in errors


def test_python_stays_english_after_a_command(command, lumped, monkeypatch, capsys):
    monkeypatch.setenv("HYDROGEO_LANGUAGE", "es")
    project = lumped('language = "es"')
    assert "Leyendo los archivos" in command("check", project)[2]
    with pytest.raises(InputError, match="'lots' is not a number"):
        check(project)
    assert "Reading the station files" in capsys.readouterr().err


def test_a_command_on_a_run_speaks_its_language(command, tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"settings": {"language": "es"}}))
    errors = command("export", tmp_path, "--to", "swatplu", "--out", tmp_path / "out")[2]
    assert "Formato desconocido: 'swatplu'. ¿Quiso decir 'swatplus'?" in errors


def test_a_new_project_takes_the_terminals_language(command, tmp_path):
    assert "Se escribió" in command("--language", "es", "init", tmp_path)[1]
    assert '\nlanguage = "es"' in (tmp_path / "project.toml").read_text("utf-8")


def test_a_batch_tells_its_failures_in_the_language(command, lumped, tmp_path):
    projects = lumped('language = "es"'), tmp_path / "absent.toml"
    code, output, errors = command("run", *projects, "--jobs", 1, "--out", tmp_path / "out")
    assert code == 1
    assert "Listos: 0 de 2" in output
    assert "no se encontró el archivo" in errors


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("export run --out x", "Falta '--to'."),
        ("check", "Falta '"),
        ("chek", "No existe el comando 'chek'."),
        ("demo --ot x", "No existe la opción"),
        ("demo --out", "'--out' necesita un valor."),
        ("demo a b", "Sobran argumentos: a b."),
        ("fetch-dem --box 1 2", "'--box' necesita 4 valores."),
        ("run a.toml --jobs two", "'--jobs': debe ser un número entero"),
        ("isohyets run --interval-mm 2,5", "'--interval-mm': debe ser un número"),
    ],
)
def test_a_mistake_in_the_command_line_is_translated(command, arguments, expected):
    code, _, errors = command("--language", "es", *arguments.split())
    assert code == 2
    assert expected in errors


@pytest.mark.parametrize("name", ["", *COMMANDS])
@pytest.mark.parametrize(("language", "title"), [("es", "Opciones"), ("pt", "Opções")])
def test_the_help_holds_no_english(command, name, language, title):
    code, output, _ = command("--language", language, *name.split(), "--help")
    assert code == 0
    assert title in output
    assert ENGLISH.findall(re.sub(r"--[\w-]+", "", output)) == []


def test_the_help_is_english_again(command):
    command("--language", "es", "check", "--help")
    assert "Options" in command("check", "--help")[1]
