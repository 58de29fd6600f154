"""One module for each layout of station file."""
