"""Models by the hour and by the month, beside GR4H and GR2M.

python benchmarks/steps.py [hours] [tumbes] [brazil] [cost] [--period validation]
"""

import argparse
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from large_sample import COUNTRIES, collection, forcing_and_flow, unseen_basins
from measure import DATA, in_new_process
from synthetic_river import synthetic_river

import hydrogeo as hg
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.steps import with_longer_step
from hydrogeo.models import GR2M, GR4H, Ensemble, Hybrid
from hydrogeo.samples import Split, daily
from hydrogeo.scores.metrics import coverage, peaks_by_year

HOURLY_SPLIT = Split(
    ("2014-01-01", "2016-12-31"), ("2017-01-01", "2017-12-31"), ("2018-01-01", "2020-12-31")
)
TUMBES = """
[basin]
dem = "{folder}/dem.tif"
boundary = "{folder}/roi.shp"
[rain]
product = "{folder}/pisco_pr.tif"
start = 1981-01-01
step = "month"
resolution_m = 5000
[pet]
product = "{folder}/pisco_pe.tif"
start = 1981-01-01
step = "month"
[flow]
series = "{folder}/flow_monthly_m3s.csv"
[split]
train = [1982-01-01, 1999-12-31]
validation = [2000-01-01, 2004-12-31]
test = [2005-01-01, 2016-12-31]
[[model]]
kind = "ensemble"
[[model]]
kind = "hybrid"
[[model]]
kind = "narx"
[[model]]
kind = "gr2m"
[[model]]
kind = "gr2m"
name = "gr2m-factor"
rain_factor = true
"""


def hours(period: str) -> None:
    data, rows = xr.load_dataset(DATA / "iguacu" / "hourly.nc"), []
    for basin in data["basin"].values:
        own = data.sel(basin=basin)
        rain, pet, flow = (own[name].to_series() for name in ("pr", "pet", "flow"))
        place = {name: own[name].item() for name in ("lon", "lat")}
        forcing = hg.lumped_forcing(rain, own["area_km2"].item(), pet=pet, **place)
        observed = flow[HOURLY_SPLIT.covers(period, flow.index) & daily.settled(forcing)]
        models = {"gr4h": GR4H(), "gr4h-factor": GR4H(rain_factor=True), "hybrid": Hybrid()}
        for name, model in models.items():
            simulated = model.fit(forcing, flow, HOURLY_SPLIT).predict(forcing).to_series()
            pairs = pd.DataFrame({"observed": observed, "simulated": simulated}).dropna()
            peaks = peaks_by_year(pairs, 1, TimeStep.HOUR)[["error_pct", "timing_h"]].abs().median()
            nse = hg.scores.score(observed, simulated)["nse"]
            rows.append({"basin": basin, "model": name, "nse": nse, **peaks})
    table = pd.DataFrame(rows)
    print(table.pivot_table("nse", "basin", "model").round(3))
    print(table.groupby("model").median(numeric_only=True).round(3))


def tumbes(period: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder) / "project.toml"
        project.write_text(TUMBES.format(folder=(DATA / "tumbes").as_posix()))
        result = hg.run(project, Path(folder) / "run", progress=False)
    scores = result.metrics[result.metrics["period"] == period]
    print(scores[["model", "nse", "pbias", "coverage"]].round(3), *result.warnings, sep="\n")


def brazil(period: str) -> None:
    """From monthly totals alone. The shipped weights have seen the flow of all but `unseen`."""
    split = Split(
        ("2011-01-01", "2015-12-31"), ("2016-01-01", "2017-12-31"), COUNTRIES["brazil"].test
    )
    rows = {}
    for basin in collection("brazil")["basin"].values:
        by_day, flow = forcing_and_flow("brazil", basin)
        forcing = with_longer_step(by_day, TimeStep.MONTH)[["pr", "pet"]]
        flow = flow.resample("MS").mean()
        observed = flow[split.covers(period, flow.index)]
        models = {"gr2m": GR2M(), "gr2m-factor": GR2M(rain_factor=True), "ensemble": Ensemble()}
        fitted = {name: model.fit(forcing, flow, split) for name, model in models.items()}
        fitted["ungauged"] = Ensemble().fit(forcing)
        rows[basin] = {
            name: hg.scores.score(observed, model.predict(forcing).to_series())["nse"]
            for name, model in fitted.items()
        }
        for name in ("ensemble", "ungauged"):
            limits = fitted[name].interval(forcing).to_dataframe()
            held = coverage(observed, limits["lower"], limits["upper"])["coverage"]
            rows[basin][f"{name} covers"] = held
    table = pd.DataFrame(rows).T
    for name, part in {"all": table, "unseen": table.loc[unseen_basins("brazil")]}.items():
        print(name, len(part), part.agg(["median", "mean", "min"]).round(3).to_string(), sep="\n")


def fit_and_run(step: str) -> None:
    """Ten synthetic years on 50 sub-basins."""
    forcing, flow, split = synthetic_river(50, years=10, step=TimeStep(step))
    Hybrid(members=2).fit(*synthetic_river(2, years=4))  # loads the kernels
    started = time.process_time()
    model = Hybrid(leave_one_out=False).fit(forcing, flow, split)
    fitted = time.process_time()
    model.predict_network(forcing, at="subbasins")
    model.water_balance(forcing)
    seconds = np.diff([started, fitted, time.process_time()])
    print(f"By {step}: CPU seconds to fit and to run:", seconds.round(1), file=sys.stderr)


def cost(_: str) -> None:
    (day_s, _), (hour_s, hour_gb) = (in_new_process(__file__, "--one", s) for s in ("day", "hour"))
    print(f"Hours over days: {hour_s / day_s:.1f} times the time. Peak by hours: {hour_gb:.2f} GB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", hg.HydrogeoWarning)
    parts = {"hours": hours, "tumbes": tumbes, "brazil": brazil, "cost": cost}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--period", default="test")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.one:
        fit_and_run(given.one)
    for part in [] if given.one else given.parts:
        parts[part](given.period)
