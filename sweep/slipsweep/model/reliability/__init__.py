"""The probability that a margin is below zero, within one row."""
