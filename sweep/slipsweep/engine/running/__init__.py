"""A whole sweep is run: into a folder or into memory, here or on a cluster."""
