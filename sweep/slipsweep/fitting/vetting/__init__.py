"""Gauges and specimens are held against each other, since their agreement is the evidence."""
