"""Second runs, killed runs and full disks."""

import json
import subprocess
import sys
import time

import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.core import progress

SMALL = (
    ("resolution_m = 500", "resolution_m = 3000"),
    ('= "kriging"', '= "auto"'),
    ("aspect = 4", "subbasin_km2 = 60"),
    ('kind = "narx"', 'kind = "mlp"\nrestarts = 1'),
)
SECTIONS = ["[basin]", "[hru]", "[rain]", "[temperature]", "[flow]", "[split]", "narx"]
TABLES = ("hrus.csv", "hydrographs.csv", "metrics.csv", "importance.csv")

pytestmark = pytest.mark.usefixtures("no_pictures")


def redone(path, out, **options):
    hg.run(path, out, **options)
    stages = json.loads((out / "run.json").read_text("utf-8"))["stages"]
    return {name for name, stage in stages.items() if not stage["reused"]}


def edit(path, change):
    table = pd.read_csv(path, index_col=0)
    table.iloc[3000] = change(table.iloc[3000])
    table.to_csv(path)


def test_each_change_redoes_what_depends_on_it_and_gives_a_fresh_runs_result(project, tmp_path):
    path, out = project(*SMALL, sections=SECTIONS), tmp_path / "mi año"
    everything, models = redone(path, out), {"models/mlp", "models/gr4j", "report.html"}
    written_at = (out / "rain.nc").stat().st_mtime_ns
    assert redone(path, out) == set()
    assert (out / "rain.nc").stat().st_mtime_ns == written_at

    edit(path.parent / "inputs" / "synthetic_flow_m3s.csv", lambda row: row.fillna(0) + 1)
    assert redone(path, out) == models
    edit(path.parent / "inputs" / "synthetic_tmax_c.csv", lambda row: row + 1)
    assert redone(path, out) == models | {"forcing.nc"}
    (out / "rain.nc").write_bytes(b"damaged")
    path.write_text(path.read_text("utf-8").replace("restarts = 1", "restarts = 2"), "utf-8")
    assert redone(path, out) == {"rain.nc", "models/mlp", "report.html"}
    edit(path.parent / "inputs" / "synthetic_rain_mm.csv", lambda row: row + 1)
    assert redone(path, out) == everything - {"terrain"}

    reused = {name: (out / name).read_bytes() for name in TABLES}
    assert redone(path, out, reuse=False) == everything
    assert reused == {name: (out / name).read_bytes() for name in TABLES}


def test_a_changed_map_redoes_the_terrain_and_warnings_are_repeated(project, tmp_path):
    path, out = project(sections=["[basin]", "[hru]"]), tmp_path / "run"
    hg.run(path, out)
    soil = path.parent / "inputs" / "synthetic_soil.geojson"
    layer = json.loads(soil.read_text())
    soil.write_text(json.dumps(layer | {"features": layer["features"][1:]}))
    for expected in ({"terrain", "basin.gpkg", "report.html"}, set()):
        with pytest.warns(hg.HydrogeoWarning, match="without a class"):
            assert redone(path, out) == expected


def test_a_run_killed_at_any_move_of_a_file_is_never_taken_for_whole(
    project, tmp_path, monkeypatch
):
    path, out = project(SMALL[0], sections=["[rain]"]), tmp_path / "run"
    hg.run(path, out)
    real, expected = type(out).replace, (out / "stations" / "pr.csv").read_bytes()
    for fatal in (1, 2, 6):
        moves = []

        def dying(source, target, moves=moves, fatal=fatal):
            moves += [target] * (
                ".hydrogeo-partial" not in str(target) and target.name != "run.json"
            )
            if len(moves) == fatal:
                raise KeyboardInterrupt
            return real(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(type(out), "replace", dying)
            with pytest.raises(KeyboardInterrupt):
                hg.run(path, out)
        with pytest.raises(hg.InputError, match="interrupted"):
            hg.export_run(out, "zarr", tmp_path / "zarr")
        hg.run(path, out)
        assert (out / "stations" / "pr.csv").read_bytes() == expected


def test_a_killed_process_leaves_nothing_that_looks_whole(project, tmp_path):
    path, out = project(SMALL[0], sections=SECTIONS[:3]), tmp_path / "run"
    with subprocess.Popen(
        [sys.executable, "-m", "hydrogeo", "run", path, "--out", out, "--quiet"]
    ) as process:
        while process.poll() is None and not (out / ".hydrogeo-partial" / "forcing.nc").exists():
            time.sleep(0.02)
        process.kill()
    assert all(file.name.startswith(".hydrogeo-") for file in out.iterdir())
    hg.run(path, out)
    assert not list(out.glob(".*"))
    assert (out / "forcing.nc").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files through POSIX")
@pytest.mark.parametrize("most_bytes", [30_000, 400_000])
def test_a_write_that_is_cut_short_is_an_error_and_leaves_nothing(project, tmp_path, most_bytes):
    code = (
        "import resource, signal, sys; from hydrogeo.cli import main; import hydrogeo.workflows.run\n"
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes}, {most_bytes})); main(sys.argv[1:])"
    )
    path, out = project(sections=SECTIONS[:3]), tmp_path / "run"
    ended = subprocess.run(
        [sys.executable, "-c", code, "run", path, "--out", out], capture_output=True, text=True
    )
    assert (ended.returncode, "free space" in ended.stderr, out.exists()) == (2, True, False), (
        ended.stderr
    )


def test_names_are_never_formulas(project, tmp_path):
    path = project(SMALL[0], sections=SECTIONS[:3])
    for name in ("rain_mm.csv", "stations.csv", "soil.geojson"):
        file = path.parent / "inputs" / f"synthetic_{name}"
        file.write_text(
            file.read_text()
            .replace("G5", "=SUM(A1)")
            .replace("G4", "@cmd")
            .replace('"soil": "', '"soil": "+')
        )
    out = hg.run(path, tmp_path / "run").folder
    cells = pd.concat(
        [pd.read_csv(file, header=None, dtype=str).stack().dropna() for file in out.rglob("*.csv")]
    )
    assert {"'=SUM(A1)", "'@cmd"} <= set(cells)
    assert cells.str.startswith("'+").any()
    assert not cells.str.match(r"[=+@]|-\D").any()
    assert (
        hg.isohyets(out, "2003", from_gauges=True).gauges.size
        == hg.isohyets(out, "2003").gauges.size
    )


def test_a_grid_too_large_is_refused_with_its_size(project, tmp_path):
    path = project(("resolution_m = 500", "resolution_m = 0.5"), sections=["[basin]", "[rain]"])
    with pytest.raises(hg.HydrogeoError, match=r"\d,\d{3}.*resolution_m"):
        hg.check(path)


def test_a_listener_hears_a_runs_stages_and_what_it_reuses(project, tmp_path, capsys):
    path, first, second = project(SMALL[0], sections=["[rain]"]), [], []
    for events in (first, second):
        with progress.listening(events.append):
            hg.run(path, tmp_path / "run", progress=False)
    started, finished = (
        [event.text for event in first if isinstance(event, kind)]
        for kind in (progress.StageStarted, progress.StageFinished)
    )
    assert (started[0], started[-1]) == ("Reading the station files", "Drawing the report")
    assert sorted(started) == sorted(finished)
    assert progress.Note("Reusing rain.nc: its inputs are unchanged") in second
    assert not capsys.readouterr().err
