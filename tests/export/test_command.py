"""`hydrogeo export`, on a synthetic run."""

import re

import geopandas as gpd
import pandas as pd
import pytest

from hydrogeo.export.formats import FORMATS
from tests.export import readers
from tests.export.storm import FROZEN


def test_a_period_into_a_folder_with_spaces_and_accents(command, run, tmp_path):
    out = tmp_path / "año húmedo" / "air GR"
    period = ("--from", "2004-01", "--until", "2004-02")
    code, said, warned = command("export", run, "--to", "airGR", "--out", out, *period, "--quiet")
    assert (code, said, warned) == (0, f"Wrote the airGR files in {out}\n", "")
    dates = pd.read_csv(out / "BasinObs.csv")["DatesR"]
    assert (dates.iloc[0], dates.iloc[-1]) == ("2004-01-01", "2004-02-29")


def test_a_gap_is_an_error_until_it_is_allowed(command, gappy_run, tmp_path):
    arguments = ("export", gappy_run, "--to", "swatplus", "--out", tmp_path / "swat", "--quiet")
    code, _, said = command(*arguments)
    assert (code, said[:7]) == (2, "Error: ")
    code, _, said = command(*arguments, "--allow-gaps")
    assert (code, said[:9]) == (0, "Warning: ")
    assert readers.rain_of_swatplus(tmp_path / "swat")["mm"].min() == -99


def test_onto_gives_a_station_for_each_shape(command, tmp_path):
    gpd.read_file(FROZEN / "basin.gpkg", layer="basin").to_file(tmp_path / "cuenca.geojson")
    onto = ("--onto", tmp_path / "cuenca.geojson")
    code, _, said = command("export", FROZEN, "--to", "minerve", "--out", tmp_path, *onto)
    assert code == 0, said
    assert pd.read_csv(tmp_path / "stations.csv")["area_km2"].tolist() == [
        pytest.approx(40.7, 0.01)
    ]


def test_the_help_names_every_format(command):
    assert set(FORMATS) <= set(re.findall(r"\w+", command("export", "--help")[1]))
