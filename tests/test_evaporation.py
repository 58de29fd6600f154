import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg


def on(day, value):
    return xr.DataArray([value], {"time": pd.to_datetime([day])})


def test_hargreaves_gives_fao_56_example_20():
    # Lyon in July: 5.0 mm a day with the coefficient 0.0023, which is a KT of 0.17.
    pet = hg.hargreaves(on("2001-07-15", 26.6), on("2001-07-15", 14.8), 45.72, kt=0.0023 / 0.0135)
    assert pet.item() == pytest.approx(5.0, abs=0.05)


def test_hargreaves_in_the_south():
    # FAO-56 example 8: Ra is 13.1 mm a day at 20° S on 3 September.
    pet = hg.hargreaves(on("2001-09-03", 28.0), on("2001-09-03", 12.0), -20)
    assert pet.item() == pytest.approx(0.0135 * 0.162 * 37.78 * 13.1 * 4, rel=0.005)


def test_no_evaporation_in_deep_cold_or_polar_night():
    assert hg.hargreaves(on("2001-01-01", -20.0), on("2001-01-01", -30.0), 45).item() == 0
    assert hg.hargreaves(on("2001-01-01", 2.0), on("2001-01-01", -3.0), 80).item() == pytest.approx(
        0
    )


def test_inverted_extremes_give_a_gap():
    with pytest.warns(hg.HydrogeoWarning, match="Tmin exceeds Tmax"):
        assert np.isnan(hg.hargreaves(on("2001-01-01", 5.0), on("2001-01-01", 9.0), 0).item())
