"""Tables 3 to 7 and the proposals: runs of the Augmented Lagrangian method."""

from dataclasses import replace
from typing import Any

from reproduction.plumbing.results import Row
from reproduction.render.model import Column, Table, shown
from reproduction.summary import available

Result = dict[str, Any]

_HEADS = {
    "outer": "ItL.", "inner": "Itin", "krylov": "Itpd", "krylov_plain": "Itd",
    "updates_m": "AcM", "updates_v": "AcV", "updates": "Updates", "n": "n", "m": "m",
}  # fmt: skip
_COUNTS = {key: Column(key, head, compared=True) for key, head in _HEADS.items()}
_NAME, _METHOD = Column("name", "Name", text=True), Column("method", "Method", text=True)
_JUDGED = ["status", "stopped", "f", "gap", "violation", "kkt", "source", "aux", "fallbacks"]
_MEASURED = ("outer", "inner", "krylov", "krylov_plain", "updates_m", "updates_v", "columns_built")
_SAFEGUARDS = {
    "scale": "f and the constraints are scaled",
    "interior_start": "the start is moved inside the bounds",
    "restarts": "a restart inside the bounds with a larger ρ, after an infeasible stationary point",
    "gradient_steps": "a plain gradient step where the direction gives no descent",
    "negative_curvature": "a direction cut off at negative curvature",
    "shifted_aux": "a shift in P_M where M is not positive definite",
    "bfgs_dropped": "BFGS columns dropped where they would make P indefinite",
    "unbounded_subproblems": "a larger ρ where a sub-problem is unbounded",
}
_PLAIN = ("SG", "SPG")
_LEGEND = (
    "ItL. and Itin count outer and inner iterations; AcM counts the updates of P_M and B, and AcV "
    "those of B alone."
)


def _row(run: Row) -> Row:
    """A run as its table shows it. One that failed has no counts, as in the paper."""
    row = {key: value for key, value in run.items() if key not in ("history", "updates")}
    mark = "†" if run.get("source") == "stand-in" else ""
    row |= {"name": run["problem"] + mark, "paper_name": run.get("paper", run["problem"])}
    row["fallbacks"] = " ".join(f"{key}={n}" for key, n in run.get("fallbacks", {}).items())
    if run["status"] != "ok":
        row |= dict.fromkeys([*_MEASURED, "seconds"]) | {"outer": run["status"]}
    elif run["method"] in _PLAIN or run.get("krylov_method") == "direct":
        row |= dict.fromkeys(_MEASURED[2:])
    else:
        row["updates"] = run["updates_m"] + run["updates_v"]
        row["krylov"] = run["krylov"] or None
    setting = [] if run["method"] in _PLAIN else [run["updates"]]
    setting += [f"ρ₁ = {shown(run['rho'])}"] if "rho" in run else []
    return row | {"setting": ", ".join(setting)}


def _notes(result: Result) -> str:
    """What a caption must say of these runs: the judge, the sources, and every safeguard."""
    runs, limits = result["rows"], result["settings"]["judge"]
    backends = ", ".join(sorted({run["aux"] for run in runs}))
    notes = [
        f"P_M is {backends}. Each run is judged outside the solver, and is n/c unless it reaches a "
        f"KKT point with the known optimum to {shown(limits['objective'])}, within "
        f"{max(run['maxiter'] for run in runs)} outer and {max(run['max_inner'] for run in runs)} "
        "inner iterations."
    ]
    sources = {run["source"] for run in available(runs)}
    if "stand-in" in sources:
        notes.append("† RING-n is a stand-in for the paper's C4, which is not published.")
    if cutest := sorted(sources - {"stand-in"}):
        notes.append(f"CUTEst problems come through {' and '.join(cutest)}.")
    users: dict[str, dict[str, None]] = {}
    for run in runs:
        for key in [*filter(run.get, ("scale", "interior_start")), *run.get("fallbacks", ())]:
            users.setdefault(key, {})[run["problem"]] = None
    safeguards = [
        f"{_SAFEGUARDS.get(key, key.replace('_', ' '))} ({', '.join(problems)})"
        for key, problems in sorted(users.items())
    ]
    if safeguards:
        notes.append(f"Safeguards, which the CSV file counts: {'; '.join(safeguards)}.")
    return " ".join(notes)


def table3(result: Result, published: list[Row]) -> Table:
    rows = [_row(run) for run in result["rows"]]
    for row in rows:
        direct = row.get("krylov_method") == "direct"
        row["strategy"] = "direct" if direct else row.get("update", "tolerance")
        if row["strategy"] != "tolerance":
            row |= dict.fromkeys(["delta_m", "delta_v", "eps_v", "tau"])
    settings = {"delta_m": "δ_M", "delta_v": "δ_V", "eps_v": "ε_v", "tau": "τ"}
    columns = [_NAME, Column("strategy", "Strategy", text=True)]
    columns += [Column(key, head) for key, head in settings.items()]
    columns += [_COUNTS["outer"], _COUNTS["inner"], replace(_COUNTS["krylov"], head="CG/MR")]
    columns += [_COUNTS[key] for key in ("updates", "updates_m", "updates_v")]
    caption = (
        "Update strategies with quasi-Newton directions: by tolerance, at every outer iteration, "
        f"only once, and a direct solve. CG/MR counts Krylov iterations. {_LEGEND} {_notes(result)}"
    )
    table = Table("table3", "Table 3", caption, columns, rows, ("strategy",), _JUDGED)
    table.compare(published, lambda row: tuple(row.get(key) for key in ["strategy", *settings]))
    return table


