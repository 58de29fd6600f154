"""Warnings about the dates on which nothing is known."""

import xarray as xr

from hydrogeo.core.errors import warn
from hydrogeo.core.messages import Severity, capitalised, message
from hydrogeo.core.timestep import time_step
from hydrogeo.forcing.build import basin_mean
from hydrogeo.stations.variables import VARIABLES


def warn_of_gaps(gauges: xr.DataArray | None, forcing: xr.Dataset | None) -> None:
    """Count the dates with no rain, no temperature or no PET."""
    rain = None if gauges is None else gauges.max("station")
    if forcing is not None:
        rain = basin_mean(forcing["pr"])
    if rain is not None and (count := int(rain.isnull().sum())):
        steps = time_step(rain).counted(count)
        cause = message("No rain gauge reported")
        warn(
            "{cause} on {steps}, so their rain is missing. Models cross such gaps on "
            "monthly normals, and are not scored in or just after them.",
            cause=message("The product has no value") if gauges is None else cause,
            steps=steps,
        )
    for name in ("tas", "pet"):
        if forcing is not None and name in forcing and (count := _gap_count(forcing, name)):
            warn(
                "{variable} is missing on {count:,} dates. Models use the month's normal there.",
                variable=capitalised(VARIABLES[name].label),
                count=count,
                severity=Severity.NOTE,
            )


def _gap_count(forcing: xr.Dataset, name: str) -> int:
    return int(basin_mean(forcing[name]).isnull().sum())
