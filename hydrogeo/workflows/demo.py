"""The built-in example: real terrain with synthetic soil, weather and flow, as ordinary files.

The synthetic river is a process that none of the package's models can copy.
"""

import tempfile
from functools import partial
from importlib import resources
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from affine import Affine
from matplotlib import cbook
from scipy import ndimage
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

from hydrogeo.config.project import with_language
from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import OutputError
from hydrogeo.core.files import FilePath, replacing
from hydrogeo.core.grid import WGS84, georeferenced, metric_crs, reproject_points
from hydrogeo.core.messages import SOURCE_LANGUAGE, message, translate
from hydrogeo.core.units import mm_day_to_m3s
from hydrogeo.models.nn import has_tensorflow
from hydrogeo.runs.tables import write_table
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.delineation import delineate
from hydrogeo.terrain.surface import outlines

_SEED = 1
_TIME = pd.date_range("1999-10-01", "2016-09-30")
_GAUGES, _THERMOMETERS, _PATCHES = 9, 3, 150
_SOIL_CAPACITY_MM = np.array([260.0, 170.0, 80.0])
_TITLE = message("Demo: a basin near Jacksboro, Tennessee")
_DESCRIPTION = message(
    "The terrain is real. The soil, the gauges, the rain, the temperature and the flow are "
    "synthetic, generated from a seed, so the scores say nothing about any real river."
)

OUTLET_LON, OUTLET_LAT = -84.1042, 36.5342
INNER_GAUGES = {"upper": (-84.2592, 36.635), "tributary": (-84.2192, 36.6108)}
INTAKE = (-84.1883, 36.5842)
SOIL_NAMES = ("deep loam", "silt loam", "stony")
_STORM_SIZE_M = 25_000
_LAPSE_C_PER_M = 0.0065
_INFILTRATION_MM = 38
_RECHARGE_SHARE = 0.35
_TRAVEL_M_PER_DAY = 16_000


def write_demo(folder: FilePath, *, language: str = "en") -> Path:
    """Write the demo's real DEM, its synthetic records and its project file.

    Args:
        folder: Where project.toml and inputs/ go. No file that was edited is overwritten.
        language: The project's: "en", "es" or "pt".

    Returns:
        The path of the project file.
    """
    folder = Path(folder).expanduser()
    with tempfile.TemporaryDirectory() as scratch:
        _generate(Path(scratch))
        contents = {folder / "inputs" / f.name: f.read_bytes() for f in Path(scratch).iterdir()}
    project = folder / "project.toml"
    contents[project] = _translated(_project_file(), language).encode()
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise OutputError(
                "{path} exists and is not the demo's own, so nothing was written. Choose another "
                "folder, or run your edits with: hydrogeo run {project} --out {folder}",
                path=path,
                project=project,
                folder=folder,
            )
    for path, content in contents.items():
        with replacing(path) as unfinished:
            unfinished.write_bytes(content)
    return project


def jacksboro_dem() -> xr.DataArray:
    """Return the 3-arc-second DEM around Jacksboro, Tennessee, that matplotlib ships."""
    with np.load(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)) as sample:
        north = max(float(sample["ymin"]), float(sample["ymax"]))
        transform = Affine(1 / 1200, 0, float(sample["xmin"]), 0, -1 / 1200, north)
        return georeferenced(sample["elevation"], transform, WGS84, "elevation")


def synthetic_soil(dem: xr.DataArray, rng: np.random.Generator) -> xr.DataArray:
    """Classes 1 to 3 in patches, deep in the valleys and stony on the heights."""
    heights = ndimage.gaussian_filter(dem.values.astype(float), 6)
    patches = ndimage.gaussian_filter(rng.normal(size=dem.shape), 14)
    stoniness = heights / heights.std() + 0.7 * patches / patches.std()
    classes = 1 + np.digitize(stoniness, np.quantile(stoniness, [0.4, 0.8]))
    return dem.copy(data=classes.astype(np.uint8)).rename("soil")


def synthetic_rain(
    time: pd.DatetimeIndex, places_m: Floats, heights_m: Floats, rng: np.random.Generator
) -> Floats:
    """Generate (time, place) mm: wet spells, patchier in summer, and heavier on high ground."""
    season = _season(time)[:, None]
    correlation = np.exp(-cdist(places_m, places_m) / _STORM_SIZE_M) + 1e-6 * np.eye(len(places_m))
    pattern = rng.normal(size=(len(time), len(places_m))) @ np.linalg.cholesky(correlation).T
    regional = _persistent_noise(len(time), 0.45, rng)[:, None] - 0.1 * season
    excess = np.maximum(regional + (0.42 + 0.12 * season) * pattern - 0.4, 0)
    return 13.5 * excess**1.6 * (1 + (heights_m - 500) / 2000)


