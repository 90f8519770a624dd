"""Delivers what the service queued in the store, each target from a thread of its own."""
