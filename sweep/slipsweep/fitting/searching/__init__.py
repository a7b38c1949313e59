"""The best fit is sought."""
