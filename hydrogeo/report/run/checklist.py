"""What to distrust in a run: its warnings, and rules of thumb for its lead simulation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from hydrogeo.core.messages import Message, Severity, joined, message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.report.document import Block, Bullets, Section, Warnings, severity_of
from hydrogeo.report.layout import folded_notes
from hydrogeo.report.run.contents import Contents

_LEAST_TRAINING_YEARS = 5
_MOST_NSE_DROP = 0.15
_MOST_VOLUME_ERROR_PCT = 10
_MOST_PEAK_ERROR_PCT = 20
_MOST_FLOOD_OVER_TRAINING = 1.1
_LOW_FLOW_FACTOR = 2
_NEGLIGIBLE_SHARE_OF_MEAN_FLOW = 0.005
_COVERAGE_MARGIN = 0.05
_FLOOD_COVERAGE_MARGIN = 0.15
_MOST_RAIN_CORRECTION = 0.25
_MOST_NETWORK_SHARE = 0.1
_MOST_EXCHANGE_SHARE = 0.25


@dataclass(frozen=True)
class _Check:
    """A finding, whether it is as it should be, and what follows if it is not."""

    is_sound: bool
    finding: Message
    advice: Message


def doubts(contents: Contents, warnings: Sequence[str]) -> Iterator[Block]:
    """The grave warnings, the failed checks and the other warnings; then, folded, the rest."""
    checks = _checks(contents)
    passed = [check.finding for check in checks if check.is_sound]
    advice: dict[str, str] = {
        joined([contents.lead, check.finding], ": "): check.advice
        for check in checks
        if not check.is_sound
    }
    serious = [text for text in (*advice, *warnings) if severity_of(text) > Severity.NOTE]
    serious.sort(key=severity_of, reverse=True)
    yield Warnings(serious, advice) if serious else message("No check found anything to doubt.")
    yield from folded_notes(warnings)
    if passed:
        title = message(
            "Checks that {model} passed: {count}", model=contents.lead, count=len(passed)
        )
        yield Section(title, [Bullets(passed)], fold="closed")


def _checks(contents: Contents) -> list[_Check]:
    """The checks of a run's lead simulation; none if it has no simulation."""
    name = contents.lead
    if name is None or contents.is_ungauged:
        return []
    train = contents.scores("simulation", "train").set_index("model").loc[name]
    tests = contents.scores("simulation", "test").set_index("model")
    checks = [
        *_against_baseline(name, tests, contents),
        *_of_scores(train, tests.loc[name], contents.step),
        *_of_flows(name, contents),
    ]
    if (limits := contents.rows_of("intervals", name)) is not None:
        checks += _of_interval(tests.loc[name], limits["level"].iloc[0])
    if (balance := contents.rows_of("water_balance", name)) is not None:
        checks += _of_balance(balance.iloc[-1])
    return checks


def _against_baseline(name: str, tests: pd.DataFrame, contents: Contents) -> Iterator[_Check]:
    baselines = [each for each in contents.baselines if each in tests.index]
    if not baselines or name in baselines:
        return
    best = tests["nse"][baselines].sort_values(ascending=False).index[0]
    yield _Check(
        tests["nse"][name] >= tests["nse"][best],
        message(
            "Its test NSE is {nse:.2f}, and that of {baseline} {baseline_nse:.2f}.",
            nse=tests["nse"][name],
            baseline=type(contents.models[best]).__name__,
            baseline_nse=tests["nse"][best],
        ),
        message("The simpler model did better here."),
    )


def _of_scores(train: pd.Series, test: pd.Series, step: TimeStep) -> Iterator[_Check]:
    yield _Check(
        train["nse"] - test["nse"] <= _MOST_NSE_DROP,
        message(
            "Its NSE goes from {train:.2f} in training to {test:.2f} in the test.",
            train=train["nse"],
            test=test["nse"],
        ),
        message("The basin or its records may have changed between the periods."),
    )
    yield _Check(
        abs(test["pbias"]) <= _MOST_VOLUME_ERROR_PCT,
        message("The test period's volume is off by {error_pct:+.0f}%.", error_pct=test["pbias"]),
        message("Do not use it for water supply without a correction."),
    )
    if pd.notna(test["peak_error_pct"]):
        yield _Check(
            test["peak_error_pct"] <= _MOST_PEAK_ERROR_PCT,
            message(
                "The median error of the test's annual peaks is {error_pct:.0f}%.",
                error_pct=test["peak_error_pct"],
            ),
            message("Do not size works from single peaks."),
        )
    years = train["n"] / step.per_year
    yield _Check(
        years >= _LEAST_TRAINING_YEARS,
        message("It was trained on {years:.1f} years of flow.", years=years),
        message("That is too few to have seen wet and dry years."),
    )


