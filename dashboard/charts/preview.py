"""A channel's raw readings, small enough to stand under its name."""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts.style import BLUE, figure, line
from ingest.files import RawChannel

SLICES = 300


def preview_chart(channel: RawChannel) -> go.Figure:
    """Each slice's lowest and highest reading, so that no short pulse is lost."""
    slices = np.array_split(channel.values, min(SLICES, len(channel.values)))
    values = [float(value) for part in slices for value in part[sorted((part.argmin(), part.argmax()))]]
    trace = line("", list(range(len(values))), values, BLUE, hovertemplate="%{y}<extra></extra>")
    return figure([trace], x={"visible": False}, height=110, showlegend=False)
