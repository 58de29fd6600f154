"""Cloverdale with most of its gauges in inches, in two of only four training years."""

import re

import pandas as pd
import pytest

import hydrogeo as hg

pytestmark = [
    pytest.mark.filterwarnings("ignore::hydrogeo.HydrogeoWarning"),
    pytest.mark.usefixtures("no_pictures"),
]


def study(river, folder, rain, keys=""):
    """Return the test NSE by model, the design floods, and the run's warnings."""
    text = (river / "project.toml").read_text("utf-8").partition("[[model]]")[0]
    text = re.sub(r'"([\w/*]+\.(csv|tif|hgt))"', rf'"{river.as_posix()}/\1"', text)
    text = re.sub(r'series = ".*rain_mm.csv"', lambda _: f'series = "rain.csv"\n{keys}', text)
    text = re.sub("train = .*", "train = [1995-10-01, 1999-09-30]", text)
    text = text.replace("resolution_m = 1000", "resolution_m = 8000")
    folder.mkdir(exist_ok=True)
    rain.to_csv(folder / "rain.csv")
    (folder / "project.toml").write_text(
        text + '[[model]]\nkind = "ensemble"\n[[model]]\nkind = "hybrid"\n', "utf-8"
    )
    result = hg.run(folder / "project.toml", folder / "run", progress=False)
    floods = hg.design(result.folder, folder / "design", progress=False).tables["floods"]
    nse = result.metrics.query("period == 'test'").set_index("model")["nse"]
    return nse[["hybrid", "ensemble"]], floods["largest_m3s"], result.warnings


def test_the_models_and_the_design_floods_stay_near_those_of_the_clean_records(data, tmp_path):
    river = data / "russian-river"
    rain = pd.read_csv(river / "rain_mm.csv", index_col=0)
    clean_nse, clean_m3s, _ = study(river, tmp_path, rain)

    wrong = [station for number, station in enumerate(rain) if number % 4]
    rain.loc["1996-10-01":"1998-09-30", wrong] = (rain[wrong] / 25.4).round(2)
    nse, floods_m3s, warnings = study(river, tmp_path, rain)
    assert "mend = [" in warnings[0]
    assert nse.tolist() == pytest.approx(clean_nse.tolist(), abs=0.02)
    assert floods_m3s.tolist() == pytest.approx(clean_m3s.tolist(), rel=0.1)
