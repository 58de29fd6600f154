"""Models on synthetic months."""

import numpy as np
import pytest

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.steps import spread_over_days, with_longer_step
from tests.synthetic import SPLIT


@pytest.fixture
def months(forcing):
    return with_longer_step(forcing, TimeStep.MONTH)


def test_a_months_days_are_the_true_ones_or_else_add_up_to_it(forcing, months):
    weather = {name: months[name].values for name in ("pr", "tas")}
    for name, by_day in spread_over_days(months, weather).items():
        np.testing.assert_allclose(by_day, forcing[name], atol=1e-9)
    guessed = forcing["pr"].copy(data=spread_over_days(months[["pr"]], weather)["pr"])
    np.testing.assert_allclose(guessed.resample(time="MS").sum(), months["pr"])


def test_gr2m_gives_months_their_true_lengths(months):
    flow_mm = hg.models.GR2M()._run(
        *(hg.basin_mean(months[n]).values for n in ("pr", "pet")), [300, 0.9]
    )
    flow = months["pr"][:, 0].copy(data=flow_mm / months["time"].dt.days_in_month.values)
    model = hg.models.GR2M().fit(months, flow, SPLIT)
    np.testing.assert_allclose(model.predict(months), flow, rtol=2e-3)


def test_the_hybrid_learns_daily_flow_from_a_monthly_record(forcing, flow, months, tmp_path):
    hg.models.Hybrid(members=2).fit(forcing, flow.resample(time="MS").mean(), SPLIT).save(tmp_path)
    model = hg.models.load_model(tmp_path)
    by_day = model.predict(forcing)
    np.testing.assert_allclose(by_day.resample(time="MS").mean(), model.predict(months))
    assert hg.scores.score(flow[-730:], by_day[-730:])["nse"] > 0.7
    balance = model.water_balance(months)
    closure = balance["pr"] - balance["evaporation"] - balance["runoff"] - balance["storage_change"]
    assert abs(closure).max() < 1e-8


def test_the_ensemble_runs_on_monthly_totals_with_and_without_flow(forcing, flow, months):
    totals, by_month = months[["pr", "pet", "tas"]], flow.resample(time="MS").mean()
    with ignoring_warnings():
        ungauged = hg.models.Ensemble().predict(totals)
        from_days = hg.models.Ensemble().predict(forcing)
        gauged = hg.models.Ensemble().fit(totals, by_month, SPLIT).predict(totals)
    assert float(ungauged.mean()) == pytest.approx(float(from_days.mean()), rel=0.2)
    assert hg.scores.score(by_month[-24:], gauged[-24:])["nse"] > 0.7


def test_a_model_fitted_by_days_refuses_months(forcing, flow, months):
    model = hg.models.MLP(restarts=1, ensemble=1).fit(forcing, flow, SPLIT)
    with pytest.raises(hg.InputError, match="fitted by day, and this forcing is by month"):
        model.predict(months)