def table4(result: Result, published: list[Row]) -> Table:
    (run,) = result["rows"]
    name = _row(run)["name"]
    about = {"name": name} | {key: run.get(key) for key in ("status", "source", "aux")}
    rows = [step | about for step in run.get("history", [{"outer": run["status"]}])]
    columns = [Column("outer", "L. it"), Column("inner", "N. it")]
    measured = [
        ("krylov", "PMR", None), ("krylov_plain", "MR", None), ("update", "Update", None),
        ("columns", "|V|", None), ("rho", "ρ", None), ("fill_ratio", "rnnz", 2),
        ("change_m", "‖ΔM‖₁", 3), ("change_v", "‖ΔV‖₁", 3),
    ]  # fmt: skip
    columns += [Column(k, head, d, text=k == "update", compared=True) for k, head, d in measured]
    caption = (
        f"One solve of {name} by {run['method']}, step by step, with δ_M = {shown(run['delta_m'])} "
        f"and δ_V = {shown(run['delta_v'])}; its status is {run['status']}. PMR and MR count "
        "MINRES iterations with and without P. M and V say which change exceeded its tolerance, "
        "and * that the BFGS columns came or went. |V| counts the columns in use, and rnnz is the "
        f"fill of P_M relative to M. {_notes(result)}"
    )
    table = Table("table4", "Table 4", caption, columns, rows, ("outer",), list(about))
    others = table.compare(published, lambda row: (row["outer"], row.get("inner")))
    table.unmatched = [{"outer": r["outer"], "inner": r["inner"], "published": r} for r in others]
    return table


def _methods(number: int, opening: str, result: Result, published: list[Row]) -> Table:
    counts = ["outer", "inner", *(["krylov", "krylov_plain"] * (number == 5))]
    columns = [_NAME, _COUNTS["n"], _COUNTS["m"], _METHOD, Column("setting", "Setting", text=True)]
    columns += [_COUNTS[key] for key in [*counts, "updates_m", "updates_v"]]
    columns.append(Column("seconds", "CPU (s)", 2, compared=True))
    rows = [_row(run) for run in result["rows"]]
    for row in rows:
        row["name"] += f" for {row['paper']}" if "paper" in row else ""
    settings = {run["updates"]: run for run in result["rows"]}
    legend = ", ".join(
        f"{name} is δ_M = {shown(run['delta_m'])} and δ_V = {shown(run['delta_v'])}"
        for name, run in settings.items()
    )
    caption = f"{opening} {_LEGEND} Settings: {legend}. {_notes(result)}"
    extra = ["problem", "paper_name", *_JUDGED]
    table = Table(f"table{number}", f"Table {number}", caption, columns, rows, ("name",), extra)
    table.compare(published, lambda row: (row["paper_name"], row["method"]))
    return table


def table5(result: Result, published: list[Row]) -> Table:
    opening = (
        "The ALM with Newton (NW) and quasi-Newton (QN) directions. Itpd and Itd count MINRES "
        "iterations on the same systems, with and without P."
    )
    return _methods(5, opening, result, published)


def table6(result: Result, published: list[Row]) -> Table:
    opening = "The ALM with the spectral gradient method, plain (SG) and preconditioned (PSG)."
    return _methods(6, opening, result, published)


def table7(result: Result, published: list[Row]) -> Table:
    opening = (
        "The ALM on problems with bounds, with the spectral projected gradient method, plain (SPG) "
        "and preconditioned (PSPG)."
    )
    return _methods(7, opening, result, published)


def proposals(result: Result, published: list[Row]) -> Table:
    rows = [_row(run) for run in result["rows"]]
    names = list(dict.fromkeys(row["name"] for row in rows))
    rows.sort(key=lambda row: names.index(row["name"]))
    columns = [_NAME, Column("label", "Proposal", text=True), _METHOD]
    columns += [_COUNTS["outer"], _COUNTS["inner"], replace(_COUNTS["krylov"], head="CG/MR")]
    columns += [_COUNTS["updates_m"], _COUNTS["updates_v"], Column("columns_built", "Columns")]
    caption = (
        "What the paper proposes and does not test. GN is the model with M = σI. CG/MR counts "
        "Krylov iterations, and Columns the columns of B that the paper's recursion has to build, "
        f"from the first changed one on. {_LEGEND} {_notes(result)}"
    )
    return Table("proposals", "Proposals", caption, columns, rows, ("name",), _JUDGED)
