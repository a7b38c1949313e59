"""Readings and unknowns become a problem of least squares."""
