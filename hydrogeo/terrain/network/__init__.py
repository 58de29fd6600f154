"""A basin's river: sites on the streams, the sub-basins between them, and their reaches."""
