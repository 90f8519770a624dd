"""Loads old recordings and stop logs into the store."""
