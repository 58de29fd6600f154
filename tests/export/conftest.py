import functools
from importlib.util import find_spec

import numpy as np
import pytest

from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.workflows.export import export_run
from tests.export import storm
from tests.workflows.conftest import command  # noqa: F401


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Two HRUs, north and south, whose class names are a formula and a path."""
    hru = '[hru]\nlayers = {{ soil = {{ path = "two.tif", legend = "legend.csv" }} }}'
    return storm.run(tmp_path_factory.mktemp("cuenca del río"), hru, *storm.SECTIONS)


@pytest.fixture(scope="session")
def divided_run(tmp_path_factory):
    """Sub-basins, each split by aspect."""
    hru = "[hru]\naspect = 4\nsubbasin_km2 = 3"
    return storm.run(tmp_path_factory.mktemp("divided"), hru, *storm.SECTIONS)


@pytest.fixture(scope="session")
def exported(run, tmp_path_factory):
    """The folder of `run` exported to a format; do not change it."""
    folder = tmp_path_factory.mktemp("año de exportación")

    @functools.cache
    def folder_of(to):
        if to == "hms" and not find_spec("hecdss"):
            with ignoring_warnings():
                return export_run(run, to, folder / to, progress=False)
        return export_run(run, to, folder / to, progress=False)

    return folder_of


@pytest.fixture
def export(tmp_path):
    return lambda run, to, **options: export_run(run, to, tmp_path / to, progress=False, **options)


@pytest.fixture
def copy(run, tmp_path):
    return storm.copy_of(run, tmp_path)


@pytest.fixture
def gappy_run(copy):
    """No rain in one cell of the basin, and so on one HRU, on 10 January 2004."""

    def in_cube(rain):
        rain["pr"].loc["2004-01-10", storm.WET_Y, storm.WET_X] = np.nan

    def on_hru(forcing):
        forcing["pr"].loc["2004-01-10", 1] = np.nan

    storm.edit(copy / "rain.nc", in_cube)
    storm.edit(copy / "forcing.nc", on_hru)
    return copy
