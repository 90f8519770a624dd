"""Streamlit pages, charts and the printable record."""

import twin  # noqa: F401  (it keeps the old paths working)
