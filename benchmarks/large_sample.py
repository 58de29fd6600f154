"""The regional model, the hybrid and the ensemble on the basins that the weights never saw.

python benchmarks/large_sample.py OUT [--basins N] [--short N] [--workers N | --scheduler ADDRESS]

Each basin and length of record is one dask task, which leaves its scores in OUT. Started again, it
does only what is missing; so choose a new folder after a change of the models.
"""

import argparse
import time
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import xarray as xr
from dask.distributed import Client
from matplotlib.figure import Figure
from measure import DATA
from scipy.optimize import differential_evolution

import hydrogeo as hg
from hydrogeo.core.files import replacing
from hydrogeo.models import Ensemble, Hybrid, Regional, run_gr4j
from hydrogeo.models.regional.weights import SHIPPED
from hydrogeo.models.training.collection import UNSEEN, folds_of, read_recipe
from hydrogeo.samples import Split
from hydrogeo.scores.metrics import coverage

FOLDER = DATA / "many-basins"
PUBLISHED = {
    "nse_hbv_ub": "HBV, 100 calibrations",
    "nse_mhm_basin": "mHM",
    "nse_fuse_900": "FUSE",
    "nse_sac_sma": "SAC-SMA",
    "nse_vic_basin": "VIC",
}
SHORT_YEARS = (1, 3)
VALIDATION_SHARE = 0.25  # the end of each record
GR4J_FACTOR = "gr4j with a rain factor"


@dataclass(frozen=True)
class Periods:
    """The record that a model may see, and the days on which it is scored."""

    start: str  # of the weather, a year or two before any day that counts
    record_end: str
    record_years: int
    test: tuple[str, str]

    def split(self, years: int) -> Split:
        days = pd.date_range(end=self.record_end, periods=round(365.25 * years))
        cut = round((1 - VALIDATION_SHARE) * len(days))
        return Split((days[0], days[cut - 1]), (days[cut], days[-1]), self.test)


COUNTRIES = {
    "us": Periods("1987-10-01", "2008-09-30", 9, ("1989-10-01", "1999-09-30")),  # as published
    "brazil": Periods("2010-01-01", "2017-12-31", 7, ("2018-01-01", "2021-12-31")),
    "switzerland": Periods("2000-01-01", "2010-12-31", 9, ("2011-01-01", "2020-12-31")),
    "france": Periods("1999-01-01", "2008-12-31", 9, ("2009-01-01", "2018-12-31")),
}


@cache
def collection(country: str) -> xr.Dataset:
    return xr.load_dataset(FOLDER / f"{country}.nc")


def unseen_basins(country: str) -> list[str]:
    """Those of the shipped recipe, in an order of which any first part is a random sample."""
    ids = collection(country)["basin"].values
    folds = folds_of(ids.tolist(), read_recipe(SHIPPED.with_name("recipe.toml")))
    return np.random.default_rng(0).permutation(ids[folds == UNSEEN]).tolist()


def published_nse() -> pd.DataFrame:
    table = pd.read_csv(FOLDER / "us_published_scores.csv", dtype={"id": str}, index_col="id")
    return table[list(PUBLISHED)].dropna().rename(columns=PUBLISHED)


def forcing_and_flow(country: str, basin: str) -> tuple[xr.Dataset, pd.Series]:
    data = collection(country).sel(basin=basin, time=slice(COUNTRIES[country].start, None))
    given = {
        name: data[name].to_series() for name in ("tmax", "tmin", "tas", "pet") if name in data
    }
    for name in ("lon", "lat", "elevation_m", "slope_pct"):
        if name in data.coords and np.isfinite(data[name]):
            given[name] = data[name].item()
    forcing = hg.lumped_forcing(data["pr"].to_series(), data["area_km2"].item(), **given)
    return forcing, data["flow"].to_series().astype(float)


