"""Factors between units."""

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
MM_PER_INCH = 25.4
