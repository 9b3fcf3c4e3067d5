"""The m/n at which B stops paying, which the paper puts near 1 (§3.4)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array

import almprec
from almprec.harness import Array, auxiliary, cg
from reproduction.artifact import Artifact, Found, Picture
from reproduction.experiments import generated
from reproduction.experiments.clock import cpu_seconds
from reproduction.experiments.common import Settings, hessian
from reproduction.plumbing.results import Row
from reproduction.plumbing.setup import Setup
from reproduction.render import style
from reproduction.render.model import Column, Table, shown
from reproduction.summary import grouped
from reproduction.verdicts import Claim, Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLE = "Where B stops paying"
_WAYS = {"with_b": "PCG with P", "without_b": "PCG with P_M alone", "dense": "Cholesky of H"}
# A solve is timed up to this often, until it has taken this many seconds; the fastest counts.
_TIMINGS, _LONG_ENOUGH = 5, 0.3


def run(settings: Settings) -> Iterator[Row]:
    for case, share in itertools.product(settings["cases"], settings["shares"]):
        M = generated.diffusion(case["grid"], (1, 1))
        n, rng = M.shape[0], np.random.default_rng(settings["seeds"][0])
        m = max(1, round(share * n))
        V, y = rng.standard_normal((n, m)) / np.sqrt(n), rng.standard_normal(n)
        for rho in settings["rho"]:
            solves = {
                "with_b": partial(_pcg, M, V, rho, y, m, settings),
                "without_b": partial(_pcg, M, V, rho, y, 0, settings),
                "dense": partial(_cholesky, M, V, rho, y),
            }
            yield {"n": n, "m": m, "rho": rho} | {
                way: _timed(solve) for way, solve in solves.items()
            }


def _pcg(M: csr_array, V: Array, rho: float, y: Array, kept: int, settings: Settings) -> bool:
    P = almprec.preconditioner(M, V[:, :kept], rho, aux=auxiliary.build(settings["aux"], M))
    limits = {"rtol": settings["rtol"], "maxiter": settings["max_iterations"]}
    return cg(hessian(M, V, rho), y, P.matvec, **limits).converged


def _cholesky(M: csr_array, V: Array, rho: float, y: Array) -> bool:
    return bool(np.isfinite(cho_solve(cho_factor(M.toarray() + rho * (V @ V.T)), y)).all())


def _timed(solve: Callable[[], bool]) -> float | str:
    times: list[float] = []
    while len(times) < 2 or (len(times) < _TIMINGS and sum(times) < _LONG_ENOUGH):
        start = cpu_seconds()
        if not solve():
            return "n/c"
        times.append(cpu_seconds() - start)
    return min(times)


def _seconds(row: Row, way: str) -> float:
    return math.inf if row[way] == "n/c" else row[way]


def _gain(row: Row) -> float:
    """The time of the better way without B, over the time with it."""
    return min(_seconds(row, "without_b"), _seconds(row, "dense")) / _seconds(row, "with_b")


def _sweeps(rows: list[Row]) -> list[Row]:
    """For each n and ρ: the largest m/n at which B is the fastest way, and what wins after it."""
    found = []
    for (n, rho), sweep in grouped(rows, "n", "rho").items():
        sweep = sorted(sweep, key=lambda row: row["m"])
        last = max((i for i, row in enumerate(sweep) if _gain(row) > 1), default=-1)
        summary = {"n": n, "rho": rho, "pays": sweep[last]["m"] / n if last >= 0 else None}
        summary |= {"gain": max(map(_gain, sweep)), "end": sweep[-1]["m"] / n}
        for row in sweep[last + 1 : last + 2]:
            winner = min(_WAYS, key=partial(_seconds, row))
            summary |= {"loses": row["m"] / n, "winner": _WAYS[winner]}
        found.append(summary)
    return found


def stops_paying(rows: list[Row]) -> Finding:
    sweeps = _sweeps(rows)
    by_size = (
        f"for n = {n}, {', '.join(shown(s['pays'] or 'none', 2) for s in each)}"
        for (n,), each in grouped(sweeps, "n").items()
    )
    rhos = ", ".join(shown(rho) for (rho,) in grouped(sweeps, "rho"))
    evidence = f"The largest m/n at which B is the fastest, at ρ = {rhos}: {'; '.join(by_size)}."
    return Finding([bool(s["pays"]) and s.get("loses", math.inf) <= 1 for s in sweeps], evidence)


def _method(found: Found) -> str:
    settings = found["crossover"]["settings"]
    return (
        f"One solve of Hx = y, set-up included, for the 2-D Laplacian and m dense normal columns "
        f"of unit length: by PCG with P, by PCG with P_M ({settings['aux']}) alone, and by a dense "
        f"Cholesky factorization of H. CPU times on one thread of {settings['processor']}."
    )


def table(found: Found) -> Table:
    rows = found["crossover"]["rows"]
    columns = [Column("n", "n"), Column("rho", "ρ"), Column("gain", "Largest gain", 2)]
    columns += [Column("pays", "Pays up to m/n", 2), Column("loses", "Loses from", 2)]
    columns.append(Column("winner", "To", text=True, prose=True))
    detail = Table("crossover", "", "", [], rows, extra=["n", "m", "rho", *_WAYS])
    caption = f"{_method(found)} The CSV file has every time, in seconds."
    return Table("crossover", _TITLE, caption, columns, _sweeps(rows), ("n",), detail=detail)


def draw(found: Found) -> Figure:
    sizes = grouped(found["crossover"]["rows"], "n")
    figure, axes = style.panels(len(sizes), 2, 2.8, sharey=True)
    for panel, (ax, ((n,), rows)) in enumerate(zip(axes, sizes.items(), strict=True)):
        ax.axhline(1, color="0.3", linewidth=0.7)
        for index, ((rho,), sweep) in enumerate(grouped(rows, "rho").items()):
            shares, label = [row["m"] / n for row in sweep], rf"$\rho = {style.power(rho)}$"
            ax.loglog(shares, list(map(_gain, sweep)), label=label, **style.marked(index))
        ax.set_xlabel("$m/n$")
        ax.grid(True)
        style.title(ax, panel, f"$n = {n}$")
    axes[0].set_ylabel("best time without $B$ / time with $B$")
    axes[0].yaxis.set_major_formatter("{x:g}")
    axes[0].legend()
    return figure


def _caption(found: Found) -> str:
    return f"B pays above the horizontal line. {_method(found)}"


CLAIM = Claim(
    "B pays for few constraints, and stops before m = n",
    "B pays while m is far below n, and no longer at m ≈ n (§3.4).",
    "PCG with P is the fastest of three ways at some m/n, and at none from m = n on; for each "
    "n and ρ.",
    stops_paying,
)
ARTIFACT = Artifact(
    "crossover", _TITLE, 51, Setup.linear, table, Picture(draw, _caption), (CLAIM,),
    long="beyond", about="The m/n up to which B is worth its cost",
)  # fmt: skip
