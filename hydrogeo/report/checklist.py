"""What to distrust: plain tests of the lead simulation."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from hydrogeo.report.contents import Contents

_LEAST_TRAINING_YEARS = 5
_MOST_VOLUME_ERROR_PCT, _MOST_PEAK_ERROR_PCT, _MOST_NSE_DROP = 10, 20, 0.15
_COVERAGE_MARGIN, _FLOOD_COVERAGE_MARGIN = 0.05, 0.15
_MOST_NETWORK_SHARE, _MOST_EXCHANGE_SHARE = 0.1, 0.25


@dataclass(frozen=True)
class Check:
    """A finding, whether it is as it should be, and what follows if it is not."""

    is_sound: bool
    finding: str
    advice: str


def checklist(contents: Contents) -> list[Check]:
    """The doubts first; none without a simulation that could be tested."""
    if (name := contents.lead) is None:
        return []
    train, test = (contents.scores("simulation", p).set_index("model") for p in ("train", "test"))
    checks = [*_of_scores(name, train.loc[name], test), *_of_flows(name, contents)]
    if (limits := contents.rows_of("intervals", name)) is not None:
        checks += _of_interval(test.loc[name], limits["level"].iloc[0])
    if (balance := contents.rows_of("water_balance", name)) is not None:
        checks += _of_balance(balance.iloc[-1])
    return sorted(checks, key=lambda check: check.is_sound)


def _of_scores(name: str, train: pd.Series, tests: pd.DataFrame) -> Iterator[Check]:
    test, years = tests.loc[name], train["n"] / 365.25
    if name != "gr4j" and "gr4j" in tests.index:
        rival = tests["nse"]["gr4j"]
        finding = f"Its test NSE is {test['nse']:.2f}, and that of GR4J {rival:.2f}."
        yield Check(test["nse"] >= rival, finding, "The simpler model did better here.")
    yield Check(
        train["nse"] - test["nse"] <= _MOST_NSE_DROP,
        f"Its NSE goes from {train['nse']:.2f} in training to {test['nse']:.2f} in the test.",
        "The basin or its records may have changed between the periods.",
    )
    yield Check(
        abs(test["pbias"]) <= _MOST_VOLUME_ERROR_PCT,
        f"The test period's volume is off by {test['pbias']:+.0f}%.",
        "Do not use it for water supply without a correction.",
    )
    if pd.notna(test["peak_error_pct"]):
        finding = f"The median error of the test's annual peaks is {test['peak_error_pct']:.0f}%."
        is_sound = test["peak_error_pct"] <= _MOST_PEAK_ERROR_PCT
        yield Check(is_sound, finding, "Do not size works from single peaks.")
    finding = f"It was trained on {years:.1f} years of flow."
    yield Check(
        years >= _LEAST_TRAINING_YEARS, finding, "That is too few to have seen wet and dry years."
    )


def _of_flows(name: str, contents: Contents) -> Iterator[Check]:
    tested, flows = contents.tested_flows, contents.tables["hydrographs"]
    if contents.split is None or tested.empty:
        return
    seen_m3s = flows["observed"][contents.split.covers("train", flows["date"])].max()
    largest_m3s = tested["observed"].max()
    yield Check(
        largest_m3s <= 1.1 * seen_m3s,
        f"The largest flow is {seen_m3s:,.1f} m³/s in training, "
        f"and {largest_m3s:,.1f} in the test.",
        "The largest floods are extrapolated.",
    )
    observed, simulated = tested[["observed", name]].quantile(0.1)
    slack_m3s = 0.005 * tested["observed"].mean()
    yield Check(
        observed / 2 - slack_m3s <= simulated <= 2 * observed + slack_m3s,
        f"The flow exceeded on 90% of test days is {simulated:.3g} m³/s, "
        f"against {observed:.3g} observed.",
        "Do not use it for droughts or ecological flows.",
    )


def _of_interval(test: pd.Series, level: float) -> Iterator[Check]:
    yield Check(
        abs(test["coverage"] - level) <= _COVERAGE_MARGIN,
        f"The {level:.0%} interval holds {test['coverage']:.0%} of the test days.",
        "Its width does not suit these years.",
    )
    yield Check(
        test["flood_coverage"] >= level - _FLOOD_COVERAGE_MARGIN,
        f"It holds {test['flood_coverage']:.0%} of the highest 5% of the flows.",
        "It is too narrow in floods.",
    )


def _of_balance(basin: pd.Series) -> Iterator[Check]:
    added, gained = basin[["network_mm", "exchange_mm"]] / max(basin["stores_flow_mm"], 1e-9)
    yield Check(
        abs(added) <= _MOST_NETWORK_SHARE,
        f"The network changes the stores' volume by {added:+z.1%}.",
        "That water comes from no store, so read the balance with care.",
    )
    yield Check(
        abs(gained) <= _MOST_EXCHANGE_SHARE,
        f"Exchange with the outside makes {gained:+z.0%} of the stores' flow.",
        "Look for biased rain, a wrong area, a diversion or a leaky aquifer.",
    )
