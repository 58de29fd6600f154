"""Ordinary mistakes, made in synthetic records, are named with their cause and their key."""

import numpy as np
import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.core.errors import handling_warnings, ranked
from hydrogeo.core.messages import Severity, message, translate
from tests.workflows.lumped import write_lumped

pytestmark = [
    pytest.mark.filterwarnings("ignore::hydrogeo.HydrogeoWarning"),
    pytest.mark.usefixtures("no_pictures"),
]

GR4J = '[[model]]\nkind = "gr4j"'


def edit(path, change):
    table = pd.read_csv(path, index_col=0)
    change(table)
    table.to_csv(path)


def scaled(column, factor, first=None, last=None):
    def change(table):
        table.loc[first:last, column] *= factor

    return change


def checked(project):
    seen = []
    with handling_warnings(seen.append):
        facts = hg.check(project, progress=False)
    return facts, " ".join(seen)


def test_sound_records_get_no_warning_and_their_mean_year(tmp_path):
    facts, warnings = checked(write_lumped(tmp_path, GR4J))
    rain_mm = pd.read_csv(tmp_path / "basin.csv")["rain"]
    stated_mm = float(facts["Rain"].split(" mm a year")[0].split()[-1].replace(",", ""))
    assert stated_mm == pytest.approx(rain_mm.mean() * 365.25, rel=0.005)
    assert warnings == ""


@pytest.mark.parametrize(
    ("column", "factor", "cause"),
    [("rain", 1 / 25.4, "inches"), ("rain", 10, "tenths"), ("flow", 35.3, "ft³/s")],
)
def test_a_year_in_another_unit_is_named_and_not_learnt_from(tmp_path, column, factor, cause):
    project = write_lumped(tmp_path, GR4J)
    clean = hg.run(project, tmp_path / "clean", progress=False).metrics
    edit(tmp_path / "basin.csv", scaled(column, factor, "2002-04-01", "2003-03-31"))
    result = hg.run(project, tmp_path / "run", progress=False)
    balance = next(text for text in result.warnings if "water balance" in text)
    assert "2002-0" in balance
    assert cause in balance
    assert any("keep_implausible" in text for text in result.warnings)
    run = hg.open_run(result.folder)
    assert not run.split.covers("train", pd.date_range("2002-06-01", "2003-01-31")).any()
    test_nse = [each.query("period == 'test'")["nse"].item() for each in (clean, result.metrics)]
    assert test_nse[1] == pytest.approx(test_nse[0], abs=0.01)
    given = pd.read_csv(tmp_path / "basin.csv")
    np.testing.assert_allclose(run.forcing["pr"][:, 0], given["rain"], rtol=1e-5)


@pytest.mark.parametrize("split", [{}, {"split": ""}], ids=["dates", "default"])
def test_a_key_keeps_the_implausible_year(tmp_path, split):
    project = write_lumped(tmp_path, f"keep_implausible = true\n{GR4J}", **split)
    edit(tmp_path / "basin.csv", scaled("flow", 35.3, "2002-01-01", "2002-12-31"))
    facts, warnings = checked(project)
    assert "water balance of 200" in warnings
    assert "do not learn" not in warnings
    assert "," not in facts["Train"]


def test_a_fault_in_the_test_period_is_named_and_moves_no_period(tmp_path):
    project = write_lumped(tmp_path, GR4J)
    before, _ = checked(project)
    edit(tmp_path / "basin.csv", scaled("flow", 35.3, "2008-01-01", "2009-12-31"))
    facts, warnings = checked(project)
    assert "water balance of 2008" in warnings
    assert [facts[name] for name in ("Train", "Test")] == [before["Train"], before["Test"]]


def test_a_steady_bias_is_only_a_warning(tmp_path):
    project = write_lumped(tmp_path, GR4J)
    edit(tmp_path / "basin.csv", scaled("rain", 0.25))
    facts, warnings = checked(project)
    assert "The river carries" in warnings
    assert facts["Train"] == "2000-01-01 to 2005-12-31"


