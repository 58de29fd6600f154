"""What every model of the registry must do, on a synthetic river."""

import dataclasses
import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo import models
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.rain import noting_rain
from hydrogeo.models import GR4J, NARX, Huites, MeanEvent, load_model
from hydrogeo.models.declared import steps_of, without_unread_rain
from hydrogeo.models.registry import MODELS
from tests import synthetic
from tests.synthetic import SPLIT


class Case(NamedTuple):
    options: dict
    least_nse: float
    is_network: bool = False


# A model that is not named here is tried with its defaults, and must beat the mean flow.
CASES = {
    GR4J: [Case({}, 0.99)],
    models.Regional: [Case({}, 0.9)],
    models.Ensemble: [Case({}, 0.97)],
    models.Hybrid: [Case({"members": 2}, 0.98, True)],
    NARX: [Case({"restarts": 2, "hidden": [3, 2]}, 0.9, True)],
    models.MLP: [Case({"restarts": 2}, 0.9, True)],
    models.Elman: [Case({"restarts": 2}, 0.9, True)],
    models.LSTMSimulation: [Case({"epochs": 25, "hidden": 8}, 0.6, True)],
    Huites: [
        Case({"restarts": 2, "wetness": True, "extreme_share": 0.1}, 0.4, True),
        Case({"restarts": 1, "inputs": "hrus", "headroom": 1.1}, 0.3, True),
    ],
    models.HybridEvent: [Case({"members": 2}, 0.6)],
    models.LinearEvent: [Case({}, 0.4)],
    MeanEvent: [Case({}, 0.05)],
    models.LSTM: [Case({"epochs": 6, "hidden": 8, "leads": 2, "target": "volume"}, 0.5, True)],
    models.HybridForecast: [Case({"members": 2, "leads": 2}, 0.6)],
    models.SSA: [
        Case({"leads": 2}, 0.1),
        Case({"leads": 3, "recursive": True, "step": "day"}, 0.3),
    ],
    models.MLPForecast: [Case({"restarts": 2, "leads": 2, "target": "volume"}, 0.2, True)],
    models.PeriodicAR: [Case({"leads": 1}, 0.4)],
    models.Persistence: [Case({"leads": 1}, 0.3)],
    models.Climatology: [Case({}, 0.02)],
}
DAILY = [
    pytest.param((kind, case), id=f"{kind.kind} {kind.task} {number}")
    for kind in MODELS
    if TimeStep.DAY in steps_of(kind())
    for number, case in enumerate(CASES.get(kind, [Case({}, 0)]))
]


@pytest.fixture(scope="module")
def basin():
    """The forcing, with rain at three gauges and on a lattice as well as on the HRUs; the flow."""
    forcing = synthetic.forcing()
    at_gauges_mm = forcing["pr"].values * [1.2, 0.9, 1.0]
    forcing["pr_gauges"] = ("time", "gauge"), at_gauges_mm
    forcing = noting_rain(forcing.assign_coords(gauge_id=("gauge", ["a", "b", "c"])))
    return forcing, synthetic.gr4j_flow(forcing)


@pytest.fixture(scope="module", params=DAILY)
def fitted(request, basin):
    kind, case = request.param
    model = kind(**case.options).fit(*basin, SPLIT, seed=3)
    return model, model.predict(*basin), case


def test_skill_in_the_test_period(fitted, basin):
    model, simulated, case = fitted
    observed = basin[1] if model.task == "simulation" else model.observed(*basin)
    is_test = SPLIT.covers("test", simulated[simulated.dims[0]])
    assert hg.scores.score(observed[is_test], simulated[is_test])["nse"] > case.least_nse


def test_a_network_gives_the_same_in_keras(fitted, basin):
    model, simulated, case = fitted
    if not case.is_network:
        with pytest.raises(hg.InputError, match="no Keras form"):
            model.to_keras(*basin)
        return
    network, inputs = model.to_keras(*basin)
    in_keras = network.predict(inputs, batch_size=4096, verbose=0).reshape(simulated.shape)
    np.testing.assert_allclose(in_keras, simulated, atol=1e-5 * float(simulated.max()))


def test_it_sees_only_what_its_task_allows(fitted, basin):
    model, simulated, _ = fitted
    forcing, flow = basin
    if model.task != "forecast":
        xr.testing.assert_identical(model.predict(forcing), simulated)
        return
    is_later = forcing["time"] > np.datetime64("2008-03-01")
    other = forcing.map(lambda values: values.where(~is_later, 5 + values[::-1].values))
    changed = model.predict(other, flow.where(~is_later, 40))
    xr.testing.assert_identical(
        *(each.sel(issue=slice("2008-03-01")) for each in (changed, simulated))
    )
    assert model.kind == "climatology" or not changed.equals(simulated)


def test_its_state_is_frozen_and_saved_by_name(tmp_path, fitted, basin):
    model, simulated, _ = fitted
    with pytest.raises(dataclasses.FrozenInstanceError):
        model._state.anything = 1
    model.save(tmp_path / "modelo nuevo")
    with np.load(tmp_path / "modelo nuevo" / "weights.npz") as arrays:
        stored = {name.partition(".")[0] for name in arrays}
    assert stored <= {"training_ranges", *vars(model._state)}
    loaded = load_model(tmp_path / "modelo nuevo")
    xr.testing.assert_identical(loaded.predict(*basin), simulated)
    assert loaded.summary() == model.summary()


