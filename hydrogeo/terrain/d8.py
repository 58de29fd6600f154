"""D8 flow directions: compiled kernels that find, accumulate and trace them on plain arrays.

A cell of height z drains to the one of its eight neighbours, at height z_i and distance d_i, with
the greatest (z - z_i) / d_i (O'Callaghan and Mark, 1984). That suits channels and basins of many
cells; it does not spread the flow on a hillslope. Directions are pyflwdir's codes, and cells are
named by their index in the flattened raster.
"""

import numba
import numpy as np

from hydrogeo.core.arrays import Floats, Integers

PIT = 0
NODATA = 247
# East, south, west and north come before the diagonals, so that they win a tie.
CODES = np.array([1, 4, 16, 64, 2, 8, 32, 128], dtype=np.uint8)
DOWN = np.array([0, 1, 0, -1, 1, 1, -1, -1])
RIGHT = np.array([1, 0, -1, 0, 1, -1, -1, 1])

# The states of a cell that has no direction yet, while depressions and flats are resolved.
UNFLOODED = 250
FLOODED = 251
ON_EDGE = 252
IN_FLAT = 253
GRADED = 254


@numba.njit(cache=True, nogil=True)
def steepest_descent(
    heights_m: Floats, codes: Integers, offsets: Integers, inverse_lengths: Floats
) -> None:
    """Give each cell that has a lower neighbour its direction, in `codes`.

    An edge cell with nothing lower becomes an outlet; an inner one is left FLOODED, as a flat.

    Args:
        heights_m: A filled, flattened raster with a frame of NaN.
        codes: As `fill_depressions` leaves them.
        offsets: From a cell to its eight neighbours.
        inverse_lengths: (row, direction) 1 / the distance to each neighbour, in 1/m.
    """
    row_length = offsets[1]
    columns = row_length - 2
    steepest = np.empty(columns, dtype=np.float32)
    best_code = np.empty(columns, dtype=np.uint8)
    for row in range(len(inverse_lengths)):
        start = (row + 1) * row_length + 1
        own_m = heights_m[start : start + columns]
        steepest[:] = 0
        best_code[:] = PIT
        for direction in range(8):
            neighbours_m = heights_m[start + offsets[direction] :]
            inverse_length = inverse_lengths[row, direction]
            code = CODES[direction]
            for column in range(own_m.size):  # with no branch, so that it is vectorised
                slope = (own_m[column] - neighbours_m[column]) * inverse_length
                is_steeper = slope > steepest[column]
                steepest[column] = slope if is_steeper else steepest[column]
                best_code[column] = code if is_steeper else best_code[column]
        states = codes[start : start + columns]
        for column in range(own_m.size):
            state = states[column]
            if state == ON_EDGE or (state == FLOODED and best_code[column] != PIT):
                states[column] = best_code[column]


def downstream_steps(columns: int) -> Integers:
    """Tabulate, by D8 code, what to add to a cell's index to reach the cell below it."""
    steps = np.zeros(256, dtype=np.int64)
    steps[CODES] = DOWN * columns + RIGHT
    return steps


@numba.njit(cache=True, nogil=True)
def accumulate(codes: Integers, steps: Integers, row_km2: Floats) -> Floats:
    """Sum the area in km² that drains through each cell, given that of a cell in each row."""
    rows, columns = codes.shape
    upstream_km2 = np.zeros(codes.size, dtype=np.float32)
    code_of = codes.ravel()
    inflows_to_come = np.zeros(codes.size, dtype=np.uint8)
    for row in range(rows):
        for cell in range(row * columns, (row + 1) * columns):
            if code_of[cell] != NODATA:
                upstream_km2[cell] = row_km2[row]
                inflows_to_come[cell + steps[code_of[cell]]] += 1  # a pit waits for itself
    # A cell passes its area down once it has all its inflows. The scan will reach later cells.
    for start in range(codes.size):
        cell = start
        while cell <= start and inflows_to_come[cell] == 0 and code_of[cell] != NODATA:
            below = cell + steps[code_of[cell]]
            upstream_km2[below] += upstream_km2[cell]
            inflows_to_come[below] -= 1
            cell = below
    return upstream_km2.reshape(rows, columns)


@numba.njit(cache=True, nogil=True)
def trace(
    codes: Integers, labels: Integers, outlet: int, width_m: Floats, height_m: Floats
) -> tuple[int, Integers]:
    """Give the outlet's label to the unlabelled cells above it.

    Returns the farthest of them along the flow, and their first and last row and column.
    """
    rows, columns = codes.shape
    row, column = divmod(outlet, columns)
    label = labels[row, column]
    farthest = outlet
    longest_m = 0.0
    top = bottom = row
    left = right = column
    pending = [(row, column, 0.0)]
    while pending:
        row, column, distance_m = pending.pop()
        if distance_m > longest_m:
            farthest = row * columns + column
            longest_m = distance_m
        top, bottom = min(top, row), max(bottom, row)
        left, right = min(left, column), max(right, column)
        for direction in range(8):
            from_row = row - DOWN[direction]
            from_column = column - RIGHT[direction]
            if not (0 <= from_row < rows and 0 <= from_column < columns):
                continue
            drains_here = codes[from_row, from_column] == CODES[direction]
            if drains_here and not labels[from_row, from_column]:
                labels[from_row, from_column] = label
                east_m = RIGHT[direction] * width_m[from_row]
                south_m = DOWN[direction] * height_m[from_row]
                step_m = np.sqrt(east_m**2 + south_m**2)
                pending.append((from_row, from_column, distance_m + step_m))
    return farthest, np.array([top, bottom, left, right])
