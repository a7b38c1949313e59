"""How far the best fit can be trusted: its intervals, its misses and its status."""
