import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from pykrige import OrdinaryKriging, UniversalKriging
from scipy.spatial.distance import cdist

import hydrogeo as hg
from tests.synthetic import EAST_M, NORTH_M, UTM, gauges_at, random_gauges, raster, shapes_at

GRID = hg.Grid.covering(shapes_at(shapely.box(0, 0, 50, 50)), 5000)
VARIOGRAM = hg.Variogram("spherical", 40e3, 3.0, 0.5)
PARAMETERS = {"range": 40e3, "sill": 3.0, "nugget": 0.5}


def hills(values=None):
    """One value for each cell of GRID."""
    values = np.random.default_rng(5).uniform(0, 2000, (10, 10)) if values is None else values
    return raster(values, EAST_M, NORTH_M + 50_000, 5000, UTM)


def under(field, gauges):
    return field.sel(x=gauges["x"], y=gauges["y"], method="nearest").values


def point_at(gauge):
    return shapes_at(shapely.Point((gauge["x"] - EAST_M) / 1000, (gauge["y"] - NORTH_M) / 1000))


@pytest.mark.parametrize("gaps", [0.15, 0.6])
def test_anisotropy_and_the_variance_equal_pykrige(gaps):
    gauges = random_gauges(20, 6, gaps)
    turned = hg.Variogram("spherical", 40e3, 3.0, 0.5, anisotropy=2.5, azimuth_deg=20)
    cube = hg.interpolate(gauges, GRID, variogram=turned, clip=False)
    variance = hg.kriging_variance(gauges, GRID, variogram=turned)
    assert variance.chunks == cube.chunks
    for index, day in enumerate(gauges):
        day = day.dropna("station")
        peer = OrdinaryKriging(
            day["x"],
            day["y"],
            day,
            "spherical",
            PARAMETERS,
            anisotropy_scaling=2.5,
            anisotropy_angle=70,
        )
        np.testing.assert_allclose(
            [cube[index], variance[index]], peer.execute("grid", GRID.x, GRID.y), atol=1e-4
        )


def test_drift_and_its_variance_equal_pykrige():
    gauges, dem = random_gauges(20, 6), hills()
    options = {"method": "external-drift", "variogram": VARIOGRAM, "drift": dem}
    ours = (
        hg.interpolate(gauges, GRID, clip=False, **options),
        hg.kriging_variance(gauges, GRID, **options),
    )
    for index, day in enumerate(gauges):
        day = day.dropna("station")
        peer = UniversalKriging(
            day["x"],
            day["y"],
            day,
            "spherical",
            PARAMETERS,
            drift_terms=["specified"],
            specified_drift=[under(dem, day)],
        )
        expected = peer.execute("grid", GRID.x, GRID.y, specified_drift_arrays=[dem.values])
        np.testing.assert_allclose([each[index] for each in ours], expected, atol=1e-4)


def test_a_neighbourhood_equals_pykriges():
    gauges = random_gauges(30, 5)
    cube = hg.interpolate(gauges, GRID, variogram=VARIOGRAM, neighbours=6, clip=False).values
    for day, field in zip(gauges, cube, strict=True):
        day = day.dropna("station")
        peer = OrdinaryKriging(day["x"], day["y"], day, "spherical", PARAMETERS)
        expected = peer.execute("grid", GRID.x, GRID.y, backend="loop", n_closest_points=6)[0]
        np.testing.assert_allclose(field, expected, atol=1e-4)
    near = gauges_at([(0, 0), (3, 0), (9, 0), (0.5, 0)], [[10, 20, 99, np.nan]])
    assert hg.interpolate(
        near, shapes_at(shapely.Point(1, 0)), "idw", neighbours=2
    ).values.item() == pytest.approx(12)


def test_a_variogram_for_each_day_is_pykriges():
    gauges = random_gauges(20, 4)
    cube = hg.interpolate(gauges, GRID, variogram="daily", clip=False).values
    for day, field in zip(gauges, cube, strict=True):
        day = day.dropna("station")
        peer = OrdinaryKriging(day["x"], day["y"], day, "spherical", weight=True)
        np.testing.assert_allclose(field, peer.execute("grid", GRID.x, GRID.y)[0], atol=1e-3)


GSTAT = """
suppressMessages({library(gstat); library(sp)})
g <- read.csv("gauges.csv"); p <- read.csv("points.csv")
coordinates(g) <- ~x+y; coordinates(p) <- ~x+y
v <- vgm(2.5, "Sph", 40000, 0.5)
steps <- (1:50 - 25.5) / 50 * 10000
block <- krige(z~1, g, p, v, block = expand.grid(x = steps, y = steps), debug.level = 0)
drift <- krige(z~h, g, p, v, debug.level = 0)
local <- krige(z~h, g, p, v, nmax = 8, debug.level = 0)
write.csv(data.frame(block = block@data, drift = drift@data, local = local@data), row.names = FALSE)
"""


