"""Draws of the unknowns from their posterior."""
