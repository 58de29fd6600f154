import json

import numpy as np
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.models import GR4J, NARX, Huites, LinearEvent, MeanEvent, load_model
from tests.synthetic import SPLIT

MODELS = {
    "gr4j": (GR4J, {}, 0.99),
    "narx": (NARX, {"restarts": 3}, 0.9),
    "huites": (Huites, {"restarts": 2}, 0.4),
    "huites on hrus": (Huites, {"restarts": 1, "inputs": "hrus", "weight_decay": 3e-4}, 0.3),
    "linear-event": (LinearEvent, {}, 0.4),
    "mean-event": (MeanEvent, {}, 0.05),
}


@pytest.mark.parametrize(("kind", "options", "least_nse"), MODELS.values(), ids=MODELS)
def test_fit_predict_save_load(tmp_path, forcing, flow, kind, options, least_nse):
    model = kind(**options).fit(forcing, flow, SPLIT, seed=3)
    simulated = model.predict(forcing)
    observed = model.observed(forcing, flow) if model.task == "event" else flow
    is_test = SPLIT.covers("test", simulated[simulated.dims[0]])
    assert hg.scores.score(observed[is_test], simulated[is_test])["nse"] > least_nse

    model.save(tmp_path / "modelo nuevo")
    xr.testing.assert_identical(load_model(tmp_path / "modelo nuevo").predict(forcing), simulated)

    # The same seed gives the same model, whatever the test period holds.
    in_test = xr.DataArray(SPLIT.covers("test", forcing["time"]), dims="time")
    wetter = forcing.map(lambda values: values.where(~in_test, 2 * values))
    again = kind(**options).fit(wetter, flow.where(~in_test, 3 * flow), SPLIT, seed=3)
    xr.testing.assert_identical(again.predict(forcing), simulated)


def test_huites_is_92_10_10_and_logistic(forcing, flow):
    model = Huites(epochs=5, restarts=1).fit(forcing, flow, SPLIT)
    assert [w.shape for w in model.network.get_weights()] == [(92, 10), (10,), (10, 10), (10,)]
    assert [layer.activation.__name__ for layer in model.network.layers] == ["sigmoid"] * 2
    assert model.summary()["weights"] == 1040
    assert model.predict(forcing.map(xr.zeros_like)).shape == (0, 10)


@pytest.mark.parametrize("model", [GR4J(), NARX(restarts=2)], ids=["gr4j", "narx"])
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
