"""The formats that a run can be exported to."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hydrogeo.export import (
    airgr,
    geotiff,
    hms,
    minerve,
    neuralhydrology,
    raven,
    stores,
    swat2012,
    swatplus,
    wflow,
)
from hydrogeo.export.source import Source


@dataclass(frozen=True)
class Format:
    """A target's name, the function that fills an empty folder for it, and what that accepts."""

    title: str
    write: Callable[[Source, Path], None]
    takes_months: bool = False
    takes_onto: bool = False


FORMATS = {
    "swatplus": Format("SWAT+", swatplus.write, takes_onto=True),
    "swat2012": Format("SWAT2012", swat2012.write, takes_onto=True),
    "raven": Format("Raven", raven.write),
    "wflow": Format("wflow", wflow.write, takes_onto=True),
    "hms": Format("HEC-HMS", hms.write, takes_months=True),
    "minerve": Format("RS MINERVE", minerve.write, takes_months=True, takes_onto=True),
    "neuralhydrology": Format("neuralhydrology", neuralhydrology.write),
    "airgr": Format("airGR", airgr.write, takes_months=True),
    "geotiff": Format("GeoTIFF", geotiff.write, takes_months=True),
    "zarr": Format("Zarr", stores.write, takes_months=True),
}
