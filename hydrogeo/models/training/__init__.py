"""Learning the regional weights from many basins: `hydrogeo train`."""
