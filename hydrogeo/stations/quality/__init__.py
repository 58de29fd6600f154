"""Checking, testing, correcting and filling station records."""
