import numpy as np
import pytest
import shapely

import hydrogeo as hg
from tests.synthetic import gauges_at, random_gauges, shapes_at

SQUARE = shapes_at(shapely.box(0, 0, 10, 10))


@pytest.mark.parametrize(
    ("places", "values", "mean"),
    [
        ([(3, 3)], [7], 7),
        ([(1, 5), (5, 5)], [10, 20], 17),
        ([(0, 5), (4, 5), (8, 5)], [10, 20, 30], 22),
        ([(0, 5), (4, 5), (8, 5)], [10, np.nan, 30], 22),
        ([(0, 5), (4, 5), (8, 5)], [10, 20, np.nan], 18),
        ([(-20, 5), (24, 5), (5, 90)], [10, 20, 99], 18),
        ([(0, 0), (10, 10)], [0, 8], 4),
    ],
)
def test_exact_means_over_a_square(places, values, mean):
    gauges = gauges_at(places, values)
    assert hg.interpolate(gauges, SQUARE, "thiessen").values.item() == pytest.approx(mean)
    assert hg.thiessen_polygons(gauges, SQUARE)["weight"].sum() == pytest.approx(1)


def test_the_order_of_the_gauges_decides_nothing():
    gauges = gauges_at([(0.5, 0.5), (2.5, 0.5), (0.5, 2.5), (7, 7)], [[1, 2, 3, 4]])
    for target in (SQUARE, hg.Grid.covering(SQUARE)):
        shuffled = hg.interpolate(gauges[:, [2, 3, 1, 0]], target, "thiessen")
        np.testing.assert_array_equal(shuffled, hg.interpolate(gauges, target, "thiessen"))


def test_a_fine_cube_averages_to_the_exact_mean():
    gauges, box = random_gauges(days=10), shapes_at(shapely.box(10, 10, 40, 40))
    cube = hg.interpolate(gauges, hg.Grid.covering(box, 100), "thiessen")
    np.testing.assert_allclose(
        cube.mean(("y", "x")), hg.interpolate(gauges, box, "thiessen")[:, 0], rtol=2e-3
    )


def test_gauges_at_one_point_share_its_weight():
    gauges = gauges_at([(1, 5), (5, 5), (5, 5)], [10, 10, 30])
    assert hg.thiessen_polygons(gauges, SQUARE)["weight"].tolist() == pytest.approx(
        [0.3, 0.35, 0.35]
    )
    with pytest.warns(hg.HydrogeoWarning, match="same coordinates"):
        assert hg.interpolate(gauges, SQUARE, "thiessen").values.item() == pytest.approx(17)
