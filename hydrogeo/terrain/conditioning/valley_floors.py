"""Keeping a river in one line where resampling has widened the floor of its valley."""

import numpy as np

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.terrain import d8

# A level stretch that is wider than this is a plain, and not one river's bed.
_WIDEST_FLOOR_CELLS = 6
_CODE_OF_STEP = dict(zip(zip(d8.DOWN, d8.RIGHT, strict=True), d8.CODES, strict=True))


def join_parallel_streams(heights_m: Floats, codes: Integers) -> None:
    """Turn the cells of a level valley floor towards its middle, in `codes`.

    D8 runs straight down a floor that is level from bank to bank, in lines that never meet. An
    outlet on one of them would get only a part of the basin.
    """
    for ahead in (1, -1):
        southwards = [_CODE_OF_STEP[ahead, side] for side in (-1, 0, 1)]
        eastwards = [_CODE_OF_STEP[side, ahead] for side in (-1, 0, 1)]
        _join_down_rows(heights_m[::ahead], codes[::ahead], *southwards)
        _join_down_rows(heights_m.T[::ahead], codes.T[::ahead], *eastwards)


def _join_down_rows(
    heights_m: Floats, codes: Integers, to_left: int, straight: int, to_right: int
) -> None:
    """Join the streams that run from each row to the next, whose code is `straight`."""
    runs_down = (codes[:-1] == straight) & (heights_m[1:] < heights_m[:-1])
    heights_m = heights_m[:-1]
    rows, firsts = np.nonzero(runs_down[:, 1:] & (heights_m[:, :-1] > heights_m[:, 1:]))
    firsts = firsts + 1  # each is the first cell of a floor, beside its left bank
    for width in range(1, _WIDEST_FLOOR_CELLS + 1):
        is_on_dem = firsts + width < heights_m.shape[1]
        rows, firsts = rows[is_on_dem], firsts[is_on_dem]
        rise_m = heights_m[rows, firsts + width] - heights_m[rows, firsts]
        is_at_bank = rise_m > 0
        middle = (width - 1) // 2
        for across in range(width):
            if across != middle:
                towards_middle = to_right if across < middle else to_left
                codes[rows[is_at_bank], firsts[is_at_bank] + across] = towards_middle
        goes_on = (rise_m == 0) & runs_down[rows, firsts + width]
        rows, firsts = rows[goes_on], firsts[goes_on]
