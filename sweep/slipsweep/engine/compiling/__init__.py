"""A study's function becomes machine code, once: it is checked, and then kept."""
