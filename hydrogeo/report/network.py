"""The river network in a report: its map, its gauges' hydrographs and its tables."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hydrogeo.core.figures import (
    INK,
    SERIES_COLOURS,
    WATER,
    label_dates,
    new_figure,
    say,
    translated,
    written,
)
from hydrogeo.core.grid import WGS84
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.report.charts import around
from hydrogeo.runs.run import Run
from hydrogeo.samples import daily
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.maps import BaseMap
from hydrogeo.terrain.network.sites import GAUGE, INFLOW, POINT

ROLES = {GAUGE: message("gauge"), POINT: message("point"), INFLOW: message("inflow")}

_MARKERS = {GAUGE: "o", POINT: "D", INFLOW: "s"}
_WIDEST_PT, _NARROWEST_PT = 5.5, 0.6
_MOST_PANELS = 12


@dataclass(frozen=True)
class River:
    """One model's results along the river. Flows are in m³/s, by (date, site)."""

    model: str
    sites: pd.DataFrame  # with the mean flow and its limits, and the test scores of the gauges
    left_out: pd.DataFrame | None  # the test NSE by gauge and by way
    mean_by_subbasin_m3s: np.ndarray
    observed: pd.DataFrame
    flows: dict[str, pd.DataFrame]  # "flow", and any of "lower", "upper" and "left_out"
    test_days: pd.DatetimeIndex


def river_of(run: Run, preferred: str | None) -> River | None:
    """Read the results of a run's lead model, or else of its first that runs on the network."""
    names = [name for name in run.model_names if run.has(f"network/{name}.csv")]
    if not names or run.forcing is None:
        return None
    name = preferred if preferred in names else names[0]
    files = {
        "flow": name,
        "lower": f"{name}_lower",
        "upper": f"{name}_upper",
        "left_out": f"left_out/{name}",
    }
    flows = {
        key: run.table(f"network/{file}").set_index("date")
        for key, file in files.items()
        if run.has(f"network/{file}.csv")
    }
    is_settled = daily.settled(run.forcing)
    sites = run.table("network/sites").set_index("id")
    settled = flows["flow"][is_settled]
    sites = sites.assign(
        mean_m3s=settled.mean(), q95_m3s=settled.quantile(0.05), largest_m3s=settled.max()
    )
    if run.has("network/metrics.csv"):
        scores = run.table("network/metrics").query("model == @name and period == 'test'")
        sites = sites.join(scores.set_index("site").filter(["nse", "kge", "pbias", "coverage"]))
    dates = flows["flow"].index
    by_subbasin: xr.DataArray = run.subbasin_flows(name)["flow"]
    return River(
        model=name,
        sites=sites.reset_index(),
        left_out=_left_out_table(run, name, sites),
        mean_by_subbasin_m3s=by_subbasin[is_settled].mean("time").values,
        observed=run.table("network/observed").set_index("date")
        if run.has("network/observed.csv")
        else pd.DataFrame(),
        flows=flows,
        test_days=dates[is_settled & (run.split.covers("test", dates) if run.split else True)],
    )


def _left_out_table(run: Run, name: str, sites: pd.DataFrame) -> pd.DataFrame | None:
    if not run.has(f"network/left_out/{name}.csv"):
        return None
    rows = run.table("network/leave_one_out").query("period == 'test'")
    rows = rows[rows["model"].isna() | (rows["model"] == name)]
    own = rows[rows["way"] == "left-out"].set_index("site")
    table = own[["pbias", "coverage"]].join(rows.pivot_table("nse", "site", "way"))
    table = table.assign(area_km2=sites["area_km2"], calibrated=sites["nse"])
    return table.dropna(subset="left-out").reset_index() if "left-out" in table else None


