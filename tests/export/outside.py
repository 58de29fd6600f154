"""Programs that read our files, each in a process of its own. .ci/outside-readers installs them."""

import os
import re
import subprocess
from pathlib import Path

import pandas as pd
import pytest


def call(program, *arguments, folder=None):
    """The output of a program in the environment that HYDROGEO_READERS names."""
    if "HYDROGEO_READERS" not in os.environ:
        pytest.skip("an outside reader; run .ci/outside-readers")
    command = [Path(os.environ["HYDROGEO_READERS"]) / "bin" / program, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def run_raven(folder, out):
    """Raven's basin means and flows, by the day they belong to; it labels a day by its end."""
    said = call("raven", "model", "-o", f"{out}/", folder=folder)
    log = (out / "Raven_errors.txt").read_text()
    assert "Successful Simulation" in said, log  # its exit code is 0 whatever happens
    assert "ERROR" not in log
    tables = []
    for name in ("ForcingFunctions", "Hydrographs"):
        table = pd.read_csv(out / f"{name}.csv", index_col=False, skipinitialspace=True)
        tables.append(table.set_index(pd.to_datetime(table["date"]) - pd.Timedelta(days=1)))
    days = tables[0].join(tables[1], rsuffix=" again")
    return days.assign(pr=days["rain [mm/d]"] + days["snow [mm/d]"])


_LOAD = """
import sys
from pathlib import Path
from neuralhydrology.datasetzoo import get_dataset
from neuralhydrology.datasetzoo.genericdataset import load_attributes, load_timeseries
from neuralhydrology.utils.config import Config

basin, out = Path("basins.txt").read_text().strip(), Path(sys.argv[1])
series = load_timeseries(Path("."), basin)
series["area_km2"] = load_attributes(Path("."), [basin])["area_km2"].item()
series.to_csv(out / "read.csv")
config = Config(Path("config.yml"))
config.update_config({"seq_length": int(sys.argv[2]), "verbose": 0})
config.train_dir = out
print(len(get_dataset(config, is_train=True, period="train")))
"""


def train_in_neuralhydrology(folder):
    """The loss after one epoch of the exported configuration, with short windows."""
    config = folder / "config.yml"
    short = config.read_text().replace("epochs: 30", "epochs: 1").replace("h: 365", "h: 30")
    config.write_text(short)
    said = call("nh-run", "train", "--config-file", config.name, folder=folder)
    return float(re.search(r"Epoch 1 average loss: avg_loss: ([\w.]+)", said)[1])


def load_in_neuralhydrology(folder, out, window_days):
    """The series as its loader reads them, and the number of training samples that it makes."""
    said = call("python", "-c", _LOAD, out, str(window_days), folder=folder)
    return pd.read_csv(out / "read.csv", index_col="date", parse_dates=True), int(said.split()[-1])
