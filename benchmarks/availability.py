"""Monthly flows of 75% persistence at gauges that the model never saw, against the observed ones.

python benchmarks/availability.py RUN

RUN is a river network's run with gauges left out. The baseline scales the outlet's observed flow by
area, so it serves only the gauges above the outlet.
"""

import sys

import pandas as pd

import hydrogeo as hg
from hydrogeo.analysis.availability.statistics import PERSISTENCE, flow_statistics
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.workflows.studies.sites import sites_of

PERSISTENCE_PCT = 75


def errors_pct(observed_m3s: pd.Series, estimated_m3s: pd.Series) -> pd.Series:
    """Of each calendar month, on the days that have both flows."""
    both = pd.DataFrame({"observed": observed_m3s, "estimated": estimated_m3s})
    both = both.where(both.notna().all(axis=1), axis=0)
    flows = both.apply(lambda flow: flow_statistics(flow, [PERSISTENCE_PCT], [95])["estimate"])
    flows = flows.loc[PERSISTENCE]
    return 100 * (flows["estimated"] / flows["observed"] - 1)


def main(folder: str) -> None:
    run = hg.open_run(folder)
    outlet, *inner = sites = sites_of(run, run.default_model)
    errors = {
        ("left out", site.name): errors_pct(site.observed_m3s, site.left_out_m3s)
        for site in sites
        if site.left_out_m3s is not None
    }
    for site in inner:
        if site.left_out_m3s is not None:
            errors["left out, above the outlet", site.name] = errors["left out", site.name]
            scaled_m3s = outlet.observed_m3s * site.area_km2 / outlet.area_km2
            errors["by area", site.name] = errors_pct(
                site.observed_m3s, scaled_m3s.where(site.left_out_m3s.notna())
            )
    every = pd.concat(errors, names=["way", "site"])
    for levels in (["way", "site"], ["way"]):
        sizes = every.abs().groupby(levels).agg(["median", "max"])
        print(sizes.assign(bias=every.groupby(levels).median()).round(1).to_string(), end="\n\n")


if __name__ == "__main__":
    with ignoring_warnings():
        main(sys.argv[1])
