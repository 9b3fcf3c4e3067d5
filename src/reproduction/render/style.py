"""One look for every figure, and files that do not change from run to run.

Matplotlib is imported only to draw: it takes longer to load than most jobs take to run.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


#: The text width of a two-column journal page, in inches.
PAGE_WIDTH = 7.0

#: Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

_SETTINGS: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(COLORS)})",
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 220,
}


def journal() -> AbstractContextManager[None]:
    """The style: draw and save inside ``with journal():``."""
    import matplotlib as mpl

    return mpl.rc_context(_SETTINGS)


def figure(height: float) -> Figure:
    """An empty figure of the page's width."""
    from matplotlib.figure import Figure

    return Figure(figsize=(PAGE_WIDTH, height))


def line(index: int) -> dict[str, Any]:
    """Colour and dashes of the index-th curve, distinct in greyscale too."""
    return {"color": COLORS[index % len(COLORS)], "linestyle": DASHES[index % len(DASHES)]}


def marked(index: int) -> dict[str, Any]:
    return line(index) | {"marker": MARKERS[index % len(MARKERS)], "markersize": 3}


def title(ax: Axes, index: int, text: str) -> None:
    ax.set_title(f"({chr(ord('a') + index)}) {text}", loc="left")


def power(value: float) -> str:
    """A number for use between dollar signs."""
    exponent = round(math.log10(value))
    return f"10^{{{exponent}}}" if value == 10.0**exponent and abs(exponent) > 1 else f"{value:g}"


def literal(name: str) -> str:
    """A user's name as a label: no mathematics, and not hidden by a leading underscore."""
    name = name.replace("$", r"\$")
    return f" {name}" if name.startswith("_") else name


def save(figure: Figure, paths: Iterable[str | Path]) -> None:
    """Write the figure to each path, without a date, so that equal figures are equal files."""
    for path in map(Path, paths):
        figure.savefig(path, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)
