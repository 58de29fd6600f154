"""Where TensorFlow cannot be installed, only the training of a Keras network is lost."""

import subprocess
import sys
from pathlib import Path

FROZEN = Path(__file__).parents[1] / "frozen"

PROGRAM = """
import sys
from pathlib import Path

sys.modules["tensorflow"] = sys.modules["keras"] = None  # importing either now fails

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg

frozen, scratch = map(Path, sys.argv[1:])
for run in (each.parents[1] for each in frozen.glob("*/models/huites")):
    forcing = xr.load_dataset(run / "forcing.nc")
    flow = pd.read_csv(run / "hydrographs.csv", index_col="date", parse_dates=True)["observed"]
    for folder in (run / "models").iterdir():
        model = hg.models.load_model(folder)
        if model.kind in ("huites", "lstm"):
            model.save(scratch / "copy")
            copy = hg.models.load_model(scratch / "copy")
            xr.testing.assert_identical(copy.predict(forcing, flow), model.predict(forcing, flow))
            with pytest.raises(hg.InputError, match="needs TensorFlow"):
                model.to_keras(forcing, flow)
    stored = pd.read_csv(run / "events.csv").query("model == 'huites'")["simulated"]
    floods = hg.models.load_model(run / "models" / "huites").predict(forcing, flow)
    np.testing.assert_allclose(floods.values.ravel(), stored, rtol=1e-5, atol=1e-6)

project = hg.write_demo(scratch / "demo")
assert "Basin" in hg.check(project, progress=False)
project.write_text(project.read_text("utf-8") + '\\n[[model]]\\nkind = "lstm"', "utf-8")
with pytest.raises(hg.InputError, match="Training lstm needs TensorFlow"):
    hg.check(project, progress=False)
"""


def test_saved_networks_run_and_check_says_what_is_missing(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, FROZEN, tmp_path], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
