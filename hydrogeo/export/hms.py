"""HEC-HMS: rain as NetCDF and as ASCII grids for its importer, and as DSS grids."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from pyproj import CRS

from hydrogeo.core.errors import warn
from hydrogeo.core.messages import Severity, message
from hydrogeo.export.cubes import FILL_VALUE, stream_cubes
from hydrogeo.export.dss import write_dss
from hydrogeo.export.gaps import check_gaps
from hydrogeo.export.places import rain_on_basin
from hydrogeo.export.source import Source
from hydrogeo.export.text import write_rows

_STAMP = "%Y_%m_%dt%H%M"


def write(source: Source, folder: Path) -> None:
    """Write precipitation.nc, ascii/ and, if hecdss is installed, precipitation.dss."""
    cube = source.require_cube()
    effect = message("can be set to take a gap for no rain")
    check_gaps(source, {"pr": rain_on_basin(source)}, effect, has_code=True)
    # The importer knows rain by its name, and its period by time_bnds.
    stream_cubes([cube.rename("precipitation")], folder / "precipitation.nc", "Rain for HEC-HMS")
    _write_ascii_grids(source, folder / "ascii")
    if find_spec("hecdss"):
        write_dss(source, folder / "precipitation.dss")
    else:
        warn(
            "No DSS file was written, for that needs the package hecdss. Install it, or give "
            "precipitation.nc to the Gridded Data importer of HEC-HMS.",
            severity=Severity.NOTE,
        )


def _write_ascii_grids(source: Source, folder: Path) -> None:
    cube = source.require_cube()
    _, rows, columns = cube.shape
    transform = cube.rio.transform()
    west_m, south_m = transform @ (0, rows)
    heading = [
        f"ncols {columns}",
        f"nrows {rows}",
        f"xllcorner {west_m:.12g}",
        f"yllcorner {south_m:.12g}",
        f"cellsize {transform.a:.12g}",
        f"NODATA_value {FILL_VALUE:.1f}",  # without a decimal point, a dry day reads as integers
    ]
    projection = CRS(cube.rio.crs).to_wkt("WKT1_ESRI")
    for start, end, rain_mm in source.maps():
        # The importer takes the unit from "ppt" in the name, the variable from "qpe", and the
        # period from the two stamps (Vortex, AscDataReader.java).
        path = folder / f"ppt_qpe_{start:{_STAMP}}_{end:{_STAMP}}.asc"
        values = np.nan_to_num(rain_mm.astype(float).round(3), nan=FILL_VALUE)
        write_rows(path, heading, values, " ".join(["%.7g"] * columns))
        write_rows(path.with_suffix(".prj"), [projection])
