"""The calculation sheet of one row."""
