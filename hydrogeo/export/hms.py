"""HEC-HMS: rain as NetCDF and as ASCII grids for its importer, and as DSS grids."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS

from hydrogeo.core.errors import warn
from hydrogeo.core.messages import Severity, message
from hydrogeo.export.cubes import FILL_VALUE, stream_cubes
from hydrogeo.export.places import rain_on_basin
from hydrogeo.export.source import Source, check_gaps
from hydrogeo.export.text import write_rows

_STAMP = "%Y_%m_%dt%H%M"

# The codes of DSS for the type of a grid, and for the type of its data (PER-CUM).
_SPECIFIED_GRID_WITH_TIME = 430
_PERIOD_TOTAL = 1
_UNDEFINED = float(np.finfo(np.float32).min)
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"  # in English, whatever the locale


def write(source: Source, folder: Path) -> None:
    """Write precipitation.nc, ascii/ and, if hecdss is installed, precipitation.dss."""
    cube = source.require_cube()
    effect = message("can be set to take a gap for no rain")
    check_gaps(source, {"pr": rain_on_basin(source)}, effect, has_code=True)
    # The importer knows rain by its name, and its period by time_bnds.
    stream_cubes([cube.rename("precipitation")], folder / "precipitation.nc", "Rain for HEC-HMS")
    _write_ascii_grids(source, folder / "ascii")
    if find_spec("hecdss"):
        _write_dss(source, folder / "precipitation.dss")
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


def _write_dss(source: Source, path: Path) -> None:
    """Write a DSS record for each step, in the cube's own CRS, as HEC-HMS's importer does."""
    from hecdss import HecDss
    from hecdss.gridded_data import GriddedData

    cube = source.require_cube()
    crs = CRS(cube.rio.crs)
    cell_m = cube.rio.transform().a
    west_m, south_m = cube.rio.transform() @ (0, cube.sizes["y"])
    # Every one of these is stated: the library's defaults are 2 km cells over the United States.
    layout = {
        "type": _SPECIFIED_GRID_WITH_TIME,
        "dataType": _PERIOD_TOTAL,
        "dataUnits": "MM",
        "srsName": crs.name,
        "srsDefinition": crs.to_wkt("WKT1_GDAL"),
        "cellSize": cell_m,
        "lowerLeftCellX": round(west_m / cell_m),
        "lowerLeftCellY": round(south_m / cell_m),
        "nullValue": _UNDEFINED,
        "isInterval": 1,
        "isTimeStamped": 1,
    }
    HecDss.set_global_debug_level(0)
    try:
        file = HecDss(str(path))
    except Exception as error:  # the library raises no narrower kind
        raise OSError(str(error)) from error
    with file:
        for start, end, rain_mm in source.maps():
            last_hour = end - pd.Timedelta(hours=1)  # DSS calls the midnight that ends a day 2400
            period = f"{_date(start)}:{start:%H%M}/{_date(last_hour)}:{last_hour.hour + 1:02d}00"
            name = f"/HYDROGEO/BASIN/PRECIPITATION/{period}/INTERPOLATED/"
            from_south = rain_mm[::-1].copy()
            if status := file.put(GriddedData.create(name, data=from_south, **layout)):
                raise OSError(f"DSS error {status}")


def _date(day: pd.Timestamp) -> str:
    return f"{day.day:02d}{_MONTHS.split()[day.month - 1]}{day.year}"
