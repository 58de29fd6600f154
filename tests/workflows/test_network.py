"""Runs on a river network: a synthetic valley whose three parts are each exactly GR4J."""

import numpy as np
import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from tests import synthetic
from tests.export import outside
from tests.workflows.lumped import DATES

ROWS = {"upper": 20, "intake": 28, "middle": 36, "outlet": 52}
HYBRID = '[[model]]\nkind = "hybrid"\nmembers = 2\n'


def write(folder, network="", models=HYBRID, change=lambda flows: flows):
    """Return the project and the true flow at every site. Rain is the same everywhere."""
    dem = synthetic.raster(synthetic.valley_heights())
    dem.rio.to_raster(folder / "dem.tif")
    places = {name: synthetic.lonlat(dem, row, 30) for name, row in ROWS.items()}
    table = pd.DataFrame(places, ["lon", "lat"]).T.rename_axis("id")
    table.drop("intake").to_csv(folder / "gauges.csv")
    table.loc[["intake"]].to_csv(folder / "points.csv")

    weather = synthetic.forcing().isel(hru=0)[["pr", "pet"]].to_dataframe().rename_axis("date")
    weather["pr"].round(2).to_csv(folder / "rain.csv")
    weather["pet"].round(2).to_csv(folder / "pet.csv")
    runoff_mm = hg.models.run_gr4j(weather["pr"], weather["pet"], [250, -0.8, 60, 1.7])
    areas_km2 = {n: hg.delineate(dem, *at, snap_radius_m=50).area_km2 for n, at in places.items()}
    true = pd.DataFrame({n: runoff_mm * km2 / 86.4 for n, km2 in areas_km2.items()}, weather.index)
    seen = true.drop(columns="intake")
    seen *= np.random.default_rng(0).lognormal(0, 0.1, seen.shape)
    change(seen).to_csv(folder / "flow.csv")
    lon, lat = places["outlet"]
    (folder / "project.toml").write_text(
        f'[basin]\ndem = "dem.tif"\noutlet = {{ lon = {lon}, lat = {lat} }}\nsnap_radius_m = 50\n'
        '[rain]\nseries = "rain.csv"\nmethod = "thiessen"\n[pet]\nseries = "pet.csv"\n'
        f'[flow]\nseries = "flow.csv"\nstations = "gauges.csv"\n'
        f'[network]\npoints = "points.csv"\n{network}\n[split]\n{DATES}\n{models}'
    )
    return folder / "project.toml", true


def run(project):
    with ignoring_warnings():
        return hg.open_run(hg.run(project, project.parent / "run", progress=False).folder)


def table(folder, name):
    return folder.table(f"network/{name}").set_index("date")


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    models = f'{HYBRID}{HYBRID}name = "ahead"\ntask = "forecast"\nleads = 2\n'
    models += '[[model]]\nkind = "narx"\nplaces = "subbasins"\nrestarts = 1\nensemble = 1\n'
    project, true = write(tmp_path_factory.mktemp("red del río"), models=models)
    return run(project), true


def test_the_flow_at_a_point_with_no_gauge_is_the_true_one(fitted):
    folder, true = fitted
    flows = table(folder, "hybrid")["2008":]
    assert list(flows) == list(ROWS)
    scores = hg.scores.score(true["intake"]["2008":], flows["intake"])
    assert scores["nse"] > 0.95
    assert abs(scores["pbias"]) < 5
    np.testing.assert_allclose(
        flows["outlet"], folder.table("hydrographs")["hybrid"][-len(flows) :]
    )


def test_the_interval_is_wider_where_there_is_no_gauge(fitted):
    flow, lower, upper = (table(fitted[0], f"hybrid{end}") for end in ("", "_lower", "_upper"))
    width = (upper - lower).mean() / flow.mean()
    assert width["intake"] > 1.1 * width.drop("intake").mean()


def test_the_report_has_the_table_of_gauges_left_out(fitted):
    rows = fitted[0].table("network/leave_one_out").query("period == 'test'")
    assert set(rows["way"]) == {"left-out", "area", "outlet-model"}
    assert (rows["nse"] > 0.9).all()
    assert "Network, without this gauge" in (fitted[0].folder / "report.html").read_text("utf-8")