def _of_flows(name: str, contents: Contents) -> Iterator[_Check]:
    tested = contents.tested_flows
    if contents.split is None or tested.empty:
        return
    flows = contents.tables["hydrographs"]
    train_peak_m3s = flows["observed"][contents.split.covers("train", flows["date"])].max()
    test_peak_m3s = tested["observed"].max()
    yield _Check(
        test_peak_m3s <= _MOST_FLOOD_OVER_TRAINING * train_peak_m3s,
        message(
            "The largest flow is {train_m3s:,.1f} m³/s in training, "
            "and {test_m3s:,.1f} in the test.",
            train_m3s=train_peak_m3s,
            test_m3s=test_peak_m3s,
        ),
        message("The largest floods are extrapolated."),
    )
    observed_q90_m3s = tested["observed"].quantile(0.1)
    simulated_q90_m3s = tested[name].quantile(0.1)
    negligible_m3s = _NEGLIGIBLE_SHARE_OF_MEAN_FLOW * tested["observed"].mean()
    lowest_m3s = observed_q90_m3s / _LOW_FLOW_FACTOR - negligible_m3s
    highest_m3s = observed_q90_m3s * _LOW_FLOW_FACTOR + negligible_m3s
    yield _Check(
        lowest_m3s <= simulated_q90_m3s <= highest_m3s,
        message(
            "The flow exceeded in 90% of the test period is {simulated_m3s:.3g} m³/s, "
            "against {observed_m3s:.3g} observed.",
            simulated_m3s=simulated_q90_m3s,
            observed_m3s=observed_q90_m3s,
        ),
        message("Do not use it for droughts or ecological flows."),
    )


def _of_interval(test: pd.Series, level: float) -> Iterator[_Check]:
    yield _Check(
        abs(test["coverage"] - level) <= _COVERAGE_MARGIN,
        message(
            "The {level:.0%} interval holds {share:.0%} of the test period.",
            level=level,
            share=test["coverage"],
        ),
        message("Its width does not suit these years."),
    )
    yield _Check(
        test["flood_coverage"] >= level - _FLOOD_COVERAGE_MARGIN,
        message(
            "It holds {share:.0%} of the highest 5% of the flows.", share=test["flood_coverage"]
        ),
        message("It is too narrow in floods."),
    )


def _of_balance(basin: pd.Series) -> Iterator[_Check]:
    stores_flow_mm = max(basin["stores_flow_mm"], 1e-9)
    rain_factor = basin["pr_mm"] / max(basin["pr_mm"] - basin["rain_correction_mm"], 1e-9)
    yield _Check(
        abs(rain_factor - 1) <= _MOST_RAIN_CORRECTION,
        message("It multiplies the rain by {factor:.2f}.", factor=rain_factor),
        message("Look for biased rain, a wrong area, or water that is brought in."),
    )
    if network_share := basin["network_mm"] / stores_flow_mm:
        yield _Check(
            abs(network_share) <= _MOST_NETWORK_SHARE,
            message(
                "The neural network changes the stores' volume by {share:+z.1%}.",
                share=network_share,
            ),
            message("That water comes from no store, so read the balance with care."),
        )
    exchange_share = basin["exchange_mm"] / stores_flow_mm
    yield _Check(
        abs(exchange_share) <= _MOST_EXCHANGE_SHARE,
        message(
            "Exchange with the outside makes {share:+z.0%} of the stores' flow.",
            share=exchange_share,
        ),
        message("Look for biased rain, a wrong area, a diversion or a leaky aquifer."),
    )
