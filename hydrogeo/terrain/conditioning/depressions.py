"""Filling each depression to the level at which it spills, and draining the flats.

The priority flood works inwards from the outlets, always from the lowest cell of the flood's edge,
and raises each cell that it reaches to max(own height, that cell's) (Barnes, Lehman and Mulla,
2014a). That is right where depressions are faults of the DEM; true closed basins must be given as
sinks. Each flat then gets a made-up surface, twice the steps to an outlet less the steps from a
bank, so that rivers run down its middle (Barnes, Lehman and Mulla, 2014b, after Garbrecht and
Martz, 1997).

The kernels take a flattened raster with a frame of NaN, and `offsets` from a cell to its eight
neighbours. The cells that wait are kept in linked lists: `next_cell` holds each one's follower.
"""

import heapq

import numba
import numpy as np

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.terrain.d8 import CODES, FLOODED, GRADED, IN_FLAT, NODATA, ON_EDGE, PIT, UNFLOODED

_END_OF_LIST = -1
_BUCKETS_FOR_FRACTIONS = 2**18

_DIAGONAL_SHARE = 0.7071  # of a drop, as a slope, against the same drop to a side


@numba.njit(cache=True, nogil=True)
def fill_depressions(
    heights_m: Floats, codes: Integers, next_cell: Integers, offsets: Integers, sinks: Integers
) -> None:
    """Raise `heights_m` in place, and leave in `codes` NODATA, PIT, ON_EDGE or FLOODED.

    Cells wait in buckets by height. Whole metres have a bucket each. Other heights share buckets,
    and only the one that is being emptied is sorted, in a heap that stays small.
    """
    lowest_m, highest_m, are_whole = _mark_land(heights_m, codes)
    if lowest_m > highest_m:
        return
    buckets_a_metre = 1.0
    if not are_whole and highest_m > lowest_m:
        buckets_a_metre = (_BUCKETS_FOR_FRACTIONS - 1) / (highest_m - lowest_m)
    bucket_count = int((highest_m - lowest_m) * buckets_a_metre) + 1
    first_in = np.full(bucket_count, _END_OF_LIST, dtype=np.int32)

    # The flood starts at the sinks and at the edge of the data.
    for cell in sinks:
        if codes[cell] == UNFLOODED:
            codes[cell] = PIT
            _push(first_in, next_cell, int((heights_m[cell] - lowest_m) * buckets_a_metre), cell)
    for outside in range(heights_m.size):
        if codes[outside] == NODATA:
            for offset in offsets:
                cell = outside + offset
                if 0 <= cell < heights_m.size and codes[cell] == UNFLOODED:
                    codes[cell] = ON_EDGE
                    bucket = int((heights_m[cell] - lowest_m) * buckets_a_metre)
                    _push(first_in, next_cell, bucket, cell)

    heap = [(heights_m[0], np.int32(0)) for _ in range(0)]  # empty, but with a type
    for current in range(bucket_count):
        while not are_whole and first_in[current] != _END_OF_LIST:
            heapq.heappush(heap, (heights_m[first_in[current]], first_in[current]))
            first_in[current] = next_cell[first_in[current]]
        while first_in[current] != _END_OF_LIST or len(heap):
            cell = first_in[current]
            if cell != _END_OF_LIST:
                first_in[current] = next_cell[cell]
            else:
                cell = int(heapq.heappop(heap)[1])
            waiting = _flood_from(heights_m, codes, next_cell, offsets, cell)
            while waiting != _END_OF_LIST:
                cell = waiting
                waiting = next_cell[cell]
                borders_unflooded = False
                for direction in range(8):
                    borders_unflooded |= codes[cell + offsets[direction]] == UNFLOODED
                if not borders_unflooded:
                    continue
                bucket = int((heights_m[cell] - lowest_m) * buckets_a_metre)
                if bucket == current:
                    heapq.heappush(heap, (heights_m[cell], np.int32(cell)))
                else:
                    _push(first_in, next_cell, bucket, cell)


@numba.njit(cache=True, nogil=True, inline="always")
def _mark_land(heights_m: Floats, codes: Integers) -> tuple[float, float, bool]:
    """Mark the land in `codes`; return its lowest and highest height, and if all are whole."""
    lowest_m = np.inf
    highest_m = -np.inf
    are_whole = True
    for cell in range(heights_m.size):
        if np.isnan(heights_m[cell]):
            codes[cell] = NODATA
        else:
            codes[cell] = UNFLOODED
            lowest_m = min(lowest_m, heights_m[cell])
            highest_m = max(highest_m, heights_m[cell])
            are_whole &= heights_m[cell] == np.floor(heights_m[cell])
    return lowest_m, highest_m, are_whole


@numba.njit(cache=True, nogil=True, inline="always")
def _push(first_in: Integers, next_cell: Integers, bucket: int, cell: int) -> None:
    next_cell[cell] = first_in[bucket]
    first_in[bucket] = cell


@numba.njit(cache=True, nogil=True, inline="always")
def _flood_from(
    heights_m: Floats, codes: Integers, next_cell: Integers, offsets: Integers, start: int
) -> int:
    """Flood from a cell at its level, and climb every slope that rises from there.

    A slope needs no filling and so no queue (Zhou, Sun and Fu, 2016).
    Returns the head of a list of the cells on it that overlook lower ground, and must wait.
    """
    level_m = heights_m[start]
    cell = last = start
    next_cell[start] = waiting = _END_OF_LIST
    while cell != _END_OF_LIST:
        height_m = heights_m[cell]
        overlooks = False
        for direction in range(8):
            neighbour = cell + offsets[direction]
            if codes[neighbour] != UNFLOODED:
                continue
            if heights_m[neighbour] < height_m and height_m > level_m:
                overlooks = True
            else:
                codes[neighbour] = FLOODED
                heights_m[neighbour] = max(heights_m[neighbour], level_m)
                next_cell[neighbour] = _END_OF_LIST
                next_cell[last] = neighbour
                last = neighbour
        following = next_cell[cell]
        if overlooks:
            next_cell[cell] = waiting
            waiting = cell
        cell = following
    return waiting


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
