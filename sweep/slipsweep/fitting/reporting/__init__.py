"""A fit is set out as tables and files."""
