"""Positions, the response of a path, channels, samples and pilots (chapters 1 and 2)."""
