"""The ensemble on two real rivers, and the cost of its hybrid on synthetic ones.

python benchmarks/river_network.py [iguacu] [russian] [cost]
"""

import re
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
import xarray as xr
from measure import DATA
from synthetic_river import synthetic_river

import hydrogeo as hg
from hydrogeo.forcing import river
from hydrogeo.models import Ensemble, Hybrid
from hydrogeo.runs.run import Run
from hydrogeo.samples import daily

GUERNEVILLE = "outlet = { lon = -122.927774, lat = 38.508523, area_km2 = 3465.2 }"
# The first is a canal's outflow. The others lack most of the wet season, or lie outside.
UNUSABLE = ["11461500", "11463200", "11463900", "11463980", "11465350", "11467200"]


def project_of(name: str, kind: str) -> str:
    """A data set's own project file with one model, to be run from anywhere."""
    text = (DATA / name / "project.toml").read_text("utf-8").partition("[[model]]")[0]
    folder = (DATA / name).as_posix()
    text = re.sub(r'"([\w/*]+\.(csv|tif|hgt))"', rf'"{folder}/\1"', text)
    text = text.replace("[flow]", f'[flow]\nstations = "{folder}/flow_gauges.csv"')
    return text + f'[[model]]\nkind = "{kind}"\n'


def nse_in_test(run: Run, gauge: str, simulated: xr.DataArray) -> float:
    flow = river.flow_at_sites(run.forcing, run.record("flow"))[gauge]
    observed = flow[daily.settled(run.forcing) & run.split.covers("test", flow.index)]
    return hg.scores.score(observed, simulated.to_series())["nse"]


def alone(run: Run, gauge: str) -> float:
    """The test NSE of an ensemble that is calibrated on one gauge's basin, lumped."""
    is_above = river.hrus_above(run.forcing, run.sites["subbasin"][gauge] - 1)
    forcing = river.without_river(run.forcing).isel(hru=is_above)
    try:
        model = Ensemble().fit(forcing, run.record("flow").sel(station=gauge), run.split)
    except hg.InputError:  # it has no flow in the train period
        return float("nan")
    return nse_in_test(run, gauge, model.predict(forcing))


def from_outlet(run: Run, gauges: pd.Index) -> list[float]:
    """The test NSE at each gauge, of an ensemble on the river that saw the outlet's flow alone."""
    flow = run.record("flow")
    seen = flow.where(flow["station"] == river.river_of(run.forcing).outlet_gauge)
    flows = Ensemble().fit(run.forcing, seen, run.split).predict_network(run.forcing)["flow"]
    return [nse_in_test(run, gauge, flows.sel(site=gauge)) for gauge in gauges]


def judge(project_text: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder) / "project.toml"
        project.write_text(project_text, "utf-8")
        run = hg.open_run(hg.run(project, Path(folder) / "run").folder)
        rows = run.table("network/leave_one_out").query("period == 'test'")
        table = rows.pivot_table("nse", "site", "way")
        own = run.table("network/metrics").query("period == 'test' and model == 'ensemble'")
        table = table.assign(
            from_outlet=from_outlet(run, table.index),
            all_gauges=own.set_index("site")["nse"],
            alone=[alone(run, gauge) for gauge in table.index],
        )
        inner = table.dropna(subset="area")
        print(
            table.round(3).to_string(),
            "Medians of the inner gauges:",
            inner.median().round(3),
            sep="\n",
        )
        held = rows[(rows["way"] == "left-out") & rows["site"].isin(inner.index)]
        print("The interval holds", (held["coverage"] @ held["n"] / held["n"].sum()).round(3))
        print(held[["site", "coverage", "pbias"]].round(2), sep="\n")


def iguacu() -> None:
    judge(project_of("iguacu", "ensemble") + "[network]\n")


def russian() -> None:
    text = re.sub("outlet = .*", GUERNEVILLE, project_of("russian-river", "ensemble"))
    text = text.replace('station = "11463000"', f'station = "11467000"\nexclude = {UNUSABLE}')
    judge(text + '[network]\ninflows = ["11462000", "11465200"]\n')


def cost() -> None:
    Hybrid(members=2).fit(*synthetic_river(2, years=4))  # loads the kernels
    seconds = {}
    for subbasins in (15, 150):
        data = synthetic_river(subbasins, years=6)
        started = time.process_time()
        Hybrid(members=4, leave_one_out=False).fit(*data)
        seconds[subbasins] = time.process_time() - started
    print(pd.Series(seconds, name="CPU seconds").round(1), seconds[150] / seconds[15], sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", hg.HydrogeoWarning)
    parts = {"iguacu": iguacu, "russian": russian, "cost": cost}
    for part in sys.argv[1:] or parts:
        parts[part]()
