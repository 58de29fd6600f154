"""Whether a river's gauges and inflows can be true beside one another and beside the rain."""

import pandas as pd
import xarray as xr

from hydrogeo.core.errors import listing, warn
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.timestep import time_step
from hydrogeo.forcing.river import INFLOW_M3S, flow_at_sites, river_of
from hydrogeo.river.nodes import Gauge

_LEAST_COMMON_DAYS = 180
_LEAST_SHARE_OF_UPSTREAM = 0.95  # rating curves disagree by a few percent


def warn_of_lost_water(forcing: xr.Dataset, flow: xr.DataArray) -> None:
    """Name each gauge that carries less than the gauges next above it, on their common days."""
    river, flows_m3s = river_of(forcing), flow_at_sites(forcing, flow)
    above: dict[str, list[str]] = {}
    for site, below in river.next_sites([*river.gauges, *river.inflows]).items():
        if isinstance(below, Gauge):  # a dam may keep or divert water
            above.setdefault(below.id, []).append(site.id)

    findings = []
    for name, uppers in above.items():
        # A gauge with a short record must not hide the others, so each is also compared alone.
        for group in [uppers, *([upper] for upper in uppers)]:
            common_m3s = flows_m3s[[name, *group]].dropna()
            own_m3s, upstream_m3s = common_m3s[name].mean(), common_m3s[group].mean().sum()
            if (
                len(common_m3s) >= time_step(forcing).steps_in(_LEAST_COMMON_DAYS)
                and own_m3s < _LEAST_SHARE_OF_UPSTREAM * upstream_m3s
            ):
                findings.append(
                    message(
                        "{gauge} has {own_m3s:,.3g} m³/s, and {upstream} {upstream_m3s:,.3g}",
                        gauge=name,
                        own_m3s=own_m3s,
                        upstream=" + ".join(group),
                        upstream_m3s=upstream_m3s,
                    )
                )
                break
    if findings:
        warn(
            "A gauge carries less water than those upstream of it: {findings}. Check their units, "
            "coordinates and rating curves. If water is diverted between them, list the lower one "
            "under inflows in [network].",
            findings=listing(findings),
            severity=Severity.GRAVE,
        )


def warn_of_inflow_gaps(forcing: xr.Dataset) -> None:
    """Count the days on which normals stand in for a measured inflow."""
    if not (ids := [inflow.id for inflow in river_of(forcing).inflows]):
        return
    gaps = pd.Series(forcing[INFLOW_M3S].isnull().sum("time").values, ids)
    if gaps.any():
        is_mostly_absent = gaps.max() > forcing.sizes["time"] / 2
        warn(
            "These inflows lack flow on so many dates: {inflows}. The month's normal stands in, "
            "and the flow below them is in doubt then. Give their flow for those dates.",
            inflows=listing(
                message("{name} ({days:,})", name=name, days=days)
                for name, days in gaps[gaps > 0].items()
            ),
            severity=Severity.GRAVE if is_mostly_absent else Severity.DOUBT,
        )
