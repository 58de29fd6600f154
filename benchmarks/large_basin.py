"""`hydrogeo delineate` on synthetic 1-arc-second tiles, up to a basin of the size of Huites."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from affine import Affine
from measure import in_new_process
from synthetic_terrain import CELL_DEG, synthetic_heights


def write_inputs(folder: Path, side: int) -> None:
    """A DEM of side x side cells, a soil map over it, and an outlet on the main river."""
    heights_m = synthetic_heights(side, side).round().astype(np.int16)
    soil = (heights_m[::10, ::10] // 150 % 5 + 1).astype(np.uint8)
    for name, values, cell in (("dem", heights_m, CELL_DEG), ("soil", soil, 10 * CELL_DEG)):
        layout = {"count": 1, "dtype": values.dtype, "crs": "EPSG:4326", "tiled": True}
        transform = Affine(cell, 0, -108, 0, -cell, 28)
        with rasterio.open(
            folder / f"{name}.tif", "w", "GTiff", *values.shape, transform=transform, **layout
        ) as file:
            file.write(values, 1)
    place = f"{-108 + side * CELL_DEG / 2},{28 - 0.9 * side * CELL_DEG}"
    (folder / "outlets.csv").write_text(f"id,lon,lat,area_km2\nmain,{place},{5e-4 * side**2}\n")


def main() -> None:
    """Time and memory against the number of cells."""
    for side in (2500, 5000, 10_000):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            in_new_process(__file__, folder, side)
            inputs = ["--dem", folder / "dem.tif", "--outlets", folder / "outlets.csv"]
            units = [
                "--layer",
                f"soil={folder / 'soil.tif'}",
                "--aspect",
                4,
                "--snap-radius-m",
                4000,
            ]
            seconds, peak_gb = in_new_process(
                "-m", "hydrogeo", "delineate", *inputs, *units, "--out", folder / "out"
            )
            area_km2 = pd.read_csv(folder / "out" / "basins.csv")["area_km2"].item()
        print(
            f"{side**2 / 1e6:.0f} million cells, {area_km2:,.0f} km²: {seconds:.0f} s "
            f"({1e6 * seconds / side**2:.2f} a million), {peak_gb:.2f} GB"
        )


if __name__ == "__main__":
    write_inputs(Path(sys.argv[1]), int(sys.argv[2])) if sys.argv[1:] else main()
