"""Writing the demo as ordinary input files."""

import tempfile
from functools import partial
from importlib import resources
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from hydrogeo.config.template import with_language
from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import OutputError
from hydrogeo.core.files import FilePath, replacing
from hydrogeo.core.grid import WGS84, metric_crs, reproject_points
from hydrogeo.core.messages import SOURCE_LANGUAGE, message, translate
from hydrogeo.core.units import mm_day_to_m3s
from hydrogeo.models.nn import has_tensorflow
from hydrogeo.runs.tables import write_table
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.delineation import delineate
from hydrogeo.terrain.surface import outlines
from hydrogeo.workflows.demo import landscape, weather
from hydrogeo.workflows.demo.runoff import synthetic_runoff_mm

_SEED = 1
_TIME = pd.date_range("1999-10-01", "2016-09-30")
_GAUGES, _THERMOMETERS, _PATCHES = 9, 3, 150
_SOIL_CAPACITY_MM = np.array([260.0, 170.0, 80.0])
_TITLE = message("Demo: a basin near Jacksboro, Tennessee")
_DESCRIPTION = message(
    "The terrain is real. The soil, the gauges, the rain, the temperature and the flow are "
    "synthetic, generated from a seed, so the scores say nothing about any real river."
)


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


def _translated(text: str, language: str) -> str:
    """The project file, set to a language and with its title and description in it."""
    if language == SOURCE_LANGUAGE:
        return text
    title, description = (translate(each, language) for each in (_TITLE, _DESCRIPTION))
    heading = f'title = "{title}"\ndescription = "{description}"\n'
    before, after = text[: text.index("title = ")], text[text.index("seed = ") :]
    return with_language(before + heading + after, language)


def _project_file() -> str:
    """Without TensorFlow the demo leaves out its one Keras network, and says so in the file."""
    text = (resources.files("hydrogeo.workflows.demo") / "project.toml").read_text("utf-8")
    if has_tensorflow():
        return text
    note = "# Training this network needs TensorFlow, which is not installed."
    return text.replace('[[model]]\nkind = "huites"', f'{note}\n# [[model]]\n# kind = "huites"')


def _generate(folder: Path) -> None:
    rng = np.random.default_rng(_SEED)
    dem = landscape.jacksboro_dem()
    dem.rio.to_raster(folder / "dem.tif", compress="deflate")
    basin = delineate(dem, landscape.OUTLET_LON, landscape.OUTLET_LAT)
    soil = landscape.synthetic_soil(dem, rng)
    soils = outlines(soil.values, dem.rio.transform(), WGS84)
    soil_map = gpd.GeoDataFrame({"soil": landscape.SOIL_NAMES}, geometry=soils.values)
    soil_map.to_file(folder / "synthetic_soil.geojson", COORDINATE_PRECISION=6)

    # The first places are the gauges. The rest are the basin's patches, whose rain is never seen.
    lon, lat = _places(basin, rng)
    at = {"x": xr.DataArray(lon), "y": xr.DataArray(lat)}
    heights_m = dem.sel(at, method="nearest").values.astype(float)
    crs = metric_crs(basin.geometry)
    places_m = np.column_stack(reproject_points(lon, lat, WGS84, crs))
    rain_mm = weather.synthetic_rain(_TIME, places_m, heights_m, rng)
    tmax_c, tmin_c = weather.synthetic_extremes(_TIME, heights_m, rain_mm.mean(axis=1) > 1, rng)

    patches = pd.DataFrame({"lon": lon, "lat": lat})[_GAUGES:]
    patches["capacity_mm"] = _SOIL_CAPACITY_MM[soil.sel(at, method="nearest").values[_GAUGES:] - 1]
    river = partial(_flow_m3s, patches, rain_mm, (tmax_c + tmin_c) / 2, crs)
    flow_m3s = river(basin, (landscape.OUTLET_LON, landscape.OUTLET_LAT), rng)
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
        "rain_mm": (weather.with_gaps(caught_mm, 8, rng).round(1), ids),
        "tmax_c": (weather.with_gaps(tmax_c[:, :_THERMOMETERS], 2, rng).round(1), ids),
        "tmin_c": (weather.with_gaps(tmin_c[:, :_THERMOMETERS], 2, rng).round(1), ids),
        "flow_m3s": (weather.with_gaps(flow_m3s[:, None], 2, rng).round(3), ["outlet"]),
    }
    inner_m3s = [
        river(delineate(dem, *place), place, rng) for place in landscape.INNER_GAUGES.values()
    ]
    series["inner_flow_m3s"] = (
        weather.with_gaps(np.transpose(inner_m3s), 6, rng).round(3),
        list(landscape.INNER_GAUGES),
    )
    gauges = {"outlet": (landscape.OUTLET_LON, landscape.OUTLET_LAT), **landscape.INNER_GAUGES}
    for name, sites in {"flow_gauges": gauges, "points": {"intake": landscape.INTAKE}}.items():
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
    """What a gauge measures of the patches in its basin. They index the weather's columns."""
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
