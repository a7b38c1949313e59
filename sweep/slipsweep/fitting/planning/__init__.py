"""Before a test: what its gauges will be able to tell."""
