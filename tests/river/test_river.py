"""The river's nodes, its routing, and the correction of its runoff, on one that can be drawn.

3 (dam) ──> 2 ──> 0 (mouth)
     4 (upper, bridge) ──> 1 ──> 0
"""

import numpy as np
import pytest

import hydrogeo as hg
from hydrogeo.core.arrays import records
from hydrogeo.river.correction import corrected_at_gauges, routed_of_ground_mm
from hydrogeo.river.nodes import NONE, OUTLET, Gauge, Inflow, Point, Reach, River, Subbasin
from hydrogeo.river.routing import Runoff, channels_of, flows_mm, route

AREAS_KM2, DOWNSTREAM = [100.0, 200, 300, 150, 250], [NONE, 0, 0, 2, 1]
RIVER = River(
    tuple(map(Subbasin, range(5), AREAS_KM2, DOWNSTREAM)),
    tuple(Reach(number, 86.4, 0.001) for number in range(5)),
    (Gauge("upper", 4), Point("bridge", 4), Inflow("dam", 3), Gauge("mouth", 0)),
)


def test_each_site_knows_its_area_and_the_next_site_below():
    table = RIVER.site_table()
    assert table["area_km2"].tolist() == [250, 250, 150, 1000]
    assert table["downstream"].fillna("").tolist() == ["bridge", "mouth", "mouth", ""]
    assert table["kind"].tolist() == ["gauge", "point", "inflow", "gauge"]


def test_every_node_comes_after_those_that_send_it_water():
    order = [node.number for node in RIVER.nodes if isinstance(node, Subbasin)]
    assert all(order.index(n) < order.index(DOWNSTREAM[n]) for n in range(1, 5))


def test_a_dam_cuts_its_basin_off_from_the_mouth():
    assert RIVER.above(0).all()
    assert RIVER.feeding(OUTLET).tolist() == [True, True, True, False, True]


def test_a_river_is_stored_whole_and_a_loop_is_refused():
    assert River.from_columns(RIVER.columns()) == RIVER
    with pytest.raises(hg.InputError, match="incomplete"):
        River.from_columns(RIVER.columns() | {"downstream": np.array([0, 5, 1, 3, 2])})


def test_with_no_channels_a_flow_is_the_sum_above_it():
    runoff = Runoff(np.array([[1.0, 2, 4, 8, 16]]), inflow_mm=np.array([[100.0]]))
    assert route(RIVER, runoff).outflow_mm.tolist() == [[123, 18, 104, 100, 16]]


def test_a_pure_lag_delays_a_pulse_by_length_over_celerity():
    """86.4 km at 0.5 m/s takes two days, in the reference reach of 1,000 km²."""
    parameters = records(
        celerity_m_s=np.full(5, 0.5),
        storage_share=0.0,
        bankfull_mm=6.0,
        floodplain_share=0.0,
        floodplain_factor=4.0,
    )
    depth_mm = np.zeros((4, 5))
    depth_mm[0, 0] = 1
    routed = route(RIVER, Runoff(depth_mm, np.zeros((4, 1)), channels_of(RIVER, parameters, 1.0)))
    np.testing.assert_allclose(routed.outflow_mm[:, 0], [0, 0, 1, 0], atol=1e-6)
    np.testing.assert_allclose(routed.stored_mm[:, 0], [1, 1, 0, 0], atol=1e-6)


def test_a_better_estimate_at_a_gauge_changes_only_the_ground_that_it_measures():
    rng = np.random.default_rng(0)
    runoffs = [Runoff(rng.gamma(2, 1, (50, 5)), np.ones((50, 1)))]
    (routed_mm,) = routed_of_ground_mm(RIVER, runoffs, np.array([1]))
    estimate_mm = routed_mm * rng.uniform(0, 3, 50)
    corrected = corrected_at_gauges(RIVER, runoffs, {1: (routed_mm, estimate_mm)})
    np.testing.assert_allclose(flows_mm(RIVER, corrected, np.array([1]))[0, :, 0], estimate_mm)
    np.testing.assert_allclose(corrected[0].depth_mm[:, [0, 2]], runoffs[0].depth_mm[:, [0, 2]])
