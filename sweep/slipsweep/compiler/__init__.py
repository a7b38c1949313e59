"""Turns a JAX function of one row into one of many rows. It knows no beam and no study.

`backend.py` is the way in, and docs/compiler.md shows what becomes of a function.
"""
