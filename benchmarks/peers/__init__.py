"""The programs that slipsweep is compared with. They share no code with it."""
