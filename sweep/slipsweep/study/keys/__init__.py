"""What a study file may say, and how one table of it is checked."""
