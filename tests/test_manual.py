"""Every snippet of the manual runs, or for a command or a project file, is understood."""

import gzip
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import typer
import xarray as xr

import hydrogeo as hg
from hydrogeo.cli import app
from hydrogeo.config.project import Project
from hydrogeo.core.errors import ignoring_warnings
from tests import synthetic

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.stem
    )


def write_downloads(folder, inputs):
    """Synthetic files under the names that the snippets give a user's own."""
    for name in ("smn", "inmet", "chirps"):
        (folder / name).mkdir()
    pd.read_csv(inputs / "synthetic_rain_mm.csv").head(60).to_excel(
        folder / "lluvia.xlsx", index=False
    )
    places = pd.read_csv(inputs / "synthetic_stations.csv")
    points = gpd.points_from_xy(places["lon"], places["lat"], crs=4326)
    gpd.GeoDataFrame(places[["id"]], geometry=points).to_file(folder / "estaciones.shp")
    shutil.copy(inputs / "synthetic_tmax_c.csv", folder / "smn" / "1.txt")
    shutil.copy(ROOT / "tests/stations/cases/inmet_hourly/inmet.CSV", folder / "inmet")
    series = pd.read_csv(inputs / "synthetic_flow_m3s.csv")
    for file, column in {"caudal.csv": "caudal", "flow.csv": "flow", "siar.csv": "wind"}.items():
        series.set_axis(["date", column], axis=1).to_csv(folder / file, index=False)

    rain = synthetic.raster(np.ones((3, 3), "f4")).rename("tp")
    rain.expand_dims(band=3).rio.to_raster(folder / "pisco_pr.tif")
    rain.rio.to_raster(folder / "day.tif")
    for day in (1, 2):
        packed = gzip.compress((folder / "day.tif").read_bytes())
        (folder / "chirps" / f"chirps-v2.0.2020.01.0{day}.tif.gz").write_bytes(packed)
    hours = pd.date_range("2020", periods=48, freq="h")
    rain.assign_attrs(units="mm/h").expand_dims(time=hours).to_netcdf(folder / "era5.nc")


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """The folder and the names that the manual's first page leaves."""
    folder, names = tmp_path_factory.mktemp("manual"), {}
    with pytest.MonkeyPatch.context() as patch, ignoring_warnings():
        patch.chdir(folder)
        exec(blocks(ROOT / "docs" / "index.md", "python")[0], names)
    write_downloads(folder, folder / names["inputs"])
    shutil.copytree(ROOT / "data", folder / "data")
    shutil.copytree(ROOT / "tests" / "frozen" / "run-v1-every-model", folder / "run")
    (folder / "barrios.toml").write_text(blocks(ROOT / "docs" / "tutorial.md", "toml")[0])
    return folder, names


@pages_with("python")
def test_its_python_runs(page, start, monkeypatch):
    monkeypatch.chdir(start[0])
    names = dict(start[1])
    with ignoring_warnings():
        for block in blocks(page, "python"):
            exec(block, names)
    if page.stem == "README":
        assert names["basin"].area_km2 == pytest.approx(147, abs=1)
    if page.stem == "index":
        assert isinstance(names["forcing"], xr.Dataset)


@pages_with("sh")
def test_its_commands_and_their_options_exist(page):
    group = typer.main.get_command(app)
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if line.startswith("hydrogeo "):
            words = shlex.split(line, comments=True)[1:]
            group.make_context("hydrogeo", list(words))
            name, *arguments = words[2:] if words[0] == "--language" else words
            group.commands[name].make_context(name, arguments)


@pages_with("toml")
def test_its_project_files_have_known_keys(page):
    for block in blocks(page, "toml"):
        content = tomllib.loads(block)
        if "collection" in content:  # a recipe of `hydrogeo train`
            continue
        try:
            Project.parse(content, page.name, context=ROOT)
        except hg.InputError as error:  # a part of a project may lack the rest
            assert not re.search("nknown|Did you mean|Choose from", str(error))  # noqa: PT017


def test_its_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([\w/.-]+)#?([\w-]*)\)", page.read_text("utf-8")):
            text = (page.parent / target).read_text("utf-8", "replace").lower()
            headings = re.findall("^#+ (.*)", re.sub("[`,]", "", text), re.MULTILINE)
            assert not anchor or anchor in [each.replace(" ", "-") for each in headings]


def test_the_citation_names_this_version():
    assert f"version: {hg.__version__}\n" in (ROOT / "CITATION.cff").read_text()
