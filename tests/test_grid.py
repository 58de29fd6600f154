import numpy as np
import pytest
import shapely

import hydrogeo as hg
from tests.synthetic import EAST_M, NORTH_M, gauges_at, shapes_at

BOX = shapes_at(shapely.box(0.2, 0.2, 9.5, 4.5))


def test_cells_fall_on_multiples_of_the_resolution():
    grid = hg.Grid.covering(BOX, resolution_m=1000)
    assert grid.shape == (5, 10)
    assert (grid.x[0], grid.y[0]) == (EAST_M + 500, NORTH_M + 4500)
    assert hg.Grid.covering(BOX, 1000, margin_m=1000).shape == (7, 12)


def test_one_gauge_gives_one_cell():
    assert hg.Grid.covering(gauges_at([(1, 1)], [3])).shape == (1, 1)


def test_false_metres_are_not_kept():
    far_north = BOX.to_crs(4326).translate(0, 65)
    for crs in (4326, 3857):
        grid = hg.Grid.covering(far_north.to_crs(crs))
        assert grid.crs.to_epsg() == 32617


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"region": BOX, "resolution_m": 0}, "positive"),
        ({"region": BOX, "resolution_m": np.nan}, "positive"),
        ({"region": BOX, "crs": 4326}, "projected CRS in metres"),
        ({"region": BOX.set_crs(None, allow_override=True)}, "no CRS"),
        ({"region": BOX.set_crs(4326, allow_override=True)}, "true CRS"),
        ({"region": "basin.shp"}, "no place on the map"),
    ],
)
def test_bad_regions(arguments, message):
    with pytest.raises(hg.InputError, match=message):
        hg.Grid.covering(**arguments)