def test_block_and_drift_kriging_agree_with_gstat(tmp_path):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(gstat)"]).returncode
    ):
        pytest.skip("needs R with gstat")
    day, dem = random_gauges(20, 1, gaps=0)[0], hills()
    points = shapes_at(*shapely.points([(12, 13), (31, 22), (44, 41)]))
    at_points = {
        "x": xr.DataArray(points.geometry.x.values),
        "y": xr.DataArray(points.geometry.y.values),
    }
    pd.DataFrame({"x": day["x"], "y": day["y"], "z": day, "h": under(dem, day)}).to_csv(
        tmp_path / "gauges.csv"
    )
    pd.DataFrame({**at_points, "h": under(dem, at_points)}).to_csv(tmp_path / "points.csv")
    printed = subprocess.run(
        ["Rscript", "-"], input=GSTAT, cwd=tmp_path, capture_output=True, text=True, check=True
    )
    gstat = pd.read_csv(io.StringIO(printed.stdout))

    blocks, drifting = (
        points.buffer(5000, cap_style="square"),
        {"method": "external-drift", "drift": dem},
    )
    for name, target, options, atol in (
        ("block", blocks, {}, 2e-3),
        ("drift", points, drifting, 1e-6),
    ):
        means = hg.interpolate(day, target, variogram=VARIOGRAM, clip=False, **options)
        np.testing.assert_allclose(means, gstat[f"{name}.var1.pred"], atol=atol)
        variances = hg.kriging_variance(day, target, variogram=VARIOGRAM, **options)
        np.testing.assert_allclose(variances, gstat[f"{name}.var1.var"], atol=atol)
    local = hg.interpolate(day, points, variogram=VARIOGRAM, clip=False, neighbours=8, **drifting)
    np.testing.assert_allclose(local, gstat["local.var1.pred"], atol=1e-6)


def test_temperature_follows_the_terrain_and_auto_sees_it():
    gauges, dem = random_gauges(15, 20).assign_attrs(units="degC"), hills()
    gauges = gauges.copy(data=0 * gauges.values + 5 - 0.0065 * under(dem, gauges))
    cube = hg.interpolate(gauges, GRID, "auto", drift=dem)
    assert cube.attrs["interpolation"] == "external-drift"
    np.testing.assert_allclose(cube[3], 5 - 0.0065 * dem, atol=1e-4)
    with pytest.raises(hg.InputError, match="needs a drift"):
        hg.interpolate(gauges, GRID, "external-drift")


def test_a_product_as_the_drift_changes_from_day_to_day():
    gauges = random_gauges(15, 1100)
    fields = np.random.default_rng(1).gamma(2, 5, (1100, 10, 10))
    product = hills().expand_dims(time=gauges["time"]).copy(data=fields).rename("pr")
    gauges = gauges.copy(data=0 * gauges.values + 1.5 * under(product, gauges) + 2)
    for neighbours in (None, 7):
        cube = hg.interpolate(
            gauges,
            GRID,
            "external-drift",
            drift=product[:-1],
            variogram=VARIOGRAM,
            neighbours=neighbours,
        ).values
        np.testing.assert_allclose(cube[:-1], 1.5 * fields[:-1] + 2, rtol=1e-5)
        without = hg.interpolate(gauges[-1], GRID, variogram=VARIOGRAM, neighbours=neighbours)
        np.testing.assert_allclose(cube[-1], without, rtol=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "external-drift", "drift": hills()},
        {"method": "kriging", "neighbours": 4},
        {"method": "kriging", "dry_mask": True},
    ],
    ids=["drift", "neighbours", "dry mask"],
)
def test_the_closed_form_equals_leaving_each_gauge_out(options):
    gauges, options = (
        (random_gauges(8, 30, 0.3) - 3).clip(min=0),
        options | {"variogram": VARIOGRAM},
    )
    errors = [
        hg.interpolate(gauges.drop_sel(station=g["station"].item()), point_at(g), **options).values[
            :, 0
        ]
        - g.values
        for g in gauges.transpose()
    ]
    scores = hg.cross_validate(gauges, options.pop("method"), by_station=True, **options)
    np.testing.assert_allclose(scores["rmse"], np.sqrt(np.nanmean(np.square(errors), axis=1)))


def test_a_dry_mask_keeps_drizzle_from_spreading():
    gauges = gauges_at([(0, 25), (20, 25), (30, 25), (50, 25)], [[30, 0, 0, 0]])
    plain, masked = (
        hg.interpolate(gauges, GRID, "idw", dry_mask=mask).values[0, 5] for mask in (False, True)
    )
    assert (plain > 0).all()
    np.testing.assert_array_equal(masked, [*plain[:2], *[0] * 8])
    scores = (
        hg.cross_validate(gauges, "idw").iloc[0],
        hg.cross_validate(gauges, "idw", dry_mask=True).iloc[0],
    )
    assert [each["false_alarms"] for each in scores] == [1, 0]


def test_error_bars_cover_what_they_claim():
    """Synthetic Gaussian days, each with its own spread, at 25 gauges and on a lattice."""
    rng = np.random.default_rng(2)
    lattice = np.mgrid[20.5:30, 20.5:30].reshape(2, -1).T
    places = np.vstack([rng.uniform(0, 50, (25, 2)), lattice])
    mixing = np.linalg.cholesky(np.exp(-3 * cdist(places, places) / 60))
    truth = 200 + rng.normal(size=(1500, 125)) @ mixing.T * rng.uniform(1, 9, (1500, 1))
    gauges, square = gauges_at(places[:25], truth[:, :25]), shapes_at(shapely.box(20, 20, 30, 30))
    assert hg.cross_validate(gauges, "kriging")["coverage"].item() == pytest.approx(0.9, abs=0.02)
    errors = hg.interpolate(gauges, square).values[:, 0] - truth[:, 25:].mean(axis=1)
    assert np.mean(errors**2) / hg.kriging_variance(gauges, square).values.mean() == pytest.approx(
        1, abs=0.15
    )
