"""Bad input, and the care of the user's files, with a synthetic run."""

import subprocess
import sys
import tracemalloc

import dask.array as da
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.export.formats import FORMATS
from hydrogeo.workflows.export import export_run
from tests.export import storm


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("to", "options", "message"),
    [
        ("swat+", {}, "Did you mean 'swatplus'"),
        ("zarr", {"start": "1999"}, "runs from 2003-12-25 to 2004-03-05"),
        ("zarr", {"start": "2004-02", "end": "2004-01"}, "in order"),
        ("zarr", {"end": "01/02/2004"}, "is not a date"),
        ("raven", {"onto": "subs.shp"}, "--onto is for swatplus, swat2012, wflow, minerve"),
        ("swatplus", {"onto": "subs.shp"}, "file not found"),
        ("wflow", {"onto": "staticmaps.nc"}, "file not found"),
    ],
)
def test_bad_arguments(run, export, tmp_path, to, options, message):
    with pytest.raises(hg.InputError, match=message):
        export(run, to, **options)
    assert not list(tmp_path.iterdir())


def test_what_is_not_a_whole_run(copy, export, exported, tmp_path):
    for folder in (tmp_path / "nowhere", copy / "rain.nc", exported("raven")):
        with pytest.raises(hg.InputError, match="holds no run"):
            export(folder, "zarr")
    with pytest.raises(hg.InputError, match="has no rain"):
        export(storm.copy_of(copy, tmp_path / "dry", ["rain.nc", "forcing.nc"]), "zarr")
    with pytest.raises(hg.InputError, match="was interrupted"):
        export(storm.with_manifest(copy, complete=False), "zarr")


@pytest.mark.parametrize("name", ["rain.nc", "forcing.nc", "hrus.csv", "hrus.tif", "basin.gpkg"])
def test_a_damaged_file(copy, export, name):
    (copy / name).write_bytes((copy / name).read_bytes()[:15])
    with pytest.raises(hg.InputError, match="missing or damaged"):
        export(copy, "raven")


def test_tables_that_a_spreadsheet_saved(copy, export, exported):
    hrus = pd.read_csv(copy / "hrus.csv", dtype=str)
    hrus[::-1].to_csv(copy / "hrus.csv", index=False, encoding="utf-8-sig")
    written = (export(copy, "raven") / "model.rvh").read_text()
    assert written == (exported("raven") / "model.rvh").read_text()

    flow = pd.read_csv(copy / "hydrographs.csv", parse_dates=["date"])
    flow[7:19].to_csv(copy / "hydrographs.csv", index=False, date_format="%d/%m/%Y")
    with pytest.raises(hg.InputError, match="hydrographs.csv .* damaged .*01/01/2004"):
        export(copy, "raven")
    (copy / "hydrographs.csv").write_text("date,observed\n")
    hrus[:1].to_csv(copy / "hrus.csv", index=False)
    with pytest.raises(hg.InputError, match="hrus.csv .* does not list HRUs 1 to 2"):
        export(copy, "raven")


@pytest.mark.parametrize(
    ("name", "column", "cell"),
    [
        ("hrus.csv", "area_km2", ""),
        ("hydrographs.csv", "observed", "inf"),
        ("hypsometry.csv", "elevation_m", "#N/A"),
        ("morphometry.csv", "gravelius", "=1+1"),
    ],
)
def test_a_cell_that_is_no_number(copy, export, name, column, cell):
    table = pd.read_csv(copy / name, dtype=str)
    table.loc[0, column] = cell
    table.to_csv(copy / name, index=False)
    with pytest.raises(hg.InputError, match=f"{name} of the run .* damaged"):
        export(copy, "airgr")


@pytest.mark.filterwarnings("ignore:Non closed ring")
@pytest.mark.parametrize(
    ("name", "last", "message"), [("Río", "[0,0]", "not UTF-8"), ("A", "[0,1]", "broken shape")]
)
def test_polygons_that_cannot_be_read(run, export, write, name, last, message):
    shape = f'{{"type": "Polygon", "coordinates": [[[0,0], [1,0], [1,1], {last}]]}}'
    feature = f'{{"type": "Feature", "properties": {{"name": "{name}"}}, "geometry": {shape}}}'
    with pytest.raises(hg.InputError, match=message):
        export(run, "swatplus", onto=write(feature, "onto.geojson", "cp1252"))


def test_an_export_replaces_only_its_own_unedited_files(run, export):
    folder = export(run, "raven")
    (folder / "notes.txt").write_text("mine")
    export(run, "raven", end="2004-01-03")
    assert ":Duration            10\n" in (folder / "model.rvi").read_text()
    assert (folder / "notes.txt").read_text() == "mine"

    (folder / "model.rvp").write_text("calibrated")
    before = contents(folder)
    with pytest.raises(hg.OutputError, match="model.rvp changed after the last export"):
        export(run, "raven")
    with pytest.raises(hg.OutputError, match="holds an export to raven"):
        export_run(run, "airgr", folder)
    assert contents(folder) == before


def test_foreign_files_and_the_run_itself_are_safe(copy, export, tmp_path):
    (tmp_path / "airgr").mkdir()
    (tmp_path / "airgr" / "load.R").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(hg.OutputError, match="load.R, which hydrogeo did not write"):
        export(copy, "airgr")
    with pytest.raises(hg.OutputError, match="results of 'hydrogeo run'"):
        export_run(copy, "wflow", copy)
    assert contents(tmp_path) == before


_WITH_NO_ROOM = """
import resource, sys
from hydrogeo import OutputError
from hydrogeo.workflows.export import export_run

run, out, *formats = sys.argv[1:]
resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
for to in formats:
    try:
        export_run(run, to, f"{out}/{to}", progress=False)
    except OutputError as error:
        print(to, "cannot be written" in str(error))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="no limit on file size to set")
def test_a_full_disk_leaves_nothing(run, tmp_path):
    command = [sys.executable, "-c", _WITH_NO_ROOM, run, tmp_path, *FORMATS]
    assert subprocess.check_output(command, text=True) == "".join(f"{to} True\n" for to in FORMATS)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("to", ["swatplus", "wflow", "zarr"])
def test_the_cube_is_streamed(run, export, tmp_path, monkeypatch, to):
    alone = storm.copy_of(
        run, tmp_path, ["forcing.nc", "hrus.tif", "hydrographs.csv", "basin.gpkg"]
    )
    coords = {
        "time": pd.date_range("2000-01-01", periods=400),
        "y": range(200, 0, -1),
        "x": range(200),
    }
    cube = xr.DataArray(
        da.ones((400, 200, 200), dtype="f4", chunks=(8, -1, -1)), coords, list(coords), "pr"
    )
    hg.write_cube(cube.rio.write_crs(storm.synthetic.UTM), alone / "rain.nc")
    monkeypatch.setattr("hydrogeo.export.cubes._BYTES_AT_ONCE", 1)
    monkeypatch.setattr("hydrogeo.export.places._MOST_POINTS", 1)
    monkeypatch.setattr("hydrogeo.export.places.MOST_BLOCKS", 9)
    for module in ("export.places", "runs.arrays"):
        monkeypatch.setattr(f"hydrogeo.{module}.VALUES_A_CHUNK", 8 * 200 * 200)
    tracemalloc.start()
    with ignoring_warnings():
        export(alone, to)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < cube.nbytes / 3
