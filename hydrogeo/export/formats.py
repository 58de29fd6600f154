"""The formats that a run can be exported to."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hydrogeo.core.timestep import TimeStep
from hydrogeo.export import airgr, cubes, hms, minerve, neuralhydrology, raven, swat, wflow
from hydrogeo.export.source import Source


@dataclass(frozen=True)
class Format:
    """A target's name, the function that fills an empty folder for it, and what that accepts."""

    title: str
    write: Callable[[Source, Path], None]
    steps: tuple[TimeStep, ...] = tuple(TimeStep)
    takes_onto: bool = False


FORMATS = {
    "swatplus": Format("SWAT+", swat.write_swatplus, (TimeStep.DAY,), takes_onto=True),
    "swat2012": Format("SWAT2012", swat.write_swat2012, (TimeStep.DAY,), takes_onto=True),
    "raven": Format("Raven", raven.write, (TimeStep.HOUR, TimeStep.DAY)),
    "wflow": Format("wflow", wflow.write, (TimeStep.HOUR, TimeStep.DAY), takes_onto=True),
    "hms": Format("HEC-HMS", hms.write),
    "minerve": Format("RS MINERVE", minerve.write, takes_onto=True),
    "neuralhydrology": Format(
        "neuralhydrology", neuralhydrology.write, (TimeStep.HOUR, TimeStep.DAY)
    ),
    "airgr": Format("airGR", airgr.write),
    "geotiff": Format("GeoTIFF", cubes.write_geotiff),
    "zarr": Format("Zarr", cubes.write_zarr),
}
