"""Every simulation's flows add up along random synthetic rivers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo import models
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.river import hrus_above, river_of, with_inflows
from hydrogeo.forcing.steps import with_longer_step
from hydrogeo.models.declared import runs_ungauged, steps_of
from hydrogeo.models.registry import MODELS
from hydrogeo.river.routing import route
from hydrogeo.samples import Split

pytestmark = pytest.mark.filterwarnings("ignore::hydrogeo.HydrogeoWarning")

AREA_KM2 = 864  # so that 1 mm a day is 10 m³/s
SIMULATIONS = [kind for kind in MODELS if kind.task == "simulation"]
QUICK = {
    models.Ensemble: {"leave_one_out": False},
    models.Hybrid: {"members": 2, "leave_one_out": False},
    models.LSTMSimulation: {"epochs": 1, "hidden": 4},
    **{kind: {"restarts": 1, "epochs": 5} for kind in (models.NARX, models.MLP, models.Elman)},
}


def random_river(seed, step, has_dam):
    """Return the forcing, the flow and the periods of a tree of 4 to 7 sub-basins, each a site."""
    rng = np.random.default_rng(seed)
    count, years = rng.integers(4, 8), 12 if step == TimeStep.MONTH else 4
    days = pd.date_range("2000", f"{2000 + years}", inclusive="left")
    storms_mm = rng.gamma(0.8, 14, (len(days), 1)) * (rng.random((len(days), 1)) < 0.3)
    rain_mm = storms_mm * rng.uniform(0.3, 1.7, (len(days), count))
    pet_mm = np.full_like(rain_mm, 2.5)
    roles = ["gauge", "gauge", *["point"] * (count - 3), "inflow" if has_dam else "gauge"]
    ids, numbers = [f"site {n}" for n in range(count)], np.arange(1, count + 1)
    forcing = xr.Dataset(
        {"pr": (("time", "hru"), rain_mm), "pet": (("time", "hru"), pet_mm)},
        {
            "time": days,
            "area_km2": ("hru", AREA_KM2 * rng.dirichlet(np.full(count, 2))),
            "slope_pct": ("hru", rng.uniform(2, 30, count)),
            "hru_subbasin": ("hru", numbers),
            "downstream": ("subbasin", np.r_[0, rng.integers(1, numbers[1:])]),
            "reach_km": ("subbasin", 10 ** rng.uniform(0, 2.3, count)),
            "reach_slope": ("subbasin", 10 ** rng.uniform(-3.5, -1.5, count)),
            "site_id": ("site", ids),
            "site_subbasin": ("site", numbers),
            "site_role": ("site", roles),
        },
    )
    own_mm = [
        hg.models.run_gr4j(rain, pet_mm[:, 0], [rng.uniform(100, 600), 0, 60, 2])
        for rain in rain_mm.T
    ]
    own_m3s = np.transpose(own_mm) * forcing["area_km2"].values / 86.4
    true_m3s = np.transpose([own_m3s[:, hrus_above(forcing, n)].sum(axis=1) for n in range(count)])
    noise = rng.lognormal(0, 0.3, count)  # so that the gauges themselves do not add up
    flow = xr.DataArray(true_m3s * noise, {"time": days, "station": ids})
    if step == TimeStep.MONTH:
        forcing, flow = with_longer_step(forcing, step), flow.resample(time="MS").mean()
    if step == TimeStep.HOUR:
        hours = pd.date_range(days[0], periods=24 * len(days), freq="h")
        forcing = forcing.reindex(time=hours, method="ffill") / 24
        flow = flow.reindex(time=hours, method="ffill")
    edges = [days[int(share * (len(days) - 1))] for share in (0, 0.65, 0.9, 1)]
    split = Split(*((edges[n] + pd.Timedelta(days=1), edges[n + 1]) for n in range(3)))
    return with_inflows(forcing, flow), flow, split


def assert_water_adds_up(model, forcing):
    """At each site: its volume = those of the sites above + its ground's − what its reach holds."""
    time, river = forcing.indexes["time"], river_of(forcing)
    flow_m3s = model.predict_network(forcing)["flow"]
    days = TimeStep.of(time).days(time)
    volume_mm = days @ flow_m3s.values * 86.4 / AREA_KM2
    runoffs = model._runoffs(forcing)
    ground_mm = np.mean([days @ each.as_rates(each.depth_mm) for each in runoffs], axis=0)
    held_mm = np.mean([route(river, each).stored_mm[-1] for each in runoffs], axis=0)
    assert flow_m3s.min() >= 0
    assert ground_mm.min() > 0
    for number, role in enumerate(forcing["site_role"].values):
        above_mm = volume_mm[forcing["downstream"].values == number + 1].sum()
        if role == "inflow":
            np.testing.assert_allclose(flow_m3s[:, number], forcing["inflow"][:, 0])
        else:
            assert volume_mm[number] == pytest.approx(
                above_mm + ground_mm[number] - held_mm[number], rel=1e-9
            )
            assert volume_mm[number] > above_mm
    np.testing.assert_allclose(flow_m3s[:, 0], model.predict(forcing))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", SIMULATIONS, ids=lambda kind: kind.kind)
def test_a_calibrated_model(kind, seed):
    model = kind(**QUICK.get(kind, {}))
    steps = steps_of(model)
    step = steps[min(seed, len(steps) - 1)]
    has_dam = seed > 0 and kind is not models.Regional
    forcing, flow, split = random_river(10 * SIMULATIONS.index(kind) + seed, step, has_dam)
    assert_water_adds_up(model.fit(forcing, flow, split), forcing)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", [k for k in SIMULATIONS if runs_ungauged(k())])
def test_a_model_with_no_flow_record(kind, seed):
    has_dam = seed == 1 and kind is not models.Regional
    forcing, _, _ = random_river(seed, TimeStep.MONTH if seed == 2 else TimeStep.DAY, has_dam)
    assert_water_adds_up(kind().fit(forcing), forcing)