def gr4j_with_rain_factor(forcing: xr.Dataset, flow: pd.Series, split: Split) -> pd.Series:
    """Calibrate on the whole record, with the factor within the hybrid's limits."""
    rain_mm, pet_mm = (forcing[name].values[:, 0] for name in ("pr", "pet"))
    m3s_per_mm = forcing["area_km2"].item() / 86.4
    in_record = split.covers("train", flow.index) | split.covers("validation", flow.index)
    days = np.flatnonzero(in_record & flow.notna())

    def flow_m3s(point: np.ndarray, steps: int | None = None) -> np.ndarray:
        return m3s_per_mm * run_gr4j(point[4] * rain_mm[:steps], pet_mm[:steps], np.sinh(point[:4]))

    def squared_error(point: np.ndarray) -> float:
        return np.sum((flow_m3s(point, days[-1] + 1)[days] - flow.to_numpy()[days]) ** 2)

    limits = [*np.arcsinh([(1, 5000), (-30, 30), (1, 2000), (0.5, 15)]), (0.6, 1.7)]
    best = differential_evolution(squared_error, limits, tol=1e-4, maxiter=300, rng=0).x
    return pd.Series(flow_m3s(best), flow.index)


def scores_of(observed: pd.Series, simulated: pd.Series, limits: xr.Dataset | None = None) -> dict:
    scores = hg.scores.score(observed, simulated[observed.index])
    row = {name: scores[name] for name in ("nse", "kge", "pbias")}
    if limits is not None:
        row |= coverage(observed, limits["lower"].to_series(), limits["upper"].to_series())
    return row


def ungauged_scores(forcing: xr.Dataset, observed: pd.Series) -> dict[str, dict]:
    models = [kind().fit(forcing) for kind in (Regional, Hybrid, Ensemble)]
    return {
        model.kind: scores_of(observed, model.predict(forcing).to_series(), model.interval(forcing))
        for model in models
    }


def gauged_scores(forcing: xr.Dataset, flow: pd.Series, split: Split) -> dict[str, dict]:
    """The members are read from the ensemble, which saves fitting each twice."""
    observed = flow[split.covers("test", flow.index)]
    started = time.process_time()
    model = Ensemble().fit(forcing, flow, split)
    seconds = time.process_time() - started
    own = scores_of(observed, model.predict(forcing).to_series(), model.interval(forcing))
    rows = {"ensemble": own | {"cpu_s": seconds}}
    members_mm = model._state.neural_flows(forcing).at_gauges_mm[0]
    members_mm["hybrid"] = model._state.hybrid.member_flows_mm(forcing).mean(axis=0)[:, 0]
    for kind in ("regional", "hybrid"):
        flow_m3s = members_mm[kind] * forcing["area_km2"].item() / 86.4
        rows[kind] = scores_of(observed, pd.Series(flow_m3s, flow.index))
    return rows


def score_basin(country: str, basin: str, years: int, path: Path) -> None:
    periods = COUNTRIES[country]
    with warnings.catch_warnings(action="ignore", category=hg.HydrogeoWarning):
        forcing, flow = forcing_and_flow(country, basin)
        observed = flow[slice(*periods.test)]
        if not years:
            rows = ungauged_scores(forcing, observed)
        else:
            split = periods.split(years)
            try:
                rows = gauged_scores(forcing, flow, split)
            except hg.InputError as error:
                rows = {"ensemble": {"nse": np.nan, "refused": str(error)}}
            if country == "brazil":
                rows[GR4J_FACTOR] = scores_of(observed, gr4j_with_rain_factor(forcing, flow, split))
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    with replacing(path) as partial:
        table.assign(country=country, basin=basin, years=years).to_csv(partial)


def cases(most: int | None, most_short: int | None) -> list[tuple[str, str, int]]:
    """All run with no record. Brazil's, and those with published scores, also run with one."""
    found = [(country, basin, 0) for country in COUNTRIES for basin in unseen_basins(country)]
    published = published_nse().index
    gauged = {
        "brazil": unseen_basins("brazil")[:most],
        "us": [basin for basin in unseen_basins("us") if basin in published][:most],
    }
    for country, basins in gauged.items():
        found += [(country, basin, COUNTRIES[country].record_years) for basin in basins]
        found += [(country, basin, years) for basin in basins[:most_short] for years in SHORT_YEARS]
    return found