def synthetic_extremes(
    time: pd.DatetimeIndex, heights_m: Floats, is_wet: np.ndarray, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Generate (time, place) Tmax and Tmin in °C, whose range narrows on wet days."""
    regional_c = 17 + 10.5 * _season(time) + 3 * _persistent_noise(len(time), 0.7, rng)
    local_c = rng.normal(0, 0.5, (len(time), len(heights_m))) - _LAPSE_C_PER_M * heights_m
    half_range_c = (np.where(is_wet, 3.8, 6.5) * rng.uniform(0.8, 1.2, len(time)))[:, None]
    mean_c = regional_c[:, None] + local_c
    return mean_c + half_range_c, mean_c - half_range_c


def with_gaps(values: Floats, outages: int, rng: np.random.Generator) -> Floats:
    """Blank out spells of days in each column, and one lone day in a hundred."""
    gappy = np.where(rng.random(values.shape) < 0.01, np.nan, values)
    for column in gappy.T:
        for start in rng.integers(len(column), size=outages):
            column[start : start + rng.integers(5, 90)] = np.nan
    return gappy


def synthetic_runoff_mm(
    rain_mm: Floats, mean_c: Floats, capacity_mm: Floats, travel_m: Floats
) -> Floats:
    """Daily runoff of equal patches, each with its own (time, patch) rain and soil.

    Rain runs off where it outpaces infiltration or falls on wet soil. The rest feeds a slow
    linear aquifer, and quick flow reaches the outlet later from farther away.
    """
    soil_mm, quick_mm, aquifer_mm = 0.7 * capacity_mm, np.zeros_like(capacity_mm), 30.0
    released_mm, base_mm = np.empty_like(rain_mm), np.empty(len(rain_mm))
    for day, falling_mm in enumerate(rain_mm):
        too_fast_mm = 0.5 * np.maximum(falling_mm - _INFILTRATION_MM, 0)
        on_wet_soil_mm = (falling_mm - too_fast_mm) * np.minimum(soil_mm / capacity_mm, 1) ** 3
        soil_mm = soil_mm + falling_mm - too_fast_mm - on_wet_soil_mm
        demand_mm = 0.17 * max(mean_c[day], 0)
        soil_mm -= demand_mm * np.minimum(soil_mm / (0.6 * capacity_mm), 1)
        quick_mm += too_fast_mm + (1 - _RECHARGE_SHARE) * on_wet_soil_mm
        aquifer_mm += _RECHARGE_SHARE * on_wet_soil_mm.mean()
        released_mm[day], base_mm[day] = 0.5 * quick_mm, aquifer_mm / 45
        quick_mm -= released_mm[day]
        aquifer_mm -= base_mm[day]
    late_share = np.minimum(travel_m / _TRAVEL_M_PER_DAY, 1)
    arriving_mm = released_mm * (1 - late_share)
    arriving_mm[1:] += released_mm[:-1] * late_share
    return arriving_mm.mean(axis=1) + base_mm


def _translated(text: str, language: str) -> str:
    """Return the project file, set to a language and with its title and description in it."""
    if language == SOURCE_LANGUAGE:
        return text
    title, description = (translate(each, language) for each in (_TITLE, _DESCRIPTION))
    heading = f'title = "{title}"\ndescription = "{description}"\n'
    before, after = text[: text.index("title = ")], text[text.index("seed = ") :]
    return with_language(before + heading + after, language)


def _project_file() -> str:
    """Without TensorFlow the demo leaves out its one Keras network, and says so in the file."""
    text = (resources.files("hydrogeo.workflows") / "demo.toml").read_text("utf-8")
    if has_tensorflow():
        return text
    note = "# Training this network needs TensorFlow, which is not installed."
    return text.replace('[[model]]\nkind = "huites"', f'{note}\n# [[model]]\n# kind = "huites"')


def _generate(folder: Path) -> None:
    rng = np.random.default_rng(_SEED)
    dem = jacksboro_dem()
    dem.rio.to_raster(folder / "dem.tif", compress="deflate")
    basin = delineate(dem, OUTLET_LON, OUTLET_LAT)
    soil = synthetic_soil(dem, rng)
    soils = outlines(soil.values, dem.rio.transform(), WGS84)
    soil_map = gpd.GeoDataFrame({"soil": SOIL_NAMES}, geometry=soils.values)
    soil_map.to_file(folder / "synthetic_soil.geojson", COORDINATE_PRECISION=6)

    # The first places are the gauges. The rest are the basin's patches, whose rain is never seen.
    lon, lat = _places(basin, rng)
    at = {"x": xr.DataArray(lon), "y": xr.DataArray(lat)}
    heights_m = dem.sel(at, method="nearest").values.astype(float)
    crs = metric_crs(basin.geometry)
    places_m = np.column_stack(reproject_points(lon, lat, WGS84, crs))
    rain_mm = synthetic_rain(_TIME, places_m, heights_m, rng)
    tmax_c, tmin_c = synthetic_extremes(_TIME, heights_m, rain_mm.mean(axis=1) > 1, rng)

    patches = pd.DataFrame({"lon": lon, "lat": lat})[_GAUGES:]
    patches["capacity_mm"] = _SOIL_CAPACITY_MM[soil.sel(at, method="nearest").values[_GAUGES:] - 1]
    river = partial(_flow_m3s, patches, rain_mm, (tmax_c + tmin_c) / 2, crs)
    flow_m3s = river(basin, (OUTLET_LON, OUTLET_LAT), rng)
    caught_mm = rain_mm[:, :_GAUGES] * rng.lognormal(0, 0.1, (len(_TIME), _GAUGES))

    ids = [f"G{number + 1}" for number in range(_GAUGES)]
    stations = {
        "id": ids,
        "lon": lon[:_GAUGES],
        "lat": lat[:_GAUGES],
        "elev_m": heights_m[:_GAUGES],
    }
    write_table(pd.DataFrame(stations).round(5), folder / "synthetic_stations.csv")
    series = {
        "rain_mm": (with_gaps(caught_mm, 8, rng).round(1), ids),
        "tmax_c": (with_gaps(tmax_c[:, :_THERMOMETERS], 2, rng).round(1), ids),
        "tmin_c": (with_gaps(tmin_c[:, :_THERMOMETERS], 2, rng).round(1), ids),
        "flow_m3s": (with_gaps(flow_m3s[:, None], 2, rng).round(3), ["outlet"]),
    }
    inner_m3s = [river(delineate(dem, *place), place, rng) for place in INNER_GAUGES.values()]
    series["inner_flow_m3s"] = (
        with_gaps(np.transpose(inner_m3s), 6, rng).round(3),
        list(INNER_GAUGES),
    )
    gauges = {"outlet": (OUTLET_LON, OUTLET_LAT), **INNER_GAUGES}
    for name, sites in {"flow_gauges": gauges, "points": {"intake": INTAKE}}.items():
        table = pd.DataFrame.from_dict(sites, "index", columns=["lon", "lat"])
        write_table(table.reset_index(names="id"), folder / f"synthetic_{name}.csv")
    for name, (values, columns) in series.items():
        table = pd.DataFrame(values, _TIME.rename("date"), columns[: values.shape[1]])
        write_table(table.reset_index(), folder / f"synthetic_{name}.csv")


def _flow_m3s(
    patches: pd.DataFrame,
    rain_mm: Floats,
    mean_c: Floats,
    crs: object,
    basin: Basin,
    gauge: tuple[float, float],
    rng: np.random.Generator,
) -> Floats:
    """Return the flow that a gauge measures from its patches, which index the weather's columns."""
    own = patches[shapely.contains_xy(basin.geometry.iloc[0], patches["lon"], patches["lat"])]
    places_m = np.column_stack(reproject_points(own["lon"], own["lat"], WGS84, crs))
    runoff_mm = synthetic_runoff_mm(
        rain_mm[:, own.index],
        mean_c[:, own.index].mean(axis=1),
        own["capacity_mm"].to_numpy(),
        np.hypot(*(places_m - reproject_points(*gauge, WGS84, crs)).T),
    )
    return mm_day_to_m3s(runoff_mm, basin.area_km2) * rng.lognormal(0, 0.07, len(_TIME))


def _places(basin: Basin, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Gauges scattered over a 3 × 3 pattern around the basin, then patches inside it."""
    west, south, east, north = basin.geometry.total_bounds
    slots: Integers = np.indices((3, 3)).reshape(2, -1)
    across, up = (slots + rng.uniform(0.15, 0.85, slots.shape)) / 3
    rows, columns = rng.choice(np.argwhere(basin.mask.values), _PATCHES, replace=False).T
    lon = np.r_[west + across * (east - west), basin.mask["x"].values[columns]]
    lat = np.r_[south + up * (north - south), basin.mask["y"].values[rows]]
    return lon, lat


def _season(time: pd.DatetimeIndex) -> Floats:
    """1 in mid-July and -1 in mid-January."""
    return np.cos(2 * np.pi * (time.dayofyear.to_numpy() - 197) / 365.25)


def _persistent_noise(days: int, memory: float, rng: np.random.Generator) -> Floats:
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=days))
