"""Turn rows into decisions."""
