"""Peak memory of writing a synthetic 500 x 500 x 30-year cube, beside the cube's own 11 GB."""

import sys
import tempfile
from pathlib import Path

from measure import in_new_process

DAYS, SIDE = 10_958, 500


def write(writer: str, path: str) -> None:
    """Runs in a process of its own."""
    from synthetic_network import grid_of, synthetic_gauges

    import hydrogeo as hg

    cube = hg.interpolate(synthetic_gauges(100, DAYS), grid_of(SIDE))
    if writer == "write_cube":
        hg.write_cube(cube, path)
    else:
        getattr(cube, writer)(path)


def main() -> None:
    """Our writer to both formats, and xarray's own. Needs 11 GB of free disk."""
    cube_gb = 4 * DAYS * SIDE**2 / 1e9
    jobs = [("write_cube", "zarr"), ("write_cube", "nc"), ("to_zarr", "zarr"), ("to_netcdf", "nc")]
    for writer, suffix in jobs:
        with tempfile.TemporaryDirectory() as scratch:
            seconds, peak_gb = in_new_process(__file__, writer, Path(scratch, f"rain.{suffix}"))
        print(
            f"{writer} .{suffix}: {seconds:.0f} s, {peak_gb:.2f} GB, "
            f"{peak_gb / cube_gb:.0%} of the cube"
        )


if __name__ == "__main__":
    write(*sys.argv[1:]) if sys.argv[1:] else main()
