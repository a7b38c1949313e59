"""From a row's number to its parameters."""
