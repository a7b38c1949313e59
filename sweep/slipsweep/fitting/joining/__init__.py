"""Several studies, or a series of specimens, become one fit."""
