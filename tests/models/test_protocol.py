import json

import numpy as np
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo import models
from hydrogeo.models import GR4J, NARX, Huites, MeanEvent, load_model
from tests.synthetic import SPLIT

SMALL_LSTM = {"epochs": 6, "hidden": 8}
# The class, its options, the least test NSE, and whether it is a network.
MODELS = {
    "gr4j": (GR4J, {}, 0.99, False),
    "hybrid": (models.Hybrid, {"members": 2}, 0.98, True),
    "narx": (NARX, {"restarts": 2, "hidden": [3, 2]}, 0.9, True),
    "mlp": (models.MLP, {"restarts": 2}, 0.9, True),
    "elman": (models.Elman, {"restarts": 2}, 0.9, True),
    "lstm simulation": (models.LSTMSimulation, {"epochs": 25, "hidden": 8}, 0.6, True),
    "huites": (Huites, {"restarts": 2, "wetness": True, "extreme_share": 0.1}, 0.4, True),
    "huites on hrus": (Huites, {"restarts": 1, "inputs": "hrus", "headroom": 1.1}, 0.3, True),
    "hybrid event": (models.HybridEvent, {"members": 2}, 0.6, False),
    "linear-event": (models.LinearEvent, {}, 0.4, False),
    "mean-event": (MeanEvent, {}, 0.05, False),
    "lstm": (models.LSTM, {**SMALL_LSTM, "leads": 2, "target": "volume"}, 0.5, True),
    "hybrid forecast": (models.HybridForecast, {"members": 2, "leads": 2}, 0.6, False),
    "ssa": (models.SSA, {"leads": 2}, 0.1, False),
    "ssa, recursive": (models.SSA, {"leads": 3, "recursive": True, "step": "day"}, 0.3, False),
    "mlp forecast": (
        models.MLPForecast,
        {"restarts": 2, "leads": 2, "target": "volume"},
        0.2,
        True,
    ),
    "periodic-ar": (models.PeriodicAR, {"leads": 1}, 0.4, False),
    "persistence": (models.Persistence, {"leads": 1}, 0.3, False),
    "climatology": (models.Climatology, {}, 0.02, False),
}


@pytest.mark.parametrize(
    ("kind", "options", "least_nse", "is_network"), MODELS.values(), ids=MODELS
)
def test_the_protocol(tmp_path, forcing, flow, kind, options, least_nse, is_network):
    model = kind(**options).fit(forcing, flow, SPLIT, seed=3)
    simulated = model.predict(forcing, flow)
    observed = flow if model.task == "simulation" else model.observed(forcing, flow)
    is_test = SPLIT.covers("test", simulated[simulated.dims[0]])
    assert hg.scores.score(observed[is_test], simulated[is_test])["nse"] > least_nse

    if is_network:
        network, inputs = model.to_keras(forcing, flow)
        in_keras = network.predict(inputs, batch_size=4096, verbose=0).reshape(simulated.shape)
        np.testing.assert_allclose(in_keras, simulated, atol=1e-5 * float(simulated.max()))
    if model.task == "forecast":  # nothing after the issue date counts
        is_later = forcing["time"] > np.datetime64("2008-03-01")
        other = forcing.map(lambda values: values.where(~is_later, 5 + values[::-1].values))
        changed = model.predict(other, flow.where(~is_later, 40))
        xr.testing.assert_identical(
            *(each.sel(issue=slice("2008-03-01")) for each in (changed, simulated))
        )
        assert kind is models.Climatology or not changed.equals(simulated)
    else:  # and the others never read the flow
        xr.testing.assert_identical(model.predict(forcing), simulated)

    model.save(tmp_path / "modelo nuevo")
    xr.testing.assert_identical(
        load_model(tmp_path / "modelo nuevo").predict(forcing, flow), simulated
    )

    # The same seed gives the same model, whatever the test period holds.
    in_test = xr.DataArray(SPLIT.covers("test", forcing["time"]), dims="time")
    wetter = forcing.map(lambda values: values.where(~in_test, 2 * values))
    again = kind(**options).fit(wetter, flow.where(~in_test, 3 * flow), SPLIT, seed=3)
    xr.testing.assert_identical(again.predict(forcing, flow), simulated)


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
