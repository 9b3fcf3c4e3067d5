"""The paper's two figures, and the comparison of the back ends."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from reproduction.plumbing import results
from reproduction.plumbing.job import Job
from reproduction.plumbing.results import Row
from reproduction.render import style
from reproduction.render.profiles import performance_profile
from reproduction.render.variants_table import comparison
from reproduction.summary import available, grouped, median, spread

_BLUE, _RED, _GREY = style.COLORS[0], style.COLORS[1], "0.55"


def _title(ax: Axes, index: int, text: str) -> None:
    ax.set_title(f"({chr(ord('a') + index)}) {text}", loc="left")


def _power(value: float) -> str:
    exponent = round(math.log10(value))
    return f"10^{{{exponent}}}" if value == 10.0**exponent and abs(exponent) > 1 else f"{value:g}"


def figure1(found: dict[str, Any], settings: Row) -> Figure:
    rows = [row for row in found["table1"]["rows"] if "real" in row]
    rho = min((row["rho"] for row in rows), key=lambda r: abs(math.log(r / settings["rho"])))
    cases = grouped((row for row in rows if row["rho"] == rho), "m")
    figure = Figure(figsize=(style.PAGE_WIDTH, 2.3 * len(cases)))
    axes = figure.subplots(len(cases), 2, squeeze=False)
    for line, ((m,), runs) in enumerate(cases.items()):
        plane, plain = axes[line]
        _plane(plane, runs)
        _title(plane, 2 * line, rf"Eigenvalues of $P^{{-1}}H$; $m = {m}$, $\rho = {_power(rho)}$")
        values = runs[0]["spectrum_h"][::-1]
        plain.semilogy(range(1, len(values) + 1), values, "o", color=_RED, markersize=2)
        plain.set(xlabel="index", ylabel=r"$\lambda$")
        plain.grid(True)
        _title(plain, 2 * line + 1, rf"Eigenvalues of $H$; $m = {m}$, $\rho = {_power(rho)}$")
    return figure


def _plane(ax: Axes, runs: list[Row]) -> None:
    """Each spectrum, with the smallest circle around 1 that holds it."""
    ax.axhline(0, color="0.85", linewidth=0.5, zorder=0)
    ax.axvline(1, color="0.85", linewidth=0.5, zorder=0)
    for run in (runs := sorted(runs, key=lambda run: -run["tau"])):
        best = run is runs[-1]
        color = _BLUE if best else _GREY
        look: Row = {"markersize": 2.5} if best else {"markersize": 4.5, "markerfacecolor": "none"}
        label = rf"$\tau = {run['tau']:g}$"
        ax.plot(run["real"], run["imag"], "o", color=color, mew=0.5, label=label, **look)
        ax.add_patch(Circle((1, 0), run["spread"], fill=False, color=color, lw=0.6, ls="--"))
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$")
    ax.legend(loc="upper right", handletextpad=0, borderaxespad=0)


def figure2(found: dict[str, Any], settings: Row) -> Figure:
    cases = grouped(found["figure2"]["rows"], "n", "m")
    figure = Figure(figsize=(style.PAGE_WIDTH, 2.9))
    axes = figure.subplots(1, len(cases), sharey=True, squeeze=False)[0]
    for panel, (ax, ((n, m), rows)) in enumerate(zip(axes, cases.items(), strict=True)):
        for index, ((rho,), runs) in enumerate(grouped(rows, "rho").items()):
            spreads = [s for g in grouped(runs, "kept").values() if (s := spread(g, "kappa_ph"))]
            kept, look = np.arange(len(spreads)), style.line(index)
            look |= {"marker": style.MARKERS[index % len(style.MARKERS)], "markersize": 3}
            ax.semilogy(kept, [s.median for s in spreads], label=rf"$\rho = {_power(rho)}$", **look)
            low, high = [s.low for s in spreads], [s.high for s in spreads]
            ax.fill_between(kept, low, high, color=look["color"], alpha=0.15, linewidth=0)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        ax.set_xlabel("columns of $V$ in $P$, largest first")
        ax.grid(True)
        _title(ax, panel, f"$n = {n}$, $m = {m}$")
    axes[0].set_ylabel(r"$\kappa(P^{-1}H)$")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def variants(found: dict[str, Any], settings: Row) -> Figure:
    parts = comparison(found)
    backends = [part["settings"]["aux"] for part in parts]
    rows = available(row for part in parts for row in part["rows"])
    linear = [row for row in rows if row["kind"] == "linear"]
    figure = Figure(figsize=(style.PAGE_WIDTH, 5.2))
    top, bottom = figure.subplots(2, 3)
    profiles = {
        "PCG iterations": (linear, ["iterations"]),
        "Set-up and solve time": (linear, ["setup_seconds", "solve_seconds"]),
        "Krylov iterations in the ALM": ([r for r in rows if r["kind"] == "alm"], ["iterations"]),
    }
    for index, (ax, (title, (cases, keys))) in enumerate(zip(top, profiles.items(), strict=True)):
        performance_profile(ax, _costs(cases, keys, backends))
        ax.legend().remove()
        ax.set_ylabel("" if index else "share of the cases")
        _title(ax, index, title)
    medians = {
        "fill_m": "Fill, relative to nnz($M$)",
        "setup_seconds": "Set-up time (s)",
        "solve_seconds": "Solve time (s)",
    }
    for index, (ax, (key, title)) in enumerate(zip(bottom, medians.items(), strict=True), 3):
        _by_matrix(ax, linear, key, backends)
        _title(ax, index, title)
    handles = [Line2D([], [], **_look(index)) for index in range(len(backends))]
    labels = list(map(style.literal, backends))
    figure.legend(handles, labels, loc="outside lower center", ncols=7, columnspacing=1.2)
    return figure


def _look(index: int) -> Row:
    return style.line(index) | {"marker": style.MARKERS[index % len(style.MARKERS)]}


def _costs(cases: list[Row], keys: list[str], backends: list[str]) -> pd.DataFrame:
    costs = [
        {run["aux"]: sum(run[key] for key in keys) for run in runs if run["status"] == "ok"}
        for runs in grouped(cases, "case").values()
    ]
    return pd.DataFrame(costs, columns=backends, index=range(len(costs)))


def _by_matrix(ax: Axes, cases: list[Row], key: str, backends: list[str]) -> None:
    """The median over the solved cases; a back end that solved none has no mark."""
    matrices = grouped(cases, "problem")
    for index, backend in enumerate(backends):
        values = np.array([
            median((run for run in runs if run["aux"] == backend and run["status"] == "ok"), key)
            for runs in matrices.values()
        ])  # fmt: skip
        places = np.arange(len(values)) + 0.6 * (index + 0.5) / len(backends) - 0.3
        look: Row = _look(index) | {"linestyle": "none", "markersize": 3}
        ax.plot(places[values > 0], values[values > 0], **look)
    if any(np.size(line.get_ydata()) for line in ax.lines):
        ax.set_yscale("log")
    names = [style.literal(name[-20:]) for (name,) in matrices]
    ax.set_xticks(range(len(names)), names, rotation=50, ha="right", rotation_mode="anchor")
    ax.set_xticks(np.arange(len(names) + 1) - 0.5, minor=True)
    ax.tick_params(axis="x", which="minor", length=0)
    ax.grid(True, axis="x", which="minor")
    ax.grid(True, axis="y")


def write(job: Job) -> None:
    draw = {"figure1": figure1, "figure2": figure2, "variants": variants}[job.settings["name"]]
    with style.journal():
        figure = draw(results.by_name(job.input), job.settings)
        for path in job.output:
            with results.atomically(path) as scratch:
                style.save(figure, [scratch])
