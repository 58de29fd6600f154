import numpy as np
import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.report import page
from tests.report.test_language import english_among, texts_in
from tests.workflows.lumped import DATES


@pytest.fixture(autouse=True)
def small_figures(monkeypatch):
    """Lay no figure out, as that takes most of a command's time."""

    def as_png(figure, dpi):
        figure.set_layout_engine("none")
        for axes in figure.axes:
            axes.set_axis_off()
        return real(figure, 10)

    real = page.as_png
    monkeypatch.setattr(page, "as_png", as_png)


@pytest.fixture(scope="session")
def lumped_run(tmp_path_factory):
    """A Spanish run of GR4J on 20 synthetic years over 86.4 km², where 1 mm a day is 1 m³/s."""
    folder, rng = tmp_path_factory.mktemp("cuenca"), np.random.default_rng(3)
    days = pd.date_range("2000-01-01", "2019-12-31", name="date")
    season = np.cos(2 * np.pi * days.dayofyear.to_numpy() / 365)
    is_wet = rng.random(len(days)) < 0.3 + 0.2 * season
    table = pd.DataFrame(
        {"rain": is_wet * rng.exponential(12, len(days)), "pet": 2.5 - season}, days
    )
    flow_mm = hg.models.run_gr4j(table["rain"], table["pet"], [250, -0.8, 60, 1.7])
    table["flow"] = np.asarray(flow_mm) * rng.lognormal(0, 0.1, len(days))
    table.loc["2012-03":"2012-04", "flow"] = np.nan
    table.round(3).to_csv(folder / "basin.csv")
    sections = "".join(f'[{name}]\nseries = "basin.csv"\n' for name in table)
    (folder / "project.toml").write_text(
        f'title = "Río Seco"\nlanguage = "es"\n[basin]\narea_km2 = 86.4\n{sections}'
        f'[split]\n{DATES}\n[[model]]\nkind = "gr4j"\n'.replace("2009-12-31", "2019-12-31"),
        encoding="utf-8",
    )
    with pytest.MonkeyPatch.context() as patch, ignoring_warnings():
        patch.setattr("hydrogeo.report.page.figures_of", lambda contents: [])
        return hg.run(folder / "project.toml", folder / "run", progress=False).folder


@pytest.fixture
def english_in():
    """The texts of a page that still hold English words, but for those with a file's path."""

    def found(path):
        texts = texts_in(path.read_text("utf-8"), "h1|h2|h3|p|li|th|td|figcaption|summary|footer")
        return english_among(text for text in texts if "pytest" not in text)

    return found
