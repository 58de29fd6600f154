"""The physics, for any weights, on random synthetic rivers."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hydrogeo.core.arrays import records
from hydrogeo.core.dual import COMPLEX_STEP, LANES
from hydrogeo.models.hybrid.stores.parameters import LIMITS, Regionalisation, parameters_of
from hydrogeo.models.hybrid.stores.simulator import Futures, Simulator
from hydrogeo.models.hybrid.stores.steps import Catchment
from hydrogeo.river.nodes import NONE, OUTLET, Reach, River, Subbasin
from hydrogeo.river.routing import route, travel_days


def random_basin(rng, subbasins=5, steps=300, step_days=1.0):
    """Two HRUs in each sub-basin, and reaches from 30 m to 300 km."""
    downstream = np.r_[NONE, rng.integers(np.arange(1, subbasins))].astype(int)
    reaches = 10 ** rng.uniform(-1.5, 2.5, subbasins), 10 ** rng.uniform(-4, -1, subbasins)
    hrus = 2 * subbasins
    shares = rng.dirichlet(np.ones(hrus))
    of_hru, numbers = np.arange(hrus) % subbasins, range(subbasins)
    river = River(
        tuple(map(Subbasin, numbers, np.bincount(of_hru, 5000 * shares), downstream)),
        tuple(map(Reach, numbers, *reaches)) if subbasins > 1 else (),
        sites=(),
    )
    catchment = Catchment(shares, of_hru, np.ones(hrus), 2.5 * step_days, step_days, river)
    weather = records(
        rain_mm=rng.gamma(0.3, 40, (steps, hrus)) * (rng.random((steps, 1)) < 0.5) * step_days,
        temperature_c=rng.normal(4, 8, (steps, 1)),
        pet_mm=rng.uniform(0, 9, (steps, 1)) * step_days,
    )
    places = {"hrus": hrus, "hillslopes": subbasins, "reaches": subbasins}
    attributes = {group: rng.normal(size=(places[group], 1)) for group in LIMITS}
    return Simulator(catchment, weather, np.zeros((steps, 0)), 1.0), Regionalisation(attributes)


def random_parameters(regionalisation, rng, spread=2):
    return parameters_of(
        regionalisation.logits(rng.normal(0, spread, len(regionalisation.weights)))
    )


def test_the_soil_follows_its_differential_equation():
    simulator, regionalisation = random_basin(rng := np.random.default_rng(0), 1, steps=1)
    simulator.weather[:] = (200.0, 30, 0)
    parameters = random_parameters(regionalisation, rng, spread=0)
    own = parameters.hrus[0]
    capacity, width = own["soil_mm"], own["soil_mm"] * own["saturation_width"]
    rain_mm = 200 * own["rain_factor"]
    entering_mm = rain_mm / (1 + rain_mm * own["excess_per_mm"])
    solution = solve_ivp(
        lambda _, s: 1 - np.exp((s - capacity) / width),
        (0, entering_mm),
        [0.4 * capacity],
        rtol=1e-10,
    )
    quick_mm = simulator.history(parameters)[1].hrus["quick_mm"][0, 0]
    assert quick_mm == pytest.approx(rain_mm - (solution.y[0, -1] - 0.4 * capacity))


@pytest.mark.parametrize("seed", range(40))
def test_extra_flow_lies_between_nothing_and_the_rain_factor_times_the_extra_rain(seed):
    rng = np.random.default_rng(seed)
    subbasins, step_days = [1, 6][seed % 2], [1, 1, 1, 1 / 24][seed % 4]
    simulator, regionalisation = random_basin(rng, subbasins, step_days=step_days)
    parameters, every = random_parameters(regionalisation, rng), np.arange(subbasins)
    before_mm = simulator.flows_mm(parameters, every)
    storm_mm = np.zeros(simulator.weather.shape)
    storm_mm[rng.integers(200, size=3)] = 10 ** rng.uniform(-1, 3.3) * rng.random(2 * subbasins)
    simulator.weather["rain_mm"] += storm_mm
    extra_mm = simulator.flows_mm(parameters, every) - before_mm

    assert before_mm.min() >= 0
    assert extra_mm.min() > -1e-9
    allowed_mm = parameters.hrus["rain_factor"][0] * storm_mm @ simulator.catchment.area_shares
    assert (np.cumsum(extra_mm[:, 0]) <= np.cumsum(allowed_mm) + 1e-9).all()
    assert np.ptp(parameters.hrus["rain_factor"]) == 0


@pytest.mark.parametrize("step_days", [1, 1 / 24])
@pytest.mark.parametrize("seed", range(4))
def test_a_reach_passes_all_of_a_small_wave_after_its_travel_time(seed, step_days):
    rng, steps = np.random.default_rng(seed), 8000
    simulator, regionalisation = random_basin(rng, 2, steps, step_days)
    parameters = random_parameters(regionalisation, rng, spread=0.5)
    pulse_mm = np.zeros((steps, 1))
    quiet = simulator.with_outflows(np.array([1]), pulse_mm)
    pulse_mm[0] = 1e-6
    parameters.reaches["floodplain_share"] = 0
    flows_mm = [
        each.flows_mm(parameters, OUTLET)[:, 0]
        for each in (quiet, simulator.with_outflows(np.array([1]), pulse_mm))
    ]
    wave = (flows_mm[1] - flows_mm[0]) / 1e-6
    assert wave.sum() == pytest.approx(1, abs=1e-5)
    days = travel_days(simulator.catchment.river, parameters.reaches)[0]
    assert wave @ np.arange(steps) * step_days == pytest.approx(days, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_the_kernel_of_calibration_gives_the_flows_of_runoff_and_then_routing(seed):
    rng = np.random.default_rng(seed)
    subbasins, step_days = [1, 7][seed > 0], [1, 1 / 24][seed % 2]
    simulator, regionalisation = random_basin(rng, subbasins, step_days=step_days)
    parameters = random_parameters(regionalisation, rng)
    fused_mm = simulator.flows_mm(parameters, np.arange(subbasins))
    routed = route(simulator.catchment.river, simulator.runoff(parameters))
    np.testing.assert_allclose(routed.outflow_mm, fused_mm, rtol=1e-10, atol=1e-14)


def test_exact_derivatives_equal_central_differences():
    simulator, regionalisation = random_basin(rng := np.random.default_rng(1))
    weights, wanted = rng.normal(0, 0.7, len(regionalisation.weights)), np.array([0, 2])
    directions = rng.normal(size=(LANES, weights.size))

    def flows_mm(weights):
        return simulator.flows_mm(parameters_of(regionalisation.logits(weights)), wanted)

    stepped = parameters_of(regionalisation.logits(weights + 1j * COMPLEX_STEP * directions))
    values, slopes = simulator.flows_and_slopes(stepped, wanted)
    expected = [(flows_mm(weights + h) - flows_mm(weights - h)) / 2e-7 for h in 1e-7 * directions]
    np.testing.assert_allclose(values, flows_mm(weights), rtol=1e-10)
    np.testing.assert_allclose(slopes, np.moveaxis(expected, 0, -1), rtol=1e-3, atol=1e-4)


def test_a_future_of_the_real_weather_repeats_the_run():
    simulator, regionalisation = random_basin(rng := np.random.default_rng(2))
    parameters, every, after = (
        random_parameters(regionalisation, rng),
        np.arange(5),
        np.array([200, 7, 7]),
    )
    steps = after[:, None] + np.arange(1, 21)
    futures = Futures(after, simulator.weather["rain_mm"][steps], simulator.weather, steps)
    flows_mm, _ = simulator.futures_mm(parameters, futures, every, keeps_history=False)
    expected_mm = simulator.flows_mm(parameters, every)[after[:, None] + np.arange(21)]
    np.testing.assert_allclose(flows_mm, expected_mm, rtol=1e-12)
