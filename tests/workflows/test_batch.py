import geopandas as gpd
import pandas as pd
import pytest
from distributed import LocalCluster

import hydrogeo as hg
from hydrogeo.terrain import coverage
from tests.synthetic import lonlat

OUTLETS = """Código;Longitud;Latitud;Área (km²)
007;-84,1042;36,5342;147
../otro río;-84,1125;36,5400;
cut;-84,4067;36,6267;
swapped;36,5342;-84,1042;
typo;-84,09x;36,5;
blank;;;
"""


def test_bad_outlets_get_a_reason_and_the_rest_finish(
    project, command, write, tmp_path, monkeypatch
):
    inputs, out, routed, route = project().parent / "inputs", tmp_path / "out", [], coverage.route
    monkeypatch.setattr(
        coverage, "route", lambda *given, **known: routed.append(1) or route(*given, **known)
    )
    layers = ["--layer", f"soil={inputs / 'synthetic_soil.geojson'}#soil", "--aspect", 4]
    code, _, error = command(
        "delineate", "--dem", inputs / "dem.tif", "--outlets", write(OUTLETS), *layers, "--out", out
    )
    table = pd.read_csv(out / "basins.csv", dtype={"id": str}).set_index("id")
    assert (code, len(routed), "Failed: swapped" in error) == (1, 1, True)
    assert table["status"].tolist() == ["ok", "ok", "cut", "failed", "failed", "failed"]
    for reason, cause in zip(
        table["reason"][2:], ["cut by the", "swapped", "line 6", "no coordinates"], strict=True
    ):
        assert cause in reason
    assert {path.name for path in out.iterdir()} == {
        "007",
        "otro_río",
        "basins.csv",
        "basins.gpkg",
        "overview.png",
        "run.json",
    }
    assert pd.read_csv(out / "007" / "hrus.csv")["area_km2"].sum() == pytest.approx(
        table["area_km2"]["007"]
    )


def test_a_point_layer_of_outlets(project, tmp_path):
    gpd.GeoSeries.from_xy([-84.1042], [36.5342], crs=4326).to_crs(32616).to_file(
        tmp_path / "outlet.shp"
    )
    summary = hg.delineate_many(
        project().parent / "inputs" / "dem.tif", tmp_path / "outlet.shp", tmp_path / "out"
    )
    assert summary[["id", "status"]].values.tolist() == [["1", "ok"]]
    assert summary["area_km2"].item() == pytest.approx(147, abs=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,a,b\n1,2,3", "no coordinates"),
        ("id,lon,lat\n1,2,3\n1,3,4", "repeated"),
    ],
)
def test_a_fault_of_the_whole_table_stops_it(project, command, write, tmp_path, text, message):
    code, _, error = command(
        "delineate",
        "--dem",
        project().parent / "inputs" / "dem.tif",
        "--outlets",
        write(text),
        "--out",
        tmp_path / "out",
    )
    assert (code, message in error, (tmp_path / "out").exists()) == (2, True, False)


def test_when_every_outlet_fails_the_table_still_says_why(project, write, tmp_path):
    summary = hg.delineate_many(
        project().parent / "inputs" / "dem.tif", write("id,lon,lat\na,1,1"), tmp_path / "out"
    )
    assert "off the DEM" in summary["reason"].item()


def test_a_boundary_and_every_criterion_in_a_project_file(project, tmp_path):
    first = hg.run(project(sections=["[basin]"]), tmp_path / "first").folder
    boundary = gpd.read_file(first / "basin.gpkg", layer="basin")
    criteria = "aspect = 2\nslope_classes = [20]\nelevation_bands = [500]\nsubbasin_km2 = 30\nmin_area_km2 = 0.5"
    path = project(
        ("outlet = { lon = -84.1042, lat = 36.5342 }", 'boundary = "b.gpkg"'),
        ("aspect = 4", criteria),
        (
            'field = "soil"',
            'legend = { stony = "thin", "deep loam" = "loam", "silt loam" = "loam" }',
        ),
        sections=["[basin]", "[hru]"],
    )
    boundary.to_file(path.parent / "b.gpkg")
    folder = hg.run(path, tmp_path / "run").folder
    units, parts = (
        pd.read_csv(folder / "hrus.csv"),
        gpd.read_file(folder / "basin.gpkg", layer="subbasins"),
    )
    assert set(units["soil"]) == {"thin", "loam"}
    assert units["area_km2"].sum() == pytest.approx(boundary["area_km2"].item())
    assert units.groupby("subbasin")["area_km2"].sum().tolist() == pytest.approx(
        parts["area_km2"].tolist()
    )


@pytest.fixture
def three_projects(project):
    folder = project(sections=["[basin]"]).parent
    text = (folder / "project.toml").read_text()
    (folder / "upper.toml").write_text(
        text.replace("-84.1042, lat = 36.5342", "-84.1125, lat = 36.5400")
    )
    (folder / "wrong.toml").write_text(text.replace("dem.tif", "none.tif"))
    return folder


def test_many_projects_in_processes(three_projects, command, tmp_path):
    code, _, error = command(
        "run", three_projects / "*.toml", "--out", tmp_path / "out", "--jobs", 2
    )
    table = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert (code, "none.tif: file not found" in error) == (1, True)
    assert table[["folder", "status"]].values.tolist() == [
        ["cuenca_del_río", "ok"],
        ["upper", "ok"],
        ["wrong", "failed"],
    ]
    areas = [
        pd.read_csv(tmp_path / "out" / name / "hrus.csv")["area_km2"].item()
        for name in table["folder"][:2]
    ]
    assert areas[0] > areas[1]


def test_many_projects_on_a_cluster(three_projects, tmp_path):
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **options) as cluster:
        summary = hg.run_many(
            [three_projects / "*.toml"], tmp_path / "out", scheduler=cluster.scheduler_address
        )
    assert summary["status"].tolist() == ["ok", "ok", "failed"]


def test_a_wrong_area_is_not_ok_and_a_short_map_is_one_warning(valley, write, tmp_path):
    valley.rio.to_raster(tmp_path / "dem.tif")
    (valley[:, :35] * 0 + 1).rio.to_raster(tmp_path / "soil.tif")
    places = [",".join(map(str, lonlat(valley, row, 30))) for row in (40, 45, 50)]
    outlets = write("id,lon,lat,area_km2\na,{},\nb,{},\nc,{},200".format(*places))
    with pytest.warns(hg.HydrogeoWarning) as caught:
        summary = hg.delineate_many(
            tmp_path / "dem.tif",
            outlets,
            tmp_path / "out",
            hru={"layers": {"soil": tmp_path / "soil.tif"}},
        )
    assert summary["status"].tolist() == ["ok", "ok", "mismatch"]
    assert "known area is 200.0" in summary["reason"][2]
    gravest, short_map = (str(w.message) for w in caught if w.category is hg.HydrogeoWarning)
    assert gravest.startswith("Basin c: The basin found")
    assert short_map.startswith("3 basins (a, b, c)")
    assert summary["warnings"].str.contains("without a class").all()
