"""A synthetic river network of any size, with three gauges."""

import numpy as np
import pandas as pd
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.river import hrus_above
from hydrogeo.samples import Split

AREA_KM2 = 5000


def synthetic_river(
    subbasins: int, years: int, step: TimeStep = TimeStep.DAY
) -> tuple[xr.Dataset, xr.DataArray, Split]:
    """Sub-basins in a binary tree, whose flow is GR4J's. By hours, a day's rain falls in six."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2000", f"{2000 + years}", inclusive="left")
    storms_mm = rng.gamma(0.8, 14, (len(days), 1)) * (rng.random((len(days), 1)) < 0.3)
    rain_mm = storms_mm * rng.uniform(0.6, 1.4, (len(days), subbasins))
    numbers = np.arange(1, subbasins + 1)
    gauged = numbers[:3]
    coords = {
        "area_km2": ("hru", np.full(subbasins, AREA_KM2 / subbasins)),
        "slope_pct": ("hru", rng.uniform(5, 20, subbasins)),
        "hru_subbasin": ("hru", numbers),
        "downstream": ("subbasin", numbers // 2),
        "reach_km": ("subbasin", np.full(subbasins, np.sqrt(AREA_KM2 / subbasins))),
        "reach_slope": ("subbasin", rng.uniform(0.001, 0.01, subbasins)),
        "site_subbasin": ("site", gauged),
        "site_id": ("site", gauged.astype(str)),
        "site_role": ("site", ["gauge"] * gauged.size),
    }
    network = xr.Dataset(coords=coords)
    flows_m3s = []
    for number in gauged:
        is_above = hrus_above(network, number - 1)
        flow_mm = hg.models.run_gr4j(
            rain_mm[:, is_above].mean(axis=1), np.full(len(days), 2.5), [250, 0, 60, 2]
        )
        flows_m3s.append(flow_mm * AREA_KM2 * is_above.mean() / 86.4)

    count = step.steps_in(1)
    time = pd.date_range(days[0], periods=count * len(days), freq=step.frequency)
    is_wet = np.arange(count) < 6
    rain_mm = np.kron(rain_mm, (is_wet / is_wet.sum())[:, None])
    weather = {"pr": rain_mm, "pet": np.full_like(rain_mm, 2.5 / count)}
    forcing = network.assign({name: (("time", "hru"), each) for name, each in weather.items()})
    flow = xr.DataArray(
        np.repeat(flows_m3s, count, axis=1).T, {"time": time, "station": gauged.astype(str)}
    )
    edges = [days[int(share * (len(days) - 1))] for share in (0, 0.6, 0.8, 1)]
    split = Split(*((edges[n] + pd.Timedelta(days=1), edges[n + 1]) for n in range(3)))
    return forcing.assign_coords(time=time), flow, split
