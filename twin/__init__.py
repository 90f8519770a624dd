"""Computation only: what a press is, how it moves, and what its signals say about it."""

from twin import aliases

aliases.install()
