"""A simulated press shop's past: what happened to each press, and what the twin measured of it."""