def test_flow_that_is_early_gets_the_shift_that_mends_it(tmp_path):
    project = write_lumped(tmp_path, GR4J)
    edit(tmp_path / "basin.csv", lambda table: table.update(table["flow"].shift(-3)))
    key = checked(project)[1].partition("Add ")[2].partition(" under [flow]")[0]
    assert key.startswith('shift_days = { "basin" =')
    project.write_text(project.read_text().replace("[flow]", f"[flow]\n{key}"))
    assert "out of step" not in checked(project)[1]


@pytest.mark.parametrize(("factor", "cause"), [(10, "tenths"), (1 / 25.4, "inches")])
def test_rain_in_another_unit_is_named_with_no_flow(project, factor, cause):
    path = project(sections=["[rain]"])
    edit(path.parent / "inputs/synthetic_rain_mm.csv", scaled(slice(None), factor))
    warnings = checked(path)[1]
    assert "mean year of the rain" in warnings
    assert cause in warnings


def test_new_rain_in_inches_is_named_and_mended_by_its_unit(tmp_path):
    run = hg.run(write_lumped(tmp_path, GR4J), tmp_path / "run", progress=False).folder
    rain = pd.read_csv(tmp_path / "basin.csv", index_col=0)[["rain"]]["2009-01-01":"2009-04-30"]
    (rain / 25.4).to_csv(tmp_path / "new.csv")
    wrong = hg.predict(run, tmp_path / "new.csv", progress=False)
    assert "--units" in wrong.warnings[0]
    right = hg.predict(run, tmp_path / "new.csv", units="in", progress=False)
    assert not any("--units" in text for text in right.warnings)
    stored = hg.open_run(run).table("hydrographs").set_index("date")["gr4j"]
    np.testing.assert_allclose(right.hydrographs["gr4j"], stored["2009-01":"2009-04"], rtol=1e-4)


def move_gauges(path, change):
    edit(path.parent / "inputs/synthetic_stations.csv", change)
    return path


def test_check_says_where_the_stations_lie(project):
    facts, _ = checked(project(sections=["[basin]", "[rain]"]))
    assert "inside the basin" in facts["Rain stations"]


def test_gauges_far_from_the_basin_are_named(project):
    path = move_gauges(project(sections=["[basin]", "[rain]"]), lambda t: t.update(t["lat"] + 1))
    assert "The nearest rain station is" in checked(path)[1]


def test_one_longitude_with_the_wrong_sign_is_named(project):
    def lose_a_sign(table):
        table.loc[table.index[0], "lon"] *= -1

    path = move_gauges(project(sections=["[basin]", "[rain]"]), lose_a_sign)
    assert "if the longitude had the other sign" in checked(path)[1]


def swap(table):
    table[["lon", "lat"]] = table[["lat", "lon"]].to_numpy()


def test_swapped_coordinates_are_refused_with_a_basin_and_named_without(project):
    path = move_gauges(project(sections=["[basin]", "[rain]"]), swap)
    with pytest.raises(hg.InputError, match="lon and lat were swapped"):
        hg.check(path, progress=False)
    assert "near a pole" in checked(project(sections=["[rain]"]))[1]


def test_maps_of_an_earlier_rain_are_named_until_they_are_drawn_again(project, command):
    path = project(sections=["[rain]"])
    out = path.parent / "run"

    def is_named():
        return any("isohyets/" in text for text in hg.run(path, out, progress=False).warnings)

    assert not is_named()
    (out / "isohyets").mkdir()
    (out / "isohyets" / "2001.png").touch()
    assert not is_named()
    edit(path.parent / "inputs/synthetic_rain_mm.csv", scaled(slice(None), 1.1))
    assert is_named()
    (out / "isohyets" / "2001.png").touch()
    assert not is_named()


def test_warnings_come_gravest_first_and_once_for_a_cause():
    many = [message("station {station}", station=name) for name in ("A", "B and C", "D")]
    note = message("day").with_severity(Severity.NOTE)
    grave = message("month").with_severity(Severity.GRAVE)
    shown = ranked([note, *many, grave, note])
    assert shown == ["month", "station A The same holds 2 more times: B and C, D.", "day"]
    assert translate(shown[1], "es").endswith("2 veces más: B and C, D.")
