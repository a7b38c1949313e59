"""An unknown that varies along the beam, which finds damage."""
