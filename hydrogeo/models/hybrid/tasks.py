"""What the hybrid's other tasks share: the simulation inside them."""

from hydrogeo.arrays import Floats
from hydrogeo.models.hybrid.simulation import Hybrid
from hydrogeo.models.hybrid.training import HybridOptions


def simulator(options: HybridOptions, arrays: dict[str, Floats] | None = None) -> Hybrid:
    """The simulation with another task's options, and with its arrays if it is fitted."""
    hybrid = Hybrid(**options.model_dump(include=set(HybridOptions.model_fields)))
    hybrid._arrays = arrays or {}
    return hybrid
