"""Factors between units."""

HOUR_S = 3600
DAY_S = 24 * HOUR_S
"""Whole numbers, because the store's hours and days are counted in them."""
MM_PER_INCH = 25.4
