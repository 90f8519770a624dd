"""Keeps each press's health in step with the stops, strokes and repairs in the store."""

from ingest.store.tracking.plant import PlantHealth, refresh, rework

__all__ = ["PlantHealth", "refresh", "rework"]
