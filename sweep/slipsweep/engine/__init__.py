"""Run a study's function over its rows. Nothing here knows any beam theory."""