def river_map(hrus: HRUs, river: River) -> Figure:
    """Draw each reach as wide as the root of its mean flow, and each gauge with its test NSE."""
    network = hrus.network
    assert network is not None
    frame = BaseMap(hrus.basin, margin_share=0.1, scale=1.3)
    frame.draw_relief(hrus.basin.elevation)
    frame.axes.images[-1].set_alpha(0.35)
    frame.draw_outline(network.subbasins.geometry, 0.3, "#777777")
    frame.draw_outline(hrus.basin.geometry, 0.9)

    largest_m3s = max(float(river.mean_by_subbasin_m3s.max()), 1e-9)

    def width_pt(flow_m3s: np.ndarray | float) -> np.ndarray:
        return np.maximum(_WIDEST_PT * np.sqrt(flow_m3s / largest_m3s), _NARROWEST_PT)

    lines = [np.asarray(line.coords) for line in network.reaches.to_crs(frame.crs)]
    widths = width_pt(river.mean_by_subbasin_m3s)
    frame.axes.add_collection(
        LineCollection(lines, linewidths=widths, colors=WATER, capstyle="round", zorder=4)
    )
    keys: list[Any] = [
        Line2D(
            [], [], color=WATER, linewidth=float(width_pt(flow)), label=written(f"{flow:g} m³/s")
        )
        for flow in (float(f"{share * largest_m3s:.1g}") for share in (0.05, 0.3, 0.9))
    ]

    sites = river.sites
    places = gpd.GeoSeries.from_xy(sites["lon"], sites["lat"], crs=WGS84)
    nse = sites.get("nse", pd.Series(np.nan, sites.index))
    labels = [
        name if np.isnan(value) else f"{name}\n" + written(f"NSE {value:.2f}")
        for name, value in zip(sites["id"], nse, strict=True)
    ]
    frame.draw_points(places, labels, ".")
    for colour, (role, marker) in zip(SERIES_COLOURS[1:], _MARKERS.items(), strict=False):
        own = places[sites["role"] == role].to_crs(frame.crs)
        if len(own):
            style: dict[str, Any] = {"marker": marker, "edgecolors": "white", "zorder": 5.5}
            keys.append(
                frame.axes.scatter(own.x, own.y, 45, colour, label=translated(ROLES[role]), **style)
            )
    frame.figure.legend(
        handles=keys, loc="outside lower center", ncols=len(keys), fontsize=8, columnspacing=1
    )
    return frame.finish()


def site_hydrographs(river: River) -> Figure:
    """Draw the points and the gauges around the largest flood of the test period."""
    flow_m3s = river.flows["flow"]
    peak_day = flow_m3s.loc[river.test_days].sum(axis=1).idxmax()
    season = around(peak_day, TimeStep.of(flow_m3s.index))
    sites = river.sites[river.sites["role"] != INFLOW]
    shown = (
        sites.sort_values("role", ascending=False, kind="stable").head(_MOST_PANELS).sort_index()
    )
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)
    figure = new_figure(10, 1.7 * rows + 0.6)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    keys: dict[str, Any] = {}
    for axes, site in zip(panels, shown.itertuples(), strict=False):
        own = {
            key: table[site.id][season] for key, table in river.flows.items() if site.id in table
        }
        if "lower" in own:
            band = {
                "color": SERIES_COLOURS[0],
                "alpha": 0.2,
                "linewidth": 0,
                "label": say("interval"),
            }
            axes.fill_between(own["lower"].index, own["lower"], own["upper"], **band)
        if site.id in river.observed:
            axes.plot(
                river.observed[site.id][season], color=INK, linewidth=1.1, label=say("observed")
            )
        axes.plot(own["flow"], color=SERIES_COLOURS[0], linewidth=1, label=river.model)
        if "left_out" in own:
            axes.plot(
                own["left_out"],
                color=SERIES_COLOURS[1],
                linewidth=0.8,
                label=say("without this gauge"),
            )
        axes.set_title(
            f"{site.id}, " + written(f"{site.area_km2:,.0f} km²"), loc="left", fontsize=9
        )
        axes.set(ylabel="m³/s", ylim=(0, None))
        axes.margins(x=0)
        label_dates(axes)
        keys |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    figure.legend(keys.values(), list(keys), loc="outside lower center", ncols=len(keys))
    return figure
