"""Interpolating the readings of gauges onto grids, points and areas."""
