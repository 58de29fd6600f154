"""What a run's report says of its river: its map, and the flows and scores at its sites."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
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
from hydrogeo.models.declared import routes_runoff
from hydrogeo.report import terms
from hydrogeo.report.charts import around
from hydrogeo.report.document import Block, Column, Picture, Section
from hydrogeo.report.layout import csv_table
from hydrogeo.runs.run import Run
from hydrogeo.samples import daily
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.maps import BaseMap
from hydrogeo.terrain.network.sites import GAUGE, INFLOW, POINT

_ROLES = {GAUGE: message("gauge"), POINT: message("point"), INFLOW: message("inflow")}

_MARKERS = {GAUGE: "o", POINT: "D", INFLOW: "s"}
_WIDEST_PT, _NARROWEST_PT = 5.5, 0.6
_MOST_PANELS = 12
_SITES = {
    "id": terms.SITE,
    "role": Column(message("Role"), words=_ROLES),
    "area_km2": Column(message("Area (km²)"), 1),
    "mean_m3s": Column(message("Mean flow (m³/s)"), 2),
    "q95_m3s": Column(message("Q95 (m³/s)"), 2),
    "largest_m3s": Column(message("Largest flow (m³/s)"), 1),
    "nse": Column(message("Test NSE"), 2),
    "kge": Column(message("Test KGE"), 2),
    "pbias": Column(message("Volume error (%)"), 0),
    "coverage": terms.COVERAGE,
}
_LEFT_OUT = {
    "site": Column(message("Gauge"), words={}),
    "area_km2": Column(message("Area (km²)"), 1),
    "area": Column(message("Outlet's flow, scaled by area"), 2),
    "outlet-model": Column(message("Outlet's hybrid, on this basin's weather"), 2),
    "left-out": Column(message("Network, without this gauge"), 2),
    "calibrated": Column(message("Network, with it"), 2),
    "pbias": Column(message("Volume error without it (%)"), 0),
    "coverage": Column(message("In the interval without it"), 2),
}


@dataclass(frozen=True)
class AlongRiver:
    """One model's results along the river. Flows are in m³/s, by (date, site)."""

    model: str
    is_routed: bool
    sites: pd.DataFrame  # with the mean flow and its limits, and the test scores of the gauges
    left_out: pd.DataFrame | None  # the test NSE by gauge and by way
    mean_by_subbasin_m3s: np.ndarray
    observed: pd.DataFrame
    flows: dict[str, pd.DataFrame]  # "flow", and any of "lower", "upper" and "left_out"
    test_days: pd.DatetimeIndex


def results_along_river(run: Run) -> AlongRiver | None:
    """Read the results of the default model, if the run's river has sites of its own."""
    name = run.default_model
    if name is None or run.forcing is None or not run.has(f"network/{name}.nc"):
        return None
    by_site = run.flows().reset_coords()
    flows = {str(key): values.to_pandas() for key, values in by_site.items()}
    if run.has(f"network/left_out/{name}.csv"):
        flows["left_out"] = run.table(f"network/left_out/{name}").set_index("date")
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
    return AlongRiver(
        model=name,
        is_routed=routes_runoff(run.model(name)),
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


def river_blocks(hrus: HRUs | None, river: AlongRiver | None) -> Iterator[Block]:
    """The river's map, its sites, the test of its ungauged points, and a flood at each site."""
    if river is None or hrus is None:
        return
    count = len(river.mean_by_subbasin_m3s)
    if river.is_routed:
        yield message(
            "{model} routes the runoff of {count} sub-basins along their reaches. The folder "
            "network/ has its flow and its interval at every site and sub-basin.",
            model=river.model,
            count=count,
        )
    else:
        yield message(
            "The flow of {model} at the outlet is shared among {count} sub-basins, by their area, "
            "their rain and the volumes at the gauges. The folder network/ has it at every site.",
            model=river.model,
            count=count,
        )
    caption = message(
        "Each reach is drawn by its mean flow, and each gauge has its NSE in the test period."
    )
    yield Picture("river", caption, partial(_river_map, hrus, river))
    yield csv_table("sites", river.sites, _SITES)
    if river.left_out is None:
        yield message(
            "No gauge was left out, so nothing here tests the flow at points with no gauge."
        )
    else:
        method = message(
            "Each gauge was left out in turn, and the model calibrated on the others. The table "
            "gives the test NSE at that gauge, beside two usual ways that need only the outlet's "
            "record. The interval at a point with no gauge comes from these errors, in the train "
            "and validation periods."
        )
        table = csv_table("left_out", river.left_out, _LEFT_OUT)
        yield Section(message("How good is the flow where there is no gauge?"), [method, table])
    caption = message("Around a large flood, at each site.")
    yield Picture("sites", caption, partial(_site_hydrographs, river))


def _river_map(hrus: HRUs, river: AlongRiver) -> Figure:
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
                frame.axes.scatter(
                    own.x, own.y, 45, colour, label=translated(_ROLES[role]), **style
                )
            )
    frame.figure.legend(
        handles=keys, loc="outside lower center", ncols=len(keys), fontsize=8, columnspacing=1
    )
    return frame.finish()


def _site_hydrographs(river: AlongRiver) -> Figure:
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
    model_colour, left_out_colour = SERIES_COLOURS[:2]
    for axes, site in zip(panels, shown.itertuples(), strict=False):
        own = {
            key: table[site.id][season] for key, table in river.flows.items() if site.id in table
        }
        if "lower" in own:
            band = own["lower"].index, own["lower"], own["upper"]
            axes.fill_between(*band, color=model_colour, alpha=0.2, lw=0, label=say("interval"))
        if site.id in river.observed:
            axes.plot(
                river.observed[site.id][season], color=INK, linewidth=1.1, label=say("observed")
            )
        axes.plot(own["flow"], color=model_colour, linewidth=1, label=river.model)
        if "left_out" in own:
            label = say("without this gauge")
            axes.plot(own["left_out"], color=left_out_colour, linewidth=0.8, label=label)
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
