"""Studies of a synthetic river below a dam, whose flow is exactly GR4J's at every site."""

import numpy as np
import pytest

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from tests.workflows import test_network as valley

STORM = "date,rain\n2030-01-20,30\n2030-01-21,90\n2030-01-22,10\n"


@pytest.fixture(scope="module")
def river(tmp_path_factory):
    network = 'inflows = ["upper"]\nleave_one_out = false'
    project, true_m3s = valley.write(tmp_path_factory.mktemp("presa"), network)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hydrogeo.report.page.figures_of", lambda contents: [])
        return valley.run(project), true_m3s


def test_each_site_gets_the_flood_of_the_ground_below_the_dam(river, write, tmp_path):
    run = river[0]
    with ignoring_warnings():
        study = hg.design(run.folder, tmp_path / "out", storm=write(STORM), flood_factor=1)
    areas_km2 = run.table("network/sites").set_index("id")["area_km2"]
    floods = study.tables["floods"].set_index("site")
    assert list(floods.index) == ["outlet", "middle", "intake"]
    assert any("Below a dam, at outlet, middle" in text for text in study.warnings)
    weather = run.forcing[["pr", "pet"]].isel(hru=0).to_dataframe()

    def true_mm(day, storm_mm):
        rain_mm = np.r_[weather["pr"][:day][:-1], storm_mm, np.zeros(60)]
        flow_mm = hg.models.run_gr4j(rain_mm, weather["pet"][: rain_mm.size], [250, -0.8, 60, 1.7])
        return flow_mm[-63:]

    for site, steps in study.tables["hydrographs"].groupby("site"):
        starts = study.tables["wetness"].query("site == @site")["date"]
        day = starts.iloc[len(starts) // 2]
        direct_mm = true_mm(day, [30, 90, 10]) - true_mm(day, [0, 0, 0])
        direct_m3s = direct_mm * (areas_km2[site] - areas_km2["upper"]) / 86.4
        found_m3s = steps.eval("flow_m3s - base_m3s")
        assert found_m3s.max() == pytest.approx(direct_m3s.max(), rel=0.2)
        assert found_m3s.sum() == pytest.approx(direct_m3s.sum(), rel=0.2)


def test_a_point_with_no_gauge_has_its_true_monthly_flows(river, tmp_path):
    run, true_m3s = river
    with ignoring_warnings():
        tables = hg.availability(run.folder, tmp_path / "out").tables
    assert set(tables["summary"]["site"]) == set(valley.ROWS)
    found_m3s = tables["months"].query("site == 'intake'")["flow_m3s"].to_numpy()
    monthly_m3s = true_m3s["intake"].resample("MS").mean().to_numpy()[-found_m3s.size :]
    assert found_m3s.size >= 9 * 12 - 1
    assert np.median(np.abs(found_m3s / monthly_m3s - 1)) < 0.08