def test_no_gauge_shows_its_test_period_nor_its_flow_to_the_model_that_leaves_it_out(fitted):
    folder = fitted[0]
    flow, model = folder.record("flow"), folder.model("hybrid")

    def refitted(changed):
        with ignoring_warnings():
            return hg.models.Hybrid(members=2).fit(folder.forcing, changed, folder.split)

    other = refitted(flow.where(flow["time"] < np.datetime64("2008"), 3 * flow))
    same = refitted(flow)
    assert other.predict_network(folder.forcing).equals(same.predict_network(folder.forcing))
    np.testing.assert_allclose(same.predict(folder.forcing), model.predict(folder.forcing), 0.02)

    other = refitted(flow.where(flow["station"] != "middle", 1.5 * flow))
    left_out = [
        each.predict_network(folder.forcing, at="left-out")["flow"] for each in (same, other)
    ]
    assert left_out[0].sel(site="middle").equals(left_out[1].sel(site="middle"))
    assert not left_out[0].sel(site="upper").equals(left_out[1].sel(site="upper"))


def test_predict_and_forecasts_serve_every_site(fitted, tmp_path):
    folder = fitted[0]
    for name in ("rain", "pet", "flow"):
        record = pd.read_csv(folder.folder.parent / f"{name}.csv", index_col="date")
        record["2009":].to_csv(tmp_path / f"{name}.csv")
    new = {name: tmp_path / f"{name}.csv" for name in ("rain", "pet", "flow")}
    with ignoring_warnings():
        tables = hg.predict(folder.folder, **new, progress=False).network
    expected = table(folder, "hybrid")["2009":]
    np.testing.assert_allclose(tables["hybrid"].set_index("date"), expected, rtol=1e-5)
    assert set(tables["ahead_forecasts"]["site"]) == set(ROWS)


def test_a_dams_release_replaces_all_above_it_and_the_outlet_needs_no_gauge(tmp_path):
    def dammed(flows):
        flows["middle"] += 2 - flows["upper"]
        return flows.assign(upper=2.0).drop(columns="outlet")

    project, true = write(tmp_path, 'inflows = ["upper"]', change=dammed)
    flows = table(run(project), "hybrid")["2008":]
    np.testing.assert_allclose(flows["upper"], 2)
    below_m3s = (true["outlet"] - true["upper"] + 2)["2008":]
    assert hg.scores.score(below_m3s, flows["outlet"])["nse"] > 0.9


def test_a_gauge_with_less_water_than_one_upstream_is_named(tmp_path):
    project, _ = write(tmp_path, change=lambda flows: flows.assign(middle=flows["middle"] / 4))
    with pytest.warns(hg.HydrogeoWarning) as caught:
        hg.check(project)
    assert any("less water than those upstream of it: middle" in str(w.message) for w in caught)


@pytest.fixture
def raven(fitted, tmp_path):
    with ignoring_warnings():
        return hg.export_run(fitted[0].folder, "raven", tmp_path / "raven", progress=False)


def test_raven_gets_the_channels_and_every_gauge(fitted, raven):
    reaches = fitted[0].table("network/subbasins")
    rows = [line.split() for line in (raven / "model.rvh").read_text().splitlines()[4:8]]
    assert [float(row[4]) for row in rows] == pytest.approx(reaches["reach_km"], rel=1e-4)
    assert (raven / "model.rvp").read_text().count(":Bedslope") == len(reaches)
    assert (raven / "observed.rvt").read_text().count(":ObservationData") == 3


@pytest.mark.outside
def test_raven_routes_the_network(tmp_path):
    hot = '[temperature]\nseries = "tas.csv"\n'
    project, true = write(tmp_path, 'inflows = ["upper"]', hot, lambda q: q.assign(upper=2.0))
    pd.Series(20.0, true.index, name="tas").to_csv(tmp_path / "tas.csv")
    with ignoring_warnings():
        folder = hg.export_run(run(project).folder, "raven", tmp_path / "raven", progress=False)
    means = outside.run_raven(folder, tmp_path).filter(like="[m3/s]").mean()
    below_m3s = (true["outlet"] - true["upper"]).mean()
    assert means["at_outlet [m3/s]"] - 2 == pytest.approx(below_m3s, rel=0.25)
