"""Factors between units."""

HOUR_S = 3600
DAY_S = 24 * HOUR_S
"""Whole numbers, because the store's hours and days are counted in them."""
UNIX_FROM_S = 1e9
"""A smaller time is on a scale of the source's own, and has no date."""
MM_PER_INCH = 25.4
N_PER_LBF = 4.4482216152605
KN_PER_TON = 2 * N_PER_LBF
"""The short ton of 2,000 lb, in which American presses are rated."""
MPA_PER_PSI = N_PER_LBF / MM_PER_INCH**2
NM_PER_LB_FT = N_PER_LBF * 12 * MM_PER_INCH / 1000
KW_PER_HP = 550 * NM_PER_LB_FT / 1000
KG_M2_PER_LB_FT2 = 0.45359237 * (12 * MM_PER_INCH / 1000) ** 2
