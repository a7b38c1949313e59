"""Warnings about studies that work, but whose numbers are likely in the wrong units."""