def test_the_test_period_decides_nothing(fitted, basin):
    model, simulated, case = fitted
    forcing, flow = basin
    in_test = xr.DataArray(SPLIT.covers("test", forcing["time"]), dims="time")
    other = forcing.map(lambda values: values.where(~in_test, 2 * values))
    # The gauges and the lattice also change their pattern, and one gauge falls silent.
    other["pr_gauges"] = other["pr_gauges"].where(~in_test, other["pr_gauges"] * [np.nan, 3, 0.5])
    lattice = other["pr_lattice_23"]
    other["pr_lattice_23"] = lattice.where(~in_test, lattice * np.linspace(0, 2, 23))
    again = type(model)(**case.options)
    again.fit(noting_rain(other), flow.where(~in_test, 3 * flow), SPLIT, seed=3)
    xr.testing.assert_identical(again.predict(forcing, flow), simulated)


@pytest.mark.parametrize("factor", [0, 2])
def test_a_change_of_pr_alone_is_a_change_of_all_the_rain(fitted, basin, factor):
    model, simulated, _ = fitted
    forcing, flow = basin
    everywhere = {name: factor * forcing[name] for name in ("pr", "pr_gauges", "pr_lattice_23")}
    changed = model._predict_same_cases(forcing.assign(pr=everywhere["pr"]), flow, simulated)
    expected = model._predict_same_cases(noting_rain(forcing.assign(everywhere)), flow, simulated)
    np.testing.assert_allclose(changed, expected, rtol=1e-6, atol=1e-9)
    answers_rain = "pr" in model._inputs().weather and model.kind != "mean-event"
    assert np.allclose(changed, simulated) != answers_rain


def test_it_reads_no_rain_but_what_it_declares(fitted, basin):
    model, simulated, _ = fitted
    forcing, flow = basin
    xr.testing.assert_identical(model.predict(without_unread_rain(model, forcing), flow), simulated)


def test_hours_are_not_taken_for_days(fitted, basin):
    model, _, _ = fitted
    forcing, flow = basin
    hours = pd.date_range("2000-01-01", periods=flow.size, freq="h")
    with pytest.raises(hg.InputError, match="flow is by hour and the forcing by day"):
        type(model)().fit(forcing, flow.assign_coords(time=hours), SPLIT)
    with pytest.raises(hg.InputError, match="by hour"):
        model.predict(forcing.assign_coords(time=hours), flow.assign_coords(time=hours))


def test_rain_that_cannot_be_kept_in_step_is_refused(forcing, flow):
    model = models.LinearEvent().fit(forcing, flow, SPLIT)
    with pytest.raises(hg.InputError, match="not the same rain"):
        model.predict(forcing.assign(pr=2 * forcing["pr"]))


def test_huites_is_92_10_10_and_logistic(forcing, flow):
    model = Huites(epochs=5, restarts=1).fit(forcing, flow, SPLIT)
    assert [w.shape for w in model.network.get_weights()] == [(92, 10), (10,), (10, 10), (10,)]
    assert [layer.activation.__name__ for layer in model.network.layers] == ["sigmoid"] * 2
    assert model.summary()["weights"] == 1040
    assert model.predict(forcing.map(xr.zeros_like)).shape == (0, 10)


@pytest.mark.parametrize("model", [GR4J(), NARX(restarts=2), models.Hybrid(members=2)], ids=repr)
def test_a_gap_in_the_rain_is_a_gap_in_the_flow(forcing, flow, model):
    forcing["pr"][1000:1005] = np.nan
    forcing["pet"][1200:1300] = np.nan
    flow[1500:1600] = np.nan
    simulated = model.fit(forcing, flow, SPLIT).predict(forcing)
    assert np.flatnonzero(simulated.isnull()).tolist() == list(range(1000, 1005))
    assert hg.scores.score(flow[-730:], simulated[-730:])["nse"] > 0.9


def test_errors_say_which_gaps_left_no_samples(forcing, flow):
    with pytest.raises(hg.InputError, match=r"gaps in the flow leave 0"):
        Huites().fit(forcing, flow.where(np.arange(flow.size) % 7 > 0), SPLIT)
    forcing["pr"][::3] = np.nan
    with pytest.raises(hg.InputError, match=r"0 usable days.*gaps in the rain"):
        NARX().fit(forcing, flow, SPLIT)


def test_misuse(tmp_path, forcing, flow):
    with pytest.raises(hg.InputError, match="unknown key 'hiden'. Did you mean 'hidden'"):
        NARX(hiden=3)
    with pytest.raises(hg.InputError, match="not fitted"):
        GR4J().predict(forcing)
    with pytest.raises(hg.InputError, match="needs PET"):
        GR4J().fit(forcing.drop_vars("pet"), flow, SPLIT)
    with pytest.raises(hg.InputError, match="positive area_km2"):
        GR4J().fit(forcing.assign_coords(area_km2=("hru", [1, np.nan, 2])), flow, SPLIT)
    with pytest.raises(hg.InputError, match="every day"):
        GR4J().fit(forcing.isel(time=slice(None, None, 2)), flow, SPLIT)
    with pytest.raises(hg.InputError, match="fitted on 3 HRUs"):
        NARX(restarts=1).fit(forcing, flow, SPLIT).predict(forcing.isel(hru=[0, 1]))


def test_stored_models_that_cannot_be_trusted(tmp_path, forcing, flow):
    model = MeanEvent().fit(forcing, flow, SPLIT)
    model.save(tmp_path)
    with pytest.raises(hg.InputError, match="not 'gr4j'"):
        GR4J.load(tmp_path)
    np.savez(tmp_path / "weights.npz", mean_m3s=np.array([{}], dtype=object))
    with pytest.raises(hg.InputError, match="damaged"):
        load_model(tmp_path)
    (tmp_path / "model.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(hg.InputError, match="format version 99.*Upgrade"):
        load_model(tmp_path)
