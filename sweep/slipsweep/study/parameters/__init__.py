"""Each parameter gets its values: a list, a range, a formula, a draw or a column of data."""
