import numpy as np
import pytest
import xarray as xr
from scipy.optimize import approx_fprime

import hydrogeo as hg
from hydrogeo.models import Hybrid, HybridForecast
from hydrogeo.models.hybrid.corrector import Corrector
from tests import synthetic
from tests.synthetic import SPLIT


def river(forcing, rain_mm=None):
    rain, pet = hg.basin_mean(forcing["pr"]), hg.basin_mean(forcing["pet"])
    return rain.copy(
        data=hg.models.run_gr4j(rain if rain_mm is None else rain_mm, pet, [250, -0.8, 60, 1.7])
    )


def nse(model, forcing, flow):
    return hg.scores.score(flow[-730:], model.predict(forcing)[-730:])["nse"]


@pytest.fixture(scope="module")
def fitted():
    """On a synthetic river with noise, which answers heavy rain more sharply than GR4J."""
    forcing = synthetic.forcing().assign_coords(elevation_m=("hru", [500, 1200, 2000]))
    forcing["tas"] = forcing["tas"] - 0.0065 * forcing["elevation_m"]
    flow = river(forcing) + 0.3 * np.maximum(forcing["pr"][:, 2].values - 30, 0)
    flow *= np.random.default_rng(0).lognormal(0, 0.15, flow.size)
    return Hybrid(members=3, network=True).fit(forcing, flow, SPLIT), forcing, flow


def test_the_networks_jacobian_equals_finite_differences():
    rng, network = np.random.default_rng(0), Corrector(6, 3)
    weights, features = rng.normal(0, 0.5, 6 + 3 * 8), rng.uniform(0, 2, (30, 6))
    expected = approx_fprime(weights, network.run, 1e-7, features)
    np.testing.assert_allclose(network.jacobian(weights, features), expected, atol=1e-5)


def test_the_balance_closes_on_each_hru_and_in_the_river(fitted):
    model, forcing, _ = fitted
    terms = model.water_balance(forcing)
    assert terms["snow"][:, 2].max() > 10 * terms["snow"][:, 0].max()
    kept = terms["pr"] + terms["snowfall_correction"] - terms["evaporation"] - terms["runoff"]
    np.testing.assert_allclose(kept, terms["storage_change"], atol=1e-9)
    arriving = hg.basin_mean(terms["runoff"]) + terms["exchange"] - terms["transit_change"]
    np.testing.assert_allclose(arriving, terms["stores_flow"], atol=1e-9)
    np.testing.assert_allclose(terms["stores_flow"] + terms["network"], model.predict(forcing))


def test_the_network_adds_what_the_stores_lack(fitted):
    model, forcing, flow = fitted
    plain = Hybrid(members=3).fit(forcing, flow, SPLIT)
    assert model.summary()["network_share"] > 0.7
    assert nse(model, forcing, flow) > nse(plain, forcing, flow) + 0.01


def test_it_falls_back_where_validation_disagrees(forcing):
    spikes = 0.6 * np.maximum(forcing["pr"][:, 2].values - 30, 0)
    flow = river(forcing) + spikes * SPLIT.covers("train", forcing["time"])
    assert Hybrid(members=2, hidden=3).fit(forcing, flow, SPLIT).summary()["network_share"] < 0.2


def test_floods_have_no_ceiling(fitted):
    model, forcing, _ = fitted
    storm_mm = float(forcing["pr"].max()) * np.array([0.3, 1, 0.3])
    floods = np.array([model.design_flood(forcing, k * storm_mm) for k in (0, 1, 2, 4, 8)])
    assert (np.diff(floods, axis=0) >= 0).all()
    assert (floods.max(axis=1)[2:] > 1.8 * floods.max(axis=1)[1:-1]).all()


def test_a_design_storm_of_the_real_rain_repeats_the_simulation(fitted):
    model, forcing, _ = fitted
    forcing = forcing.assign(
        {
            name: forcing[name]
            .groupby("time.month")
            .map(lambda month: month * 0 + month.sel(time=slice(None, "2005")).mean("time"))
            for name in ("tas", "pet")
        }
    )
    flood = model.design_flood(forcing, forcing["pr"].sel(time="2009-03"), "2009-03-01")
    np.testing.assert_allclose(flood[:31], model.predict(forcing).sel(time="2009-03"))
    for bad in ([10, np.nan], [], ["a"], 5, [[1, 2]], [-1]):
        with pytest.raises(hg.InputError, match="none below 0"):
            model.design_flood(forcing, bad)
    with pytest.raises(hg.InputError, match="not a date"):
        model.design_flood(forcing, [10], "soon")


def test_the_interval_covers_its_level_on_unseen_days(fitted):
    model, forcing, flow = fitted
    limits = model.interval(forcing).isel(time=slice(-730, None))
    assert 0.86 < ((limits["lower"] <= flow) & (flow <= limits["upper"])).mean() < 0.95


def test_it_learns_a_snow_fed_river(forcing):
    forcing["tas"] = forcing["tas"] - 13
    pack_mm, water_mm = 0.0, []
    for rain, air_c in zip(
        *(hg.basin_mean(forcing[name]).values for name in ("pr", "tas")), strict=True
    ):
        melt = min(pack_mm, 3 * max(air_c, 0))
        pack_mm += rain * (air_c <= 0) - melt
        water_mm.append(rain * (air_c > 0) + melt)
    flow = river(forcing, water_mm)
    assert nse(Hybrid(members=2).fit(forcing, flow, SPLIT), forcing, flow) > 0.9


def test_many_hrus_and_no_temperature(forcing):
    many = forcing[["pr", "pet"]].isel(hru=np.arange(60) % 3)
    many = many.assign_coords(area_km2=many["area_km2"] / 20, slope_pct=("hru", np.arange(60.0)))
    model = Hybrid(members=2).fit(many, river(forcing), SPLIT)
    assert nse(model, many, river(forcing)) > 0.98
    assert model.parameters["soil_mm"].nunique() == 60


def test_a_forecast_follows_the_latest_flow_and_the_forecast_rain(forcing):
    drift = np.exp(np.sin(np.arange(forcing.sizes["time"]) / 23) / 3)
    flow, rain = river(forcing) * drift, hg.basin_mean(forcing["pr"])
    model = HybridForecast(members=2, leads=3).fit(forcing, flow, SPLIT)
    blind, observed = model.predict(forcing, flow), model.observed(forcing, flow)
    assert (model.predict(forcing, flow + 1)[:, 0] > blind[:, 0]).all()
    coming = xr.concat([rain.shift(time=-lead) for lead in (1, 2, 3)], "lead")
    told = model.predict(forcing.assign(pr_forecast=coming), flow)
    blind_nse, told_nse = (
        hg.scores.score(observed[-730:, 2], each[-730:, 2])["nse"] for each in (blind, told)
    )
    assert blind_nse < 0.5 < 0.9 < told_nse


def test_the_rain_factor_passes_its_limit_only_if_the_balance_demands_it(forcing, flow):
    flashy = flow * 1.5 - 0.5 * flow.rolling(time=200, min_periods=1).min()
    assert (
        1.1
        < hg.models.Hybrid(members=2).fit(forcing, flashy, SPLIT).summary()["rain_factor"]
        <= 1.3
    )
    low = forcing.assign(pr=forcing["pr"] / 1.55)
    with pytest.warns(hg.HydrogeoWarning, match="rain is too low for the flow"):
        fitted = hg.models.Hybrid(members=2).fit(low, flow * 1.4, SPLIT)
    assert fitted.summary()["rain_factor"] > 1.4
