"""Figure 2: κ(P⁻¹H) when P has only the largest columns of V (§4.2)."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

import almprec
from almprec.harness import auxiliary
from reproduction.artifact import Artifact, Found, Picture
from reproduction.experiments.common import Settings, hessian, random_m, random_v, spectrum
from reproduction.plumbing.results import Row
from reproduction.plumbing.setup import Setup
from reproduction.render import style
from reproduction.render.linear import method
from reproduction.render.model import shown
from reproduction.summary import grouped, median, spread
from reproduction.verdicts import ROUNDING, Claim, Finding, span, within_rounding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COMPETITIVE = 10  # a κ(P⁻¹H)
_LEAST_RHO = 1  # in the paper's theorem and tables


def run(settings: Settings) -> Iterator[Row]:
    for case, seed in itertools.product(settings["cases"], settings["seeds"]):
        n, m = case["n"], case["m"]
        rng = np.random.default_rng(seed)
        M = random_m(n, settings["nonzeros"], settings, rng)
        V = random_v(n, m, settings, rng) * 10 ** rng.uniform(-settings["decades"], 0, m)
        V = V[:, np.argsort(-np.linalg.norm(V, axis=0))]
        P_M = auxiliary.build(settings["aux"], M)
        for rho, kept in itertools.product(settings["rho"], range(m + 1)):
            P = almprec.preconditioner(M, V[:, :kept], rho, aux=P_M)
            values = spectrum(P @ hessian(M, V, rho)(np.eye(n)))
            row = {"n": n, "m": m, "rho": rho, "kept": kept, "seed": seed, "aux": P_M.name}
            yield row | {"kappa_ph": values[-1] / values[0], "spread": abs(values - 1).max()}


def draw(found: Found) -> Figure:
    cases = grouped(found["figure2"]["rows"], "n", "m")
    figure = style.figure(3.0)
    axes = figure.subplots(1, len(cases), sharey=True, squeeze=False)[0]
    for panel, (ax, ((n, m), rows)) in enumerate(zip(axes, cases.items(), strict=True)):
        for index, ((rho,), runs) in enumerate(grouped(rows, "rho").items()):
            spreads = [s for g in grouped(runs, "kept").values() if (s := spread(g, "kappa_ph"))]
            kept, look = np.arange(len(spreads)), style.marked(index)
            label = rf"$\rho = {style.power(rho)}$"
            ax.semilogy(kept, [s.median for s in spreads], label=label, **look)
            low, high = [s.low for s in spreads], [s.high for s in spreads]
            ax.fill_between(kept, low, high, color=look["color"], alpha=0.15, linewidth=0)
        ax.locator_params("x", integer=True, steps=[1, 2, 5, 10])
        ax.set_xlabel("columns of $V$ in $P$, largest first")
        ax.grid(True)
        style.title(ax, panel, f"$n = {n}$, $m = {m}$")
    axes[0].set_ylabel(r"$\kappa(P^{-1}H)$")
    seeds = len(found["figure2"]["settings"]["seeds"])
    axes[0].plot([], [], color="0.3", label="line: median")
    band = f"band: range over {seeds} seeds"
    axes[0].fill_between([], [], color="0.3", alpha=0.2, linewidth=0, label=band)
    handles = axes[0].get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=6, columnspacing=1.2)
    return figure


def caption(found: Found) -> str:
    return (
        f"κ(P⁻¹H) when P has only the largest columns of V. {method(found['figure2']['settings'])}"
    )


def exact_inverse(rows: list[Row]) -> Finding:
    rows = [row for row in rows if row["kept"] == row["m"] and row["aux"] == "exact"]
    return within_rounding(rows, "spread", "max |λ − 1| is")


def most_columns(rows: list[Row]) -> Finding:
    percent: dict[bool, list[float]] = {True: [], False: []}
    for (_, m, rho), group in grouped(rows, "n", "m", "rho").items():
        sweep = grouped(group, "kept").items()
        enough = [kept for (kept,), runs in sweep if median(runs, "kappa_ph") <= _COMPETITIVE]
        percent[rho >= _LEAST_RHO].append(100 * min(enough, default=m) / m)
    evidence = f"It takes {span(percent[True], 3)} percent of the columns."
    if percent[False]:
        evidence += f" At a smaller ρ than the paper uses it takes {span(percent[False], 3)}."
    return Finding([share > 50 for share in percent[True]], evidence)


CLAIMS = (
    Claim(
        "an exact P_M gives the exact inverse",
        "An exact P_M gives the exact inverse of H (§3.2).",
        f"max |λ − 1| ≤ {shown(ROUNDING)} with all columns, for each size and ρ of Figure 2.",
        exact_inverse,
    ),
    Claim(
        "most columns of V are needed",
        "Most columns of V are needed (§4.2).",
        f"κ(P⁻¹H) ≤ {_COMPETITIVE} takes more than half of them, for each size of Figure 2 and "
        f"each ρ ≥ {_LEAST_RHO}.",
        most_columns,
    ),
)
_PAPER = (
    "A competitive P takes the first 9 columns for n = 20 with 8 constraints, and the first 19 for "
    "n = 50 with 20 constraints."
)
ARTIFACT = Artifact(
    "figure2", "Figure 2", 20, Setup.linear, picture=Picture(draw, caption, _PAPER), claims=CLAIMS
)
