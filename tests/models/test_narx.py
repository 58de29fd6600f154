import numpy as np
import pytest
from scipy.optimize import approx_fprime

import hydrogeo as hg
from hydrogeo.models.levenberg_marquardt import train
from hydrogeo.models.recurrent import ClosedLoopNetwork
from tests.synthetic import SPLIT


def test_the_loop_by_hand():
    network = ClosedLoopNetwork(inputs=1, feedback=1, hidden=(1,))
    outputs = network.run(np.array([0.5, 0.3, 0.1, 2, -1]), np.array([[1.0], [2.0]]))
    first = 2 * np.tanh(0.6) - 1
    assert outputs == pytest.approx([first, 2 * np.tanh(1.1 + 0.3 * first) - 1])


@pytest.mark.parametrize(("feedback", "hidden"), [(1, (1,)), (3, (4,)), (2, (3, 5)), (0, (2,))])
def test_the_jacobian_through_time_equals_finite_differences(feedback, hidden):
    rng, network = np.random.default_rng(0), ClosedLoopNetwork(3, feedback, hidden)
    weights, inputs = 2 * network.initial_weights(rng), rng.normal(size=(40, 3))
    expected = approx_fprime(weights, lambda trial: network.run(trial, inputs))
    np.testing.assert_allclose(network.run_with_jacobian(weights, inputs)[1], expected, atol=1e-5)


def test_training_reaches_the_ridge_solution():
    rng = np.random.default_rng(0)
    design, target = rng.normal(size=(50, 4)), rng.normal(size=50)

    def errors(weights):
        error = np.mean((design @ weights - target) ** 2)
        return error, error + 0.5 * weights @ weights

    options = {"epochs": 50, "patience": 6, "weight_decay": 0.5}
    trained = train(np.ones(4), lambda w: (design @ w - target, design), errors, **options)
    expected = np.linalg.solve(design.T @ design / 50 + 0.5 * np.eye(4), design.T @ target / 50)
    np.testing.assert_allclose(trained.weights, expected, atol=1e-6)


def test_a_constant_input_does_no_harm(forcing, flow):
    forcing["tas"][:] = 20
    simulated = hg.models.NARX(restarts=3).fit(forcing, flow, SPLIT).predict(forcing)
    assert hg.scores.score(flow[-730:], simulated[-730:])["nse"] > 0.9


def test_it_learns_which_hru_makes_the_flow(forcing):
    flow = forcing["pr"][:, 2]
    scores = [
        hg.scores.score(flow, model.fit(forcing, flow, SPLIT).predict(forcing))["nse"]
        for model in (hg.models.NARX(restarts=3, rain_patterns=count) for count in (1, 3))
    ]
    assert scores[0] < 0.96 < 0.99 < scores[1]
