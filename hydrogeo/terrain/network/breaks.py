"""Where a basin is cut into sub-basins: at its sites, at confluences, and by size."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from hydrogeo.core.arrays import Integers
from hydrogeo.terrain.flow import FlowNetwork

# A stream begins at this share of the wanted size; the sub-basins then average about that size.
_STREAM_SHARE = 0.5


def outlet_cells(
    network: FlowNetwork, outlet: int, sites: Iterable[int], size_km2: float
) -> Integers:
    """Return the last cell of each sub-basin, in falling order of the area that drains through it.

    Every branch is cut where it meets another. So each sub-basin has one reach, and all that
    comes from upstream enters at its head.
    """
    area_km2 = network.upstream_km2.ravel()
    breaks = {outlet, *sites}
    streams = set(np.flatnonzero(area_km2 >= _STREAM_SHARE * size_km2).tolist()) | {outlet}
    for cell in breaks - {outlet}:
        while cell not in streams:
            streams.add(cell)
            cell = int(network.downstream(cell))

    cells_above = defaultdict(list)
    for cell in streams - {outlet}:
        if (below := int(network.downstream(cell))) != cell:
            cells_above[below].append(cell)
    breaks |= {cell for branches in cells_above.values() if len(branches) > 1 for cell in branches}

    for end in list(breaks):
        reach = [end]
        while len(above := cells_above[reach[-1]]) == 1 and above[0] not in breaks:
            reach.append(above[0])
        entering_km2 = sum(area_km2[cell] for cell in cells_above[reach[-1]])
        breaks |= _cuts_by_size(reach[::-1], area_km2[reach[::-1]] - entering_km2, size_km2)
    cells = np.array(sorted(breaks))
    return cells[np.lexsort((-area_km2[cells], cells != outlet))]


def _cuts_by_size(reach: list[int], gained_km2: np.ndarray, size_km2: float) -> set[int]:
    """Cut a reach that gains a large area into parts that gain about equal ones."""
    parts = round(float(gained_km2[-1]) / size_km2)
    limits_km2 = gained_km2[-1] * np.arange(1, parts) / max(parts, 1)
    return {reach[position] for position in np.searchsorted(gained_km2, limits_km2)}
