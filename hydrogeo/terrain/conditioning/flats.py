"""Draining flats towards their outlets and away from their banks, so rivers run down the middle.

Each flat gets a made-up surface: twice the steps to an outlet, less the steps from a bank
(Barnes, Lehman and Mulla, 2014, Computers & Geosciences 62, 128-135, after Garbrecht and Martz,
1997). The arrays are those of `depressions`.
"""

import numba
import numpy as np

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.terrain.d8 import CODES, FLOODED, GRADED, IN_FLAT, PIT

_DIAGONAL_SHARE = 0.7071  # of a drop, as a slope, against the same drop to a side


@numba.njit(cache=True, nogil=True)
def drain_flats(heights_m: Floats, codes: Integers, surface: Integers, offsets: Integers) -> None:
    """Give a direction to each cell whose code is still FLOODED. `surface` is working space."""
    members = np.empty(heights_m.size, dtype=np.int32)
    exit_codes = np.empty(heights_m.size, dtype=np.uint8)  # of each member; PIT if it has no exit
    queue = np.empty(heights_m.size, dtype=np.int32)
    for start in range(heights_m.size):
        if codes[start] != FLOODED:
            continue
        level_m = heights_m[start]

        # Gather the flat, its banks, and the way out of each cell that has one.
        members[0] = start
        codes[start] = IN_FLAT
        size = 1
        done = queued = 0
        while done < size:
            cell = members[done]
            surface[cell] = 0
            exit_codes[done] = PIT
            for direction in range(8):
                neighbour = cell + offsets[direction]
                if heights_m[neighbour] > level_m:
                    surface[cell] = -1
                elif codes[neighbour] == FLOODED:
                    members[size] = neighbour
                    codes[neighbour] = IN_FLAT
                    size += 1
                elif codes[neighbour] != IN_FLAT and exit_codes[done] == PIT:
                    exit_codes[done] = CODES[direction]
            if surface[cell] < 0:
                queue[queued] = cell
                queued += 1
            done += 1

        # The surface falls by one at each step from a bank.
        done = 0
        while done < queued:
            cell = queue[done]
            for direction in range(8):
                neighbour = cell + offsets[direction]
                if codes[neighbour] == IN_FLAT and surface[neighbour] == 0:
                    surface[neighbour] = surface[cell] - 1
                    queue[queued] = neighbour
                    queued += 1
            done += 1

        # It rises by two at each step from a way out.
        done = queued = rise = 0
        for member in range(size):
            if exit_codes[member] != PIT:
                codes[members[member]] = exit_codes[member]
                queue[queued] = members[member]
                queued += 1
        while done < queued:
            rise += 2
            for position in range(done, queued):
                done += 1
                for direction in range(8):
                    neighbour = queue[position] + offsets[direction]
                    if codes[neighbour] == IN_FLAT:
                        surface[neighbour] += rise
                        codes[neighbour] = GRADED
                        queue[queued] = neighbour
                        queued += 1

        # Water takes the steepest way down that surface.
        for member in range(size):
            if exit_codes[member] != PIT:
                continue
            cell = members[member]
            steepest = 0.0
            for direction in range(8):
                neighbour = cell + offsets[direction]
                if heights_m[neighbour] == level_m:
                    drop = surface[cell] - surface[neighbour]
                    slope = drop * (1.0 if direction < 4 else _DIAGONAL_SHARE)
                    if slope > steepest:
                        steepest = slope
                        codes[cell] = CODES[direction]
