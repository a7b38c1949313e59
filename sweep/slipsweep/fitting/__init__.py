"""Identify unknown parameters from readings, through the same function that a sweep uses."""
