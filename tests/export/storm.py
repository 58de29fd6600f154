"""A synthetic project in which it rains on one day, in one off-centre cell."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Transformer

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from tests import synthetic

FROZEN = Path(__file__).parents[1] / "frozen" / "run-v1"

DAYS = pd.date_range("2003-12-25", "2004-03-05")
WET_DAY, WET_MM = pd.Timestamp("2004-02-29"), 80.0
DAY = pd.Timedelta(days=1)
CELL_M = 500
# The centre of a cell that lies wholly in the basin, to the north-east of the basin's centre.
WET_X, WET_Y = 658_750, 9_423_250
WET_LON, WET_LAT = Transformer.from_crs(synthetic.UTM, 4326, always_xy=True).transform(WET_X, WET_Y)
WET_VOLUME = WET_MM * (CELL_M / 1000) ** 2  # mm x km²

# At the one station. Each day has its own values, so that a shift of one day shows.
STATION_M = 400
TMAX = pd.Series(20 + np.arange(len(DAYS)) / 10, DAYS)
TMIN = TMAX - 9
FLOW = pd.Series(1 + np.arange(len(DAYS)) / 100, DAYS)

DIVIDED_SPLIT = {
    "train": [["2003-12-25", "2004-01-09"], ["2004-02-20", "2004-03-05"]],
    "validation": ["2004-01-15", "2004-01-24"],
    "test": [["2004-01-10", "2004-01-14"], ["2004-01-25", "2004-02-19"]],
}

SECTIONS = {
    "basin": '[basin]\ndem = "dem.tif"\noutlet = {{ lon = {lon}, lat = {lat} }}',
    "rain": f'[rain]\nproduct = "product.nc"\nresolution_m = {CELL_M}',
    "temperature": '[temperature]\ntmax = "tmax.csv"\ntmin = "tmin.csv"\nstations = "places.csv"',
    "flow": '[flow]\nseries = "flow.csv"',
}


def lapsed(at_station, height_m):
    return at_station - 6.5 * (height_m - STATION_M) / 1000


def run(folder, *sections, days=DAYS, flow=FLOW):
    """Write the inputs, run a project with these sections, and return its run folder."""
    dem = synthetic.raster(synthetic.valley_heights())
    dem.rio.to_raster(folder / "dem.tif")
    dem.copy(data=1 + (np.indices(dem.shape)[0] > 30).astype("u1")).rio.to_raster(
        folder / "two.tif"
    )
    (folder / "legend.csv").write_text("code,name\n1,=LAKE()\n2,../Río #1\n", encoding="utf-8")
    steps = np.arange(-14, 15) * CELL_M
    coords = {"time": days, "y": WET_Y + steps, "x": WET_X + steps}
    product = xr.DataArray(0.0, coords, list(coords), "pr", {"units": "mm"})
    product.loc[days[days <= WET_DAY][-1], WET_Y, WET_X] = WET_MM
    product.rio.write_crs(synthetic.UTM).to_netcdf(folder / "product.nc")
    for name, series in {"tmax": TMAX, "tmin": TMIN, "flow": flow}.items():
        series.rename("A").to_csv(folder / f"{name}.csv", index_label="date")
    (folder / "places.csv").write_text(f"id,lon,lat,elev_m\nA,-79.57,-5.22,{STATION_M}\n")
    lon, lat = synthetic.lonlat(dem, 52, 30)
    text = "\n\n".join(SECTIONS.get(section, section) for section in sections)
    (folder / "project.toml").write_text(text.format(lon=lon, lat=lat), encoding="utf-8")
    with ignoring_warnings():
        return hg.run(folder / "project.toml", folder / "Río Seco", progress=False).folder


def copy_of(run, folder, without=()):
    """A copy of a run folder, as if it had never had the files `without`."""
    copy = shutil.copytree(run, folder / run.name, ignore=lambda *_: without)
    files = json.loads((copy / "run.json").read_text(encoding="utf-8"))["files"]
    return with_manifest(copy, files=[name for name in files if (copy / name).exists()])


def with_manifest(run, **changes):
    manifest = json.loads((run / "run.json").read_text(encoding="utf-8"))
    (run / "run.json").write_text(json.dumps(manifest | changes), encoding="utf-8")
    return run


def edit(path, change):
    """Rewrite a NetCDF file as `change` returns it, or changes it in place."""
    dataset = xr.load_dataset(path)
    changed = change(dataset)
    (dataset if changed is None else changed).to_netcdf(path)


def area_km2(run):
    return pd.read_csv(run / "morphometry.csv")["area_km2"].item()
