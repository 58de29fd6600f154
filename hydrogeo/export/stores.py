"""Zarr: the cube and the forcing, each as a store with the layout of its NetCDF file."""

from pathlib import Path

from hydrogeo.export.cubes import write_cube, write_dataset
from hydrogeo.export.source import Source


def write(source: Source, folder: Path) -> None:
    """Write rain.zarr and forcing.zarr, or the one that the run has. Gaps stay."""
    if source.cube is not None:
        write_cube(source.cube, folder / "rain.zarr")
    if source.forcing is not None:
        write_dataset(source.forcing, folder / "forcing.zarr", "Weather averaged over the HRUs")
