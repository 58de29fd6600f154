"""From a synthetic 3601 x 3601 integer DEM to a basin, beside pyflwdir and topotoolbox.

Needs the extra: pip install ".[benchmark]". Each contender runs in a process of its own, once on a
small DEM so that nothing is left to compile, and then twice on the large one.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import best_seconds, in_new_process
from synthetic_terrain import CELL_DEG, synthetic_heights

SIDE = 3601


def with_hydrogeo(heights_m: np.ndarray) -> None:
    """To the basin of the main river, near its mouth."""
    from affine import Affine

    import hydrogeo as hg
    from hydrogeo.core.grid import georeferenced

    dem = georeferenced(heights_m, Affine(CELL_DEG, 0, -108, 0, -CELL_DEG, 28), 4326, "elevation")
    rows, columns = heights_m.shape
    place = float(dem["x"][columns // 2]), float(dem["y"][int(0.97 * rows)])
    assert hg.delineate(
        dem, *place, 4.6e-4 * rows * columns, snap_radius_m=2000, allow_cut=True
    ).area_km2


def with_pyflwdir(heights_m: np.ndarray) -> None:
    """Only to the upstream area."""
    import pyflwdir

    pyflwdir.from_dem(heights_m).upstream_area()


def with_topotoolbox(heights_m: np.ndarray) -> None:
    """Only to the upstream area."""
    import topotoolbox

    grid = topotoolbox.GridObject()
    grid.z, grid.cellsize = np.asfortranarray(heights_m, dtype=np.float32), 30.0
    topotoolbox.FlowObject(grid).flow_accumulation()


def contend(name: str, dem_path: str, result_path: str) -> None:
    """Write the seconds to a file."""
    work, heights_m = globals()[f"with_{name}"], np.load(dem_path)
    work(heights_m[::12, ::12].copy())
    Path(result_path).write_text(str(best_seconds(lambda: work(heights_m), 2)))


def main() -> None:
    """The same surface in whole metres, and with its fractions."""
    heights_m = synthetic_heights(SIDE, SIDE)
    kinds = {"integer": heights_m.round().astype(np.int16), "float": heights_m}
    with tempfile.TemporaryDirectory() as scratch:
        dem, result = Path(scratch, "dem.npy"), Path(scratch, "seconds")
        for kind, values in kinds.items():
            np.save(dem, values)
            for name in ("hydrogeo", "pyflwdir", "topotoolbox"):
                if name == "hydrogeo":  # compiling takes memory that no later run needs
                    in_new_process("-W", "ignore", __file__, name, dem, result)
                peak_gb = in_new_process("-W", "ignore", __file__, name, dem, result)[1]
                seconds = float(result.read_text())
                if name == "hydrogeo":
                    ours_s, ours_gb = seconds, peak_gb
                print(
                    f"{kind}, {name}: {seconds:.2f} s ({seconds / ours_s:.1f} x), "
                    f"{peak_gb:.2f} GB ({peak_gb / ours_gb:.1f} x)"
                )


if __name__ == "__main__":
    contend(*sys.argv[1:]) if sys.argv[1:] else main()
