"""The comparison of the back ends. The CSV file has every case; the others sum up each problem."""

from collections import Counter
from typing import Any

from reproduction.plumbing.results import Row
from reproduction.render.model import Column, Table, shown
from reproduction.summary import grouped, median

_MEASURED = [
    Column("iterations", "Iterations"),
    Column("fill_m", "Fill", 2),
    Column("setup_seconds", "Set-up (s)", 2),
    Column("solve_seconds", "Solve (s)", 2),
]
_DETAIL = [
    "aux", "kind", "problem", "n", "m", "rho", "status", "iterations", "residual", "fill", "fill_m",
    "shift", "setup_seconds", "solve_seconds", "source", "note",
]  # fmt: skip


def comparison(results: dict[str, Any]) -> list[dict[str, Any]]:
    return [result for name, result in results.items() if name.startswith("variants/")]


def variants(results: dict[str, Any]) -> Table:
    parts = comparison(results)
    cases, settings = [row for part in parts for row in part["rows"]], parts[0]["settings"]
    rows = [
        _summary(group)
        for problem in grouped(cases, "kind", "problem").values()
        for group in grouped(problem, "aux").values()
    ]
    caption = (
        f"Every back end with its default options. For a matrix: PCG to a residual of "
        f"{shown(settings['rtol'])} with a random y, for m in {_listed(settings['m'])} and ρ in "
        f"{_listed(settings['rho'])}, V and y in the units of M; n/c is a stall or more than "
        f"{settings['max_iterations']} iterations. For a problem: one ALM solve, with its Krylov "
        "iterations in all († is a stand-in). The figures are medians over the solved cases. "
        "Fill is relative to nnz(M); set-up covers P_M and B; times are CPU times on one thread."
    )
    columns = [Column("problem", "Problem", text=True), Column("aux", "P_M", text=True)]
    columns += [Column("solved", "Solved"), *_MEASURED, Column("failures", "Failures", text=True)]
    detail = Table("variants", "", "", [], cases, extra=_DETAIL)
    return Table("variants", "Back ends", caption, columns, rows, ("problem",), detail=detail)


def _listed(values: list[float]) -> str:
    return "{" + ", ".join(map(shown, values)) + "}"


def _summary(cases: list[Row]) -> Row:
    first, solved = cases[0], [case for case in cases if case["status"] == "ok"]
    failures = Counter(
        case["status"] + (f" ({case['note']})" if case.get("note") else "")
        for case in cases
        if case["status"] != "ok"
    )
    mark = "†" if first.get("source") == "stand-in" else ""
    return {
        "problem": first["problem"] + mark,
        "aux": first["aux"],
        "solved": f"{len(solved)} of {len(cases)}",
        "failures": "; ".join(f"{count} {what}" for what, count in failures.items()),
        **{column.key: median(solved, column.key) for column in _MEASURED},
    }
