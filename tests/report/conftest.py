"""A Spanish report of the synthetic demo, with every task, and names that are its own words."""

import pandas as pd
import pytest
from matplotlib.text import Text

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.report import page as pages
from hydrogeo.workflows.demo import write_demo

STATIONS = {"G1": "Mill and Dry Creek", "G2": "Summary", "G3": "scenario", "G4": "Test"}
MODELS = """
[[model]]
kind = "hybrid"
name = "weights"
members = 2
[[model]]
kind = "mlp"
name = "validation"
restarts = 1
[[model]]
kind = "ssa"
name = "Floods"
leads = 3
[[model]]
kind = "huites"
restarts = 1
"""


def rename_stations(inputs):
    """Also put two gauges at one place, and repeat a reading, for warnings and flags."""
    places = pd.read_csv(inputs / "synthetic_stations.csv", index_col="id")
    places.loc["G2"] = places.loc["G1"]
    places.rename(STATIONS).to_csv(inputs / "synthetic_stations.csv")
    for name in ("rain_mm", "tmax_c", "tmin_c"):
        record = pd.read_csv(inputs / f"synthetic_{name}.csv", index_col="date")
        record.iloc[400:415, 0] = 12.5
        record.iloc[800:815, 2] = 7.5
        record.rename(columns=STATIONS).to_csv(inputs / f"synthetic_{name}.csv")


@pytest.fixture(scope="session")
def drawn():
    """The texts in the pictures of `report`."""
    return set()


@pytest.fixture(scope="session")
def report(tmp_path_factory, drawn):
    path = write_demo(tmp_path_factory.mktemp("informe del año"))
    rename_stations(path.parent / "inputs")
    text = path.read_text("utf-8")
    text = text[text.index("seed = 0") : text.index("[[model]]")].replace('"en"', '"es"')
    path.write_text(f'title = "</script><img src=x onerror=alert(1)>"\n{text}{MODELS}', "utf-8")
    as_png = pages.as_png

    def recording(figure, dpi):
        picture = as_png(figure, dpi=50)
        drawn.update(each.get_text().strip() for each in figure.findobj(Text))
        return picture

    with pytest.MonkeyPatch.context() as patch, ignoring_warnings():
        patch.setattr(pages, "as_png", recording)
        return hg.run(path, path.parent / "run").report
