"""wflow: rain, PET and temperature on the model's grid, each step labelled by its end."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from rioxarray.exceptions import RioXarrayError

from hydrogeo.core import netcdf
from hydrogeo.core.arrays import Flags
from hydrogeo.core.errors import InputError
from hydrogeo.core.files import existing_file
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.export.cubes import stream_cubes
from hydrogeo.export.places import Places, Points
from hydrogeo.export.source import CANNOT_CROSS, Source, check_gaps
from hydrogeo.export.text import write_template
from hydrogeo.gridded.product_files import NETCDF_SUFFIXES
from hydrogeo.gridded.rasters import standard_raster

# Each variable's name in the file, and its key in the settings of Wflow.jl 1.
_VARIABLES = {
    "pr": ("precip", "atmosphere_water__precipitation_volume_flux"),
    "pet": ("pet", "land_surface_water__potential_evaporation_volume_flux"),
    "tas": ("temp", "atmosphere_air__temperature"),
}
_CATCHMENT_MAPS = ("subcatchment", "wflow_subcatch")


def write(source: Source, folder: Path) -> None:
    """Write forcing.nc, and forcing.toml with the settings that go with it."""
    cube = source.require_cube()
    grid = cube[0]
    is_active = None
    if source.onto is not None:
        grid, is_active = _model_grid(source.onto)
    points, cell = Points.filling(grid)
    _, is_on_cube = points.cells_of(cube)
    if is_active is None:
        is_active = np.bincount(cell, points.in_basin(source) & is_on_cube) > 0
    has_rain = np.bincount(cell, is_on_cube) > 0
    if not is_active.any() or not has_rain[is_active].all():
        raise InputError(
            "The model in {onto} reaches beyond the run's rain. Check its CRS, or run a project "
            "whose basin holds the whole model.",
            onto=source.onto,
        )
    cells = Places.of_points(source, points[is_on_cube], cell[is_on_cube], grid.size)
    weather = cells.weather("pet", "tas")
    on_active_cells = {name: values[:, is_active] for name, values in weather.items()}
    check_gaps(source, on_active_cells, CANNOT_CROSS)

    cubes = [
        _on_grid(values, grid, cube["time"]).rename(_VARIABLES[name][0])
        for name, values in weather.items()
    ]
    path = folder / "forcing.nc"
    stream_cubes(cubes, path, "Forcing for wflow", steps_a_chunk=1, labelled_by_end=True)
    write_template(
        "forcing.toml",
        folder,
        variables=[_VARIABLES[name] for name in weather],
        start=source.time[0],
        end=source.ends[-1],
        step_s=round(86_400 * source.step_days[0]),
    )


def _on_grid(by_cell: xr.DataArray, grid: xr.DataArray, time: xr.DataArray) -> xr.DataArray:
    """Fold (time, cell) values into a (time, y, x) cube on the model's grid."""
    north, east = ("lat", "lon") if grid.rio.crs.is_geographic else ("y", "x")
    coords = {
        "time": time.variable,
        "y": ("y", grid["y"].values, CF_ATTRIBUTES[north] | {"axis": "Y"}),
        "x": ("x", grid["x"].values, CF_ATTRIBUTES[east] | {"axis": "X"}),
    }
    values = by_cell.data.reshape((-1, *grid.shape)).astype("f4")
    cube = xr.DataArray(values, coords, ("time", "y", "x"), attrs=by_cell.attrs)
    return cube.rio.write_crs(grid.rio.crs)


def _model_grid(path: Path) -> tuple[xr.DataArray, Flags | None]:
    """Read a (y, x) map of the model, and its active cells if the file marks them."""
    is_netcdf = existing_file(path).suffix.lower() in NETCDF_SUFFIXES
    open_maps = netcdf.open_dataset if is_netcdf else partial(xr.open_dataset, engine="rasterio")
    try:
        with open_maps(path, decode_coords="all", decode_times=False) as file:
            static = file.set_coords({"spatial_ref"} & set(file))
            static = static.isel(band=0, missing_dims="ignore")
            maps = [name for name in static.data_vars if static[name].ndim == 2]
            catchment_maps = [name for name in _CATCHMENT_MAPS if name in maps]
            chosen = static[(catchment_maps or maps)[0]].load()
        grid = standard_raster(chosen)
        grid = grid.rio.write_transform(grid.rio.transform(recalc=True))
    except (OSError, ValueError, IndexError, RioXarrayError) as error:
        raise InputError(
            "{path} holds no map with a CRS. Give staticmaps.nc, or a GeoTIFF on the model's grid.",
            path=path,
        ) from error
    return grid, (grid.values > 0).ravel() if catchment_maps else None
