"""From gauges to grids, points and areas."""
