"""From a DEM to a basin and its hydrologic response units."""
