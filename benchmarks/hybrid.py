"""The hybrid on six real basins, beside GR4J and NARX.

python benchmarks/hybrid.py [skill] [wet-years] [ablation]
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from basins import NAMES, RAIN_FED, Case, load

import hydrogeo as hg
from hydrogeo.models import GR4J, NARX, Hybrid
from hydrogeo.samples import Split
from hydrogeo.samples.split import water_year_start
from hydrogeo.scores.metrics import coverage

SEEDS = (0, 1, 2)


def tested(case: Case, split: Split) -> pd.Series:
    return case.usable[split.covers("test", case.flow.index)]


def nse(case: Case, model: hg.models.Model) -> float:
    observed = tested(case, case.split)
    return hg.scores.score(observed, model.predict(case.forcing).to_series()[observed.index])["nse"]


def skill() -> None:
    rows = []
    cases = {name: load(name) for name in NAMES}
    cases["sagehen, one gauge"] = load("sagehen", exclude="sagehen_creek")
    for name, case in cases.items():
        data = case.forcing, case.flow, case.split
        started = time.perf_counter()
        gr4j, gr4j_s = nse(case, GR4J().fit(*data)), time.perf_counter() - started
        fair = nse(case, GR4J(rain_factor=True, pet_factor=True).fit(*data))
        for seed in SEEDS:
            started = time.perf_counter()
            model, seconds = Hybrid().fit(*data, seed=seed), time.perf_counter() - started
            limits, own = model.interval(case.forcing).to_dataframe(), nse(case, model)
            held = coverage(tested(case, case.split), limits["lower"], limits["upper"])
            rows.append(
                {
                    "basin": name,
                    "gr4j": gr4j,
                    "with factors": fair,
                    "hybrid": own,
                    "gain": own - fair,
                    **held,
                }
                | {
                    "rain_factor": model.summary()["rain_factor"],
                    "s": seconds,
                    "x_gr4j": seconds / gr4j_s,
                }
            )
    table = pd.DataFrame(rows).groupby("basin", sort=False)
    medians = table.median().assign(least=table["hybrid"].min(), most=table["hybrid"].max())
    print(medians.round(3).to_string())
    print(f"Median gain on the rain-fed basins: {medians['gain'][list(RAIN_FED)].median():.3f}")


def wet_years() -> None:
    errors, rows = [], {}
    for name in NAMES:
        case = load(name)
        split, rain = case.wet_years, hg.basin_mean(case.forcing["pr"]).to_series()
        runs = [GR4J(rain_factor=True, pet_factor=True), NARX(), Hybrid()]
        for model in runs:
            flow = model.fit(case.forcing, case.flow, split).predict(case.forcing)
            peaks = hg.scores.annual_peaks(
                tested(case, split), flow.to_series(), water_year_start(rain)
            )
            errors += [(name, model.kind, abs(error)) for error in peaks["error_pct"]]
        seen = rain.where(split.covers("train", rain.index)).rolling(4).sum()
        storm_mm = rain[: seen.idxmax()].tail(4)
        once, twice = (
            model.design_flood(case.forcing, k * storm_mm, storm_mm.index[0]).max() for k in (1, 2)
        )
        rows[name] = float(twice / once)
    table = pd.DataFrame(errors, columns=["basin", "model", "error_pct"])
    table = pd.concat(
        [
            table,
            table[table["basin"].isin(RAIN_FED)].assign(basin="rain-fed"),
            table.assign(basin="all"),
        ]
    )
    print("Median error of the wet years' annual peaks (%):")
    print(
        table.pivot_table("error_pct", "model", "basin", "median", sort=False).round(1).to_string()
    )
    print(
        "The peak of twice the largest training storm, over that of the storm:",
        pd.Series(rows).round(2),
        sep="\n",
    )


def ablation() -> None:
    variants = {
        "default": ({}, {}),
        "lumped": ({"lumped": True}, {}),
        "thiessen": ({"method": "thiessen"}, {}),
        "corrector": ({}, {"network": True}),
    }
    table = pd.DataFrame(np.nan, NAMES, list(variants))
    for name in NAMES:
        for variant, (data, options) in variants.items():
            if name != "cauquenes" or variant in ("default", "corrector"):
                case = load(name, **data)
                table.loc[name, variant] = nse(
                    case, Hybrid(**options).fit(case.forcing, case.flow, case.split)
                )
    print("Test NSE, seed 0:", table.round(3).to_string(), sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", hg.HydrogeoWarning)
    parts = {"skill": skill, "wet-years": wet_years, "ablation": ablation}
    for part in sys.argv[1:] or parts:
        parts[part]()
