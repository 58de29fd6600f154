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


def test_penman_monteith_gives_fao_56_example_18():
    # Brussels on 6 July, with 10 km/h of wind at 10 m: 3.9 mm a day.
    given = {"tmax": 21.5, "tmin": 12.3, "rhmax": 84, "rhmin": 63, "radiation": 22.07, "wind": 2.78}
    weather = {name: on("2001-07-06", value) for name, value in given.items()}
    pet = hg.penman_monteith(**weather, lat=50.8, elevation_m=100, wind_height_m=10)
    assert pet.item() == pytest.approx(3.88, abs=0.02)
    with pytest.raises(hg.InputError, match="needs each station's elevation_m"):
        hg.penman_monteith(**weather, lat=50.8)
    with pytest.raises(hg.InputError, match="in percent"):
        hg.penman_monteith(**weather | {"rhmin": on("2001-07-06", 0.63)}, lat=50.8, elevation_m=0)


def test_oudin():
    # Ra is 32.2 MJ/m² at 20° S on 3 September, and the latent heat 2.45 MJ/kg at 20 °C.
    assert hg.oudin(on("2001-09-03", 20.0), -20).item() == pytest.approx(
        32.2 / 2.45 * 0.25, rel=0.005
    )
    assert hg.oudin(on("2001-09-03", -6.0), -20).item() == 0
