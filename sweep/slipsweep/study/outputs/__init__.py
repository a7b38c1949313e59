"""What is asked of the beam is checked against what it can answer."""
