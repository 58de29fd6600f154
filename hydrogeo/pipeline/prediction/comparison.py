"""A prediction's simulations beside the flow that was given, and a scenario beside its baseline."""

import pandas as pd

from hydrogeo.pipeline.tables import stacked
from hydrogeo.scores.metrics import coverage, score


def scores_of(hydrographs: pd.DataFrame, intervals: pd.DataFrame | None) -> pd.DataFrame | None:
    """Return a row for each simulation; None if no flow was observed."""
    flows = hydrographs.set_index("date")
    observed = flows.pop("observed")
    if not observed.count():
        return None
    rows = []
    for name in flows:
        row = {"model": name, **score(observed, flows[name])}
        if intervals is not None and len(own := intervals[intervals["model"] == name]):
            limits = own.set_index("date")
            row |= coverage(observed, limits["lower"], limits["upper"])
        rows.append(row)
    return pd.DataFrame(rows)


def change_by_month(baseline: pd.DataFrame, scenario: pd.DataFrame) -> pd.DataFrame | None:
    """Return each model's mean flow in each month of the year, without and with the change."""
    months = baseline["date"].dt.month.rename("month")
    tables = {}
    for name in baseline.columns.drop(["date", "observed"]):
        both = pd.DataFrame({"baseline_m3s": baseline[name], "scenario_m3s": scenario[name]})
        means = both.groupby(months).mean()
        ratio = means["scenario_m3s"] / means["baseline_m3s"].where(means["baseline_m3s"] > 0)
        tables[name] = means.assign(change_pct=100 * (ratio - 1)).reset_index()
    return stacked(tables)
