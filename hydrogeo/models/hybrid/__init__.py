"""Snow and soil stores on each HRU, calibrated as an ensemble and routed along the river."""
