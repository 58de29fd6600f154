"""Parsing the bytes of a station file into cells, numbers, dates and units."""
