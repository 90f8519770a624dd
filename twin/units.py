"""Factors between units."""

HOUR_S = 3600
DAY_S = 24 * HOUR_S
"""Whole numbers, because the store's hours and days are counted in them."""
UNIX_FROM_S = 1e9
"""A smaller time is on a scale of the source's own, and has no date."""
MM_PER_INCH = 25.4
