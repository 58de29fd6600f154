"""A synthetic landscape: one wide valley that drains south, under hills of every size."""

import numpy as np
from scipy import ndimage

CELL_DEG = 1 / 3600


def synthetic_heights(rows: int, columns: int) -> np.ndarray:
    """Metres, as float32. The hills leave many pits, and rounding leaves many flats."""
    rng = np.random.default_rng(0)
    down, across = (
        np.linspace(0, 1, rows, dtype="f4")[:, None],
        np.linspace(-1, 1, columns, dtype="f4"),
    )
    heights_m = 300 + 2500 * (0.8 - abs(abs(across) - 0.8)) + 1500 * (0.9 - abs(down - 0.1))
    for cells, relief_m in ((200, 25), (50, 14), (12, 6), (3, 1.5)):
        noise = rng.normal(0, relief_m, (rows // cells + 2, columns // cells + 2)).astype("f4")
        heights_m += ndimage.zoom(noise, cells, order=1)[:rows, :columns]
    return heights_m
