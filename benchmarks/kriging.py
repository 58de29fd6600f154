"""Kriging 10,000 cells on 10,000 synthetic days, beside PyKrige, GSTools and the bare product.

Needs the extra: pip install ".[benchmark]". The peers solve each day anew, so they are timed on a
few days. Ours is timed on all, from the gauges to the cube in memory.
"""

from functools import partial

import gstools
import numpy as np
from measure import best_seconds
from pykrige import OrdinaryKriging
from synthetic_network import SIDE_M, grid_of, synthetic_gauges

import hydrogeo as hg

DAYS, PEER_DAYS = 10_000, 5
GRID = grid_of(100)
VARIOGRAM = hg.Variogram("spherical", range_m=0.8 * SIDE_M, sill=1.0, nugget=0.1)


def with_pykrige(days: list[np.ndarray], backend: str) -> np.ndarray:
    """Each day is the rows x, y and value."""
    parameters = {"range": VARIOGRAM.range_m, "sill": VARIOGRAM.sill, "nugget": VARIOGRAM.nugget}
    peers = (OrdinaryKriging(*day, "spherical", parameters) for day in days)
    return np.array([peer.execute("grid", GRID.x, GRID.y, backend=backend)[0] for peer in peers])


def with_gstools(days: list[np.ndarray]) -> np.ndarray:
    """Without the variance, which is its faster way."""
    model = gstools.Spherical(2, var=0.9, len_scale=VARIOGRAM.range_m, nugget=0.1)
    peers = (gstools.krige.Ordinary(model, day[:2], day[2], pseudo_inv=False) for day in days)
    return np.array([peer.structured([GRID.x, GRID.y], return_var=False).T for peer in peers])


def compare(count: int) -> None:
    """Print milliseconds a day, and the ratios."""
    gauges = synthetic_gauges(count, DAYS)
    reported = (day.dropna("station") for day in gauges[:PEER_DAYS])
    days = [np.array([day["x"], day["y"], day]) for day in reported]

    def ours_ms(**options: object) -> float:
        return 1000 * best_seconds(lambda: hg.interpolate(gauges, GRID, **options).values, 4) / DAYS

    fixed_ms, fitted_ms = ours_ms(variogram=VARIOGRAM), ours_ms()
    left, right = np.ones((DAYS, count)), np.ones((count, GRID.x.size * GRID.y.size))
    product_ms = 1000 * best_seconds(lambda: left @ right, 4) / DAYS
    print(f"{count} gauges: {fixed_ms:.3f} ms a day; {fitted_ms:.3f} with the variogram fitted too")
    print(f"  {fixed_ms / product_ms:.1f} x the bare product ({product_ms:.3f} ms)")
    ours = hg.interpolate(gauges[:PEER_DAYS], GRID, variogram=VARIOGRAM, clip=False).values
    peers = {f"PyKrige {name}": partial(with_pykrige, days, name) for name in ("C", "vectorized")}
    for name, peer in (peers | {"GSTools": partial(with_gstools, days)}).items():
        peer_ms = 1000 * best_seconds(peer) / PEER_DAYS
        print(
            f"  {name}: {peer_ms:.1f} ms, {peer_ms / fixed_ms:.0f} x ours "
            f"({peer_ms / fitted_ms:.0f} x with the fit); "
            f"differs by {abs(peer() - ours).max():.1e} mm"
        )


if __name__ == "__main__":
    compare(30)
    compare(230)
