"""A basin's river from its DEM: sites on the streams, the sub-basins between them, and their reaches."""
