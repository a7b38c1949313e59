"""The parts of reading a table of named entries, such as a maker's list of sections."""
