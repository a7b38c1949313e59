"""Turn a study into one pure JAX function from a row's parameters to its outputs."""
