"""One HTML page, which needs no network, for a sweep or a fit."""
