"""Figure 1: the spectra of P⁻¹H and of H, from Table 1's experiment (§4.1)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from reproduction import readings
from reproduction.artifact import Artifact, Found, Picture
from reproduction.plumbing.results import Row
from reproduction.render import style
from reproduction.render.model import shown
from reproduction.summary import grouped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BLUE, _RED = style.COLORS[:2]


def _spectra(found: Found) -> list[Row]:
    rows = [row for row in found["table1"]["rows"] if "real" in row]
    wanted = found.settings["figure1"]["rho"]
    rho = min((row["rho"] for row in rows), key=lambda r: abs(math.log(r / wanted)))
    return [row for row in rows if row["rho"] == rho]


def draw(found: Found) -> Figure:
    cases = grouped(_spectra(found), "m", "rho")
    figure = style.figure(2.4 * len(cases))
    axes = figure.subplots(len(cases), 2, squeeze=False)
    for line, ((m, rho), runs) in enumerate(cases.items()):
        left, right = axes[line]
        _preconditioned(left, sorted(runs, key=lambda run: -run["tau"]))
        _plot(right, runs[0]["spectrum_h"], color=_RED)
        for panel, (ax, matrix) in enumerate(((left, "P^{-1}H"), (right, "H")), 2 * line):
            ax.set(xlabel="index", ylabel=r"$\lambda$", yscale="log")
            ax.grid(True)
            style.title(
                ax, panel, rf"Eigenvalues of ${matrix}$; $m = {m}$, $\rho = {style.power(rho)}$"
            )
    return figure


def _plot(ax: Axes, values: list[float], color: str, label: str = "") -> None:
    ax.plot(
        np.arange(len(values)) + 1, np.sort(values)[::-1], "o", ms=1.8, color=color, label=label
    )


def _preconditioned(ax: Axes, runs: list[Row]) -> None:
    """Each τ on the logarithmic scale, and the smallest again on a scale that resolves it."""
    for index, run in enumerate(runs, 1 - len(runs)):
        color = _BLUE if index == 0 else str(min(0.8, 0.4 - 0.15 * index))
        _plot(ax, run["real"], color, rf"$\tau = {run['tau']:g}$")
    ax.legend(
        loc="upper right",
        handletextpad=0,
        borderaxespad=0,
        markerscale=2,
        ncols=2,
        columnspacing=0.5,
    )
    values = [value for run in runs for value in run["real"] if value > 0]
    low, high = min(values), max(values)
    ax.set_ylim(min(low / 1.5, 1 / high**2), 3 * high)  # with room for the inset and the legend
    inset = ax.inset_axes((0.13, 0.1, 0.4, 0.3))
    _plot(inset, runs[-1]["real"], _BLUE)
    inset.tick_params(labelsize=6, length=2, pad=1)
    inset.set_title(rf"$\tau = {runs[-1]['tau']:g}$, magnified", fontsize=7, pad=2)


def caption(found: Found) -> str:
    imaginary = max(abs(part) for row in _spectra(found) for part in row["imag"])
    settings = found["table1"]["settings"]
    return (
        f"Spectra from Table 1, for the first seed, with P_M from {settings['aux']}. P and H are "
        "symmetric and P is definite, so the eigenvalues of P⁻¹H are real (the largest computed "
        f"imaginary part is {shown(imaginary, 1)}), and are drawn in order and not in the complex "
        f"plane. {readings.named(settings)}"
    )


_PAPER = (
    "The eigenvalues of P⁻¹H gather near (1, 0), for 10 and for 50 constraints, while those of H "
    "need a logarithmic scale."
)
ARTIFACT = Artifact(
    "figure1", "Figure 1", 10,
    picture=Picture(draw, caption, _PAPER), uses=lambda a: a.name == "table1", custom=("aux",),
)  # fmt: skip
