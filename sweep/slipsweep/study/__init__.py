"""Read and check a study file. Nothing here imports JAX, so a mistake is reported at once."""
