"""The regional model and the ensemble on synthetic weather, with little or no flow."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.errors import recording_warnings
from hydrogeo.models import GR4J, Ensemble, Hybrid, Regional, load_model
from hydrogeo.samples import Split
from tests.models.regional.weather import DAYS, SEASON, humid


@pytest.mark.parametrize("kind", [Regional, Ensemble])
def test_with_no_flow_and_no_fit_the_mean_flow_is_near_budykos(kind):
    forcing, model = humid(), kind()
    flow = model.predict(forcing)
    rain_mm, pet_mm = forcing["pr"].mean().item(), forcing["pet"].mean().item()
    aridity = pet_mm / rain_mm
    evaporation_mm = rain_mm * np.sqrt(aridity * np.tanh(1 / aridity) * (1 - np.exp(-aridity)))
    assert flow.mean().item() == pytest.approx(rain_mm - evaporation_mm, rel=0.3)
    limits = model.interval(forcing)
    narrow = kind(level=0.5).interval(forcing)
    assert ((limits["lower"] <= narrow["lower"]) & (narrow["lower"] <= flow)).all()
    assert ((flow <= narrow["upper"]) & (narrow["upper"] < limits["upper"])).all()
    assert "not fitted" in repr(model)


@pytest.mark.parametrize("kind", [Regional, Ensemble])
def test_a_fit_with_no_flow_fixes_the_basin_for_other_weather(kind, tmp_path):
    forcing = humid()
    kind().fit(forcing).save(tmp_path)
    model = load_model(tmp_path)
    flow = model.predict(forcing)
    xr.testing.assert_identical(flow, kind().predict(forcing))
    assert model.summary()["calibrated"] is False
    later_wetter = forcing.assign(
        pr=forcing["pr"].where(forcing["time.year"] < 2004, 1.2 * forcing["pr"])
    )
    ratio = (model.predict(later_wetter) / flow).groupby("time.year").mean()
    np.testing.assert_allclose(ratio[:4], 1)
    assert 1.2 < ratio[-1] < 2


def test_any_attribute_and_the_temperature_may_be_missing():
    forcing = humid()
    flow = Regional().predict(forcing)
    pet_mm = 1.2 * forcing["pet"][:, 0].to_series()
    for lacking in (
        humid(elevation_m=None, slope_pct=None, lon=None),
        humid(lat=None, pet=pet_mm),
        humid(tas=None, pet=pet_mm, lat=None, lon=None, elevation_m=None, slope_pct=None),
    ):
        assert hg.scores.score(flow, Regional().predict(lacking))["nse"] > 0.6


def test_a_gap_in_the_rain_is_a_gap_in_the_flow():
    forcing = humid()
    forcing["pr"][1000:1005] = np.nan
    forcing["tas"][1200:1300] = np.nan
    assert np.flatnonzero(Regional().predict(forcing).isnull()).tolist() == list(range(1000, 1005))


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"rain_factor": 10}, r"unlike those.*rain \(mm a year\) of 1\d,\d{3} against"),
        ({"area_km2": 2e6}, r"area \(km²\) of 2,000,000"),
        ({"elevation_m": 4800}, r"mean height \(m\) of 4,800"),
        ({"tas": None, "lat": 48, "pet": pd.Series(2.6 + 2 * SEASON, DAYS)}, "may snow"),
    ],
)
def test_a_basin_unlike_those_of_training_warns(changes, text):
    with pytest.warns(hg.HydrogeoWarning, match=text), recording_warnings() as warnings:
        Regional().predict(humid(**changes))
    assert len(warnings) == 1


def test_the_hybrid_runs_on_its_prior_whatever_the_formula_of_pet():
    forcing = humid()
    model = Hybrid(members=4).fit(forcing)
    flow, limits = model.predict(forcing), model.interval(forcing)
    assert hg.scores.score(Regional().predict(forcing), flow)["r"] > 0.8
    assert ((limits["lower"] <= flow) & (flow < limits["upper"])).all()
    higher = forcing.assign(pet=1.3 * forcing["pet"])
    assert Hybrid(members=4).fit(higher).predict(higher).mean().item() == pytest.approx(
        flow.mean().item(), rel=0.03
    )


def test_the_prior_delays_a_large_basin_more_than_a_small_one():
    small, large = (Hybrid(members=2).fit(humid(area_km2=km2)).summary() for km2 in (20, 5000))
    assert large["lag_days"] > 1.3 * small["lag_days"]


def test_far_from_every_basin_of_training_the_hybrid_leads_the_blend():
    in_tennessee, in_china = (Ensemble().fit(humid(lon=lon)).summary() for lon in (-84, 115))
    assert in_tennessee["hybrid_share"] < 0.35 < 0.5 < in_china["hybrid_share"]


def test_one_year_of_flow_adapts_it_to_a_slow_river():
    forcing = humid()
    rain, pet = forcing["pr"][:, 0], forcing["pet"][:, 0]
    flow = rain.copy(data=hg.models.run_gr4j(rain, pet, [500, 0.5, 200, 2.2]))
    split = Split(
        ("2001-01-01", "2001-09-30"), ("2001-10-01", "2001-12-31"), ("2002-01-01", "2005-12-31")
    )
    before, after = (
        hg.scores.score(flow[731:], model.predict(forcing)[731:])["nse"]
        for model in (Regional(), Regional().fit(forcing, flow, split))
    )
    assert after > max(0.6, before + 0.2)


def test_misuse(tmp_path):
    forcing = humid()
    with pytest.raises(hg.InputError, match="0 days in month 8.*whole year"):
        Regional().predict(forcing.isel(time=slice(212)))
    with pytest.raises(hg.InputError, match="needs PET"):
        Regional().predict(forcing.drop_vars(["tas", "pet"]))
    with pytest.raises(hg.InputError, match="gr4j model needs a flow record"):
        GR4J().fit(forcing)
    with pytest.raises(hg.InputError, match="Give a Split"):
        Regional().fit(forcing, forcing["pr"][:, 0])
    (tmp_path / "weights.npz").write_text("not arrays")
    with pytest.raises(hg.InputError, match="damaged"):
        Regional(weights=tmp_path / "weights.npz").predict(forcing)
    np.savez(tmp_path / "weights.npz", format_version=99)
    with pytest.raises(hg.InputError, match="later release"):
        Regional(weights=tmp_path / "weights.npz").predict(forcing)