def summary(scores: pd.DataFrame) -> pd.DataFrame:
    by_case = scores.assign(volume_error=scores["pbias"].abs()).groupby(
        ["country", "years", "model"]
    )
    return by_case.agg(
        basins=("nse", "count"),
        nse=("nse", "median"),
        tenth=("nse", lambda nse: nse.quantile(0.1)),
        worst=("nse", "min"),
        kge=("kge", "median"),
        pbias=("pbias", "median"),
        volume_error=("volume_error", "median"),
        coverage=("coverage", "mean"),
        flood_coverage=("flood_coverage", "mean"),
    )


def beside_published(scores: pd.DataFrame) -> pd.DataFrame:
    """The NSE by (basin, model), on the US basins that every model has."""
    ours = scores.query("country == 'us' and model == 'ensemble'")
    nse = ours.pivot(index="basin", columns="years", values="nse")
    names = {COUNTRIES["us"].record_years: "Ensemble", 0: "Ensemble, with no flow record"}
    return nse[list(names)].rename(columns=names).join(published_nse()).dropna()


def draw(nse: pd.DataFrame, path: Path) -> None:
    figure = Figure((7, 4.4), layout="constrained")
    axes = figure.subplots()
    for name, values in nse.items():
        is_ours = name not in PUBLISHED.values()
        style = {"color": "black", "linewidth": 2.2} if is_ours else {"linewidth": 1.1}
        dashes = "--" if "no flow" in name else "-"
        axes.ecdf(values, label=f"{name}: {values.median():.2f}", linestyle=dashes, **style)
    axes.set(xlim=(0, 1), xlabel="NSE, October 1989 to September 1999")
    axes.set(ylabel="Share of the basins below", title=f"{len(nse)} unseen CAMELS basins")
    axes.legend(title="Median", frameon=False, alignment="left")
    axes.grid(alpha=0.25)
    figure.savefig(path, dpi=110)


def report(scores: pd.DataFrame, out: Path) -> None:
    scores.to_csv(out / "scores.csv", index=False)
    print(summary(scores).round(3).to_string())
    if "refused" in scores:
        print(scores.dropna(subset="refused")[["basin", "years", "refused"]].to_string())
    for country, rows in scores.query("country in ('us', 'brazil')").groupby("country"):
        nse = rows.pivot(index="basin", columns=["model", "years"], values="nse").dropna()
        print(f"\nBy years of record, on {len(nse)} basins of {country}:")
        print(nse.median().unstack().round(3).to_string())
        if GR4J_FACTOR in nse:
            gains = (nse["ensemble"] - nse[GR4J_FACTOR]).dropna(axis=1)
            print(f"Median gain over {GR4J_FACTOR}: {gains.median().round(3).to_dict()}")
    nse = beside_published(scores)
    won = nse.lt(nse["Ensemble"], axis=0).mean()
    print(f"\nOn the {len(nse)} basins with published scores:")
    print(pd.DataFrame({"median": nse.median(), "worst": nse.min(), "beaten": won}).round(3))
    seconds = scores.query("country == 'us' and years == years.max()")["cpu_s"]
    print(f"\nCPU seconds of a fit: median {seconds.median():.1f}, most {seconds.max():.1f}")
    draw(nse, out / "nse.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--basins", type=int, help="the most of each country to fit")
    parser.add_argument("--short", type=int, help="the most to fit on short records too")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--scheduler", help="of a cluster that sees the data and OUT")
    given = parser.parse_args()
    out = given.out.resolve()
    paths = {
        case: out / "basins" / f"{'_'.join(map(str, case))}.csv"
        for case in cases(given.basins, given.short)
    }
    tasks = [dask.delayed(score_basin)(*c, path) for c, path in paths.items() if not path.exists()]
    print(f"{len(tasks)} of {len(paths)} cases to run", flush=True)
    if given.scheduler:
        with Client(given.scheduler):
            dask.compute(*tasks)
    else:
        scheduler = "processes" if given.workers > 1 else "synchronous"
        dask.compute(*tasks, scheduler=scheduler, num_workers=given.workers)
    report(pd.concat(pd.read_csv(path, dtype={"basin": str}) for path in paths.values()), out)


if __name__ == "__main__":
    main()
