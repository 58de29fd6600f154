"""The defaults on networks in Switzerland and Uruguay."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg


def test_sic97(data):
    table = pd.read_csv(data / "sic97" / "sic97.csv")
    x, y, known = table["x"] + 600_000, table["y"] + 200_000, table["is_training"]
    coords = {"x": ("station", x[known], {"crs": "EPSG:21781"}), "y": ("station", y[known])}
    gauges = xr.DataArray(table["rain_tenth_mm"][known].to_numpy(), coords, "station")
    points = gpd.GeoSeries.from_xy(x[~known], y[~known], crs=21781)
    rmse = {
        method: np.sqrt(
            np.mean(
                (hg.interpolate(gauges, points, method).values - table["rain_tenth_mm"][~known])
                ** 2
            )
        )
        for method in ("thiessen", "idw", "kriging", "auto")
    }
    assert (rmse["thiessen"], rmse["idw"]) == pytest.approx((84.2, 68.7), abs=0.1)
    assert rmse["kriging"] <= 57
    assert rmse["auto"] <= 1.01 * min(rmse.values())


def test_santa_lucia(data):
    files = (data / "santa-lucia" / name for name in ("rain_mm.csv", "gauges.csv"))
    gauges = hg.read_gauges(*files, crs=32721, match="order")
    scores = hg.cross_validate(gauges, ["thiessen", "idw", "kriging", "auto"])
    assert scores["rmse"][["thiessen", "idw"]].tolist() == pytest.approx([6.77, 5.52], abs=0.01)
    assert scores["rmse"][["kriging", "auto"]].max() <= 5.41
    assert scores["coverage"]["kriging"] == pytest.approx(0.9, abs=0.03)
