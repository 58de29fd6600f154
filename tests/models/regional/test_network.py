"""The regional network's parts, against Keras, finite differences and closed forms."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hydrogeo.evaporation import oudin
from hydrogeo.models.regional import fixed_stores as stores
from hydrogeo.models.regional import lstm_layer, neighbours
from hydrogeo.models.regional.adaptation import Objective, Record
from hydrogeo.models.regional.neural import BasinNetwork
from hydrogeo.models.regional.signals import PATHS, SIGNALS, basin_weather


def normal(seed, *shape):
    return np.random.default_rng(seed).normal(0, 0.4, shape).astype("f4")


def test_the_lstm_and_its_gradient_are_those_of_keras():
    tf = pytest.importorskip("tensorflow")
    from hydrogeo.models.nn.keras_backend import keras

    signals, kernel, bias = 3 * normal(0, 20, 2, 3), normal(1, 8, 20), normal(2, 20)
    by_output = normal(3, 20, 2, 5)
    layer = keras.layers.LSTM(5, return_sequences=True, unroll=True)
    layer.build((2, 20, 3))
    layer.set_weights([kernel[:3], kernel[3:], bias])
    with tf.GradientTape() as tape:
        outputs = tf.transpose(layer(signals.swapaxes(0, 1)), (1, 0, 2))
        loss = tf.reduce_sum(outputs * by_output)
    *by_kernels, by_bias = tape.gradient(loss, layer.trainable_variables)

    trace = lstm_layer.forward(signals, kernel, np.tile(bias, (2, 1)))
    np.testing.assert_allclose(trace.outputs, outputs, atol=2e-4)
    own_by_kernel, own_by_bias = lstm_layer.backward(trace, kernel, by_output)
    np.testing.assert_allclose(own_by_kernel, np.vstack(by_kernels), atol=1e-3)
    np.testing.assert_allclose(own_by_bias.sum(axis=0), by_bias, atol=1e-3)


def test_the_gradient_of_adaptation_is_the_slope_of_its_loss():
    network = BasinNetwork(normal(0, SIGNALS + 4, 16), normal(1, 4, PATHS), normal(2, 16 + PATHS))
    every_day = np.ones((60, 1), bool)
    paths_mm, flow_mm = np.abs(normal(4, 60, 1, PATHS)), 5 * np.abs(normal(5, 60, 1))
    record = Record(normal(3, 60, 1, SIGNALS), paths_mm, flow_mm, every_day, every_day)
    objective = Objective(record, network)
    _, gradient = objective(network)
    for name, slope in gradient._asdict().items():
        step = (0.01 * slope / np.linalg.norm(slope)).astype("f4")
        above, below = (
            objective(network._replace(**{name: getattr(network, name) + each}))[0]
            for each in (step, -step)
        )
        assert (above - below) / 0.02 == pytest.approx(np.linalg.norm(slope), rel=0.01)


def test_a_long_run_carries_its_state_from_block_to_block():
    network = BasinNetwork(normal(0, SIGNALS + 4, 16), normal(1, 4, PATHS), normal(2, 16 + PATHS))
    signals, paths_mm = normal(3, 1200, 1, SIGNALS), np.ones((1200, 1, PATHS), "f4")
    outputs = lstm_layer.forward(signals, network.lstm_kernel, network.bias[None, :16]).outputs
    expected = np.logaddexp(0, outputs @ network.gain_kernel + network.bias[16:]).sum(axis=2)
    np.testing.assert_allclose(network.flow_mm(signals, paths_mm), expected, rtol=1e-5)


def test_the_fixed_stores_conserve_water():
    rng = np.random.default_rng(0)
    rain_mm, temperature_c = rng.gamma(0.4, 10, 900), rng.normal(0, 6, 900)
    snow = stores.snow(rain_mm, temperature_c, np.full(900, 10.0))
    assert snow.water_mm.sum() + snow.pack_mm[-1] == pytest.approx(rain_mm.sum())
    soil = stores.soil(rain_mm, np.zeros(900), 300.0)
    assert soil.runoff_mm.sum() + 300 * (soil.fill[-1] - 0.5) == pytest.approx(rain_mm.sum())


def test_the_networks_pet_is_oudins_whatever_pet_is_given():
    days = pd.date_range("2001-01-01", "2001-12-31")
    tas = xr.DataArray(np.linspace(-10, 30, 365), {"time": days})
    weather = basin_weather(days, -33, np.ones(365), temperature_c=tas.values, pet_mm=np.ones(365))
    # pyet lets the latent heat vary with temperature, by up to 3%.
    np.testing.assert_allclose(weather.pet_mm, oudin(tas, -33), rtol=0.03)


def test_leaving_a_gauge_out_is_kriging_it_from_the_others():
    places = np.random.default_rng(0).uniform(-2, 2, (9, 2))
    weights = neighbours.leave_one_out_weights(places)
    expected = neighbours.kriging_weights(places[1:], places[:1])[0]
    np.testing.assert_allclose(weights[0], [0, *expected], atol=1e-5)


def test_a_basin_far_from_every_gauge_or_with_no_place_borrows_nothing():
    gauged = np.array([[-50.0, -20.0], [-51.0, -20.0], [np.nan, np.nan]])
    wanted = np.array([[-50.1, -20.0], [100.0, 30.0], [np.nan, -20.0]])
    near, far, nowhere = neighbours.kriging_weights(gauged, wanted)
    assert near[0] > 2 * near[1] > near[2] == 0
    np.testing.assert_allclose([far, nowhere], 0, atol=1e-9)
