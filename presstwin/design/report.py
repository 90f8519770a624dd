"""Hands a design over: as tables or JSON, and as a plot."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from presstwin.output import print_json
from twin.design.checks import OutOfRange
from twin.errors import InputError

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure

# For annotations. The library itself loads only for a plot.
Axes: TypeAlias = "matplotlib.axes.Axes"
Figure: TypeAlias = "matplotlib.figure.Figure"
Design = TypeVar("Design")

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
STYLE = {
    "text.parse_math": False,  # a dollar sign in a name stays one
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "legend.fontsize": "small",
}


def report(
    design: Design,
    show: Callable[[Design], None],
    draw: Callable[[Design, Figure], None],
    as_json: bool,
    plot: Path | None,
) -> None:
    """The plot comes first, so that nothing is printed if it cannot be written."""
    if plot is not None:
        if plot.suffix.lower() not in PLOT_SUFFIXES:
            raise InputError(f"--plot {plot}: the name must end in {', '.join(PLOT_SUFFIXES)}")
        from matplotlib import figure, style

        with style.context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|constrained_layout")
            sheet = figure.Figure(figsize=(12, 4.6), dpi=110, layout="constrained")
            draw(design, sheet)
            sheet.savefig(plot)
    (print_json if as_json else show)(design)


@contextmanager
def naming_options() -> Iterator[None]:
    """Arguments and options share their names, so an error can point at what was typed."""
    try:
        yield
    except OutOfRange as error:
        raise InputError(f"--{error.name.replace('_', '-')} {error.complaint}") from None


def print_lines(*lines: str) -> None:
    """Sentences after a table."""
    print()
    for line in lines:
        print("".join(letter if letter.isprintable() else " " for letter in line))


def figures(value: float | None, digits: int = 4) -> str | None:
    """To so many significant digits, and in full up to a thousand million."""
    if value is None:
        return None
    return f"{value:.0f}" if 10**digits - 1 <= abs(value) < 1e9 else f"{value:.{digits}g}"
