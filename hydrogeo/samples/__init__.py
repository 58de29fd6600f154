"""What models learn from: forcing, periods, lattices and storms."""

from hydrogeo.samples.lattice import lattice
from hydrogeo.samples.split import Split

__all__ = ["Split", "lattice"]
