"""Names are looked up in catalogues, and become numbers."""
