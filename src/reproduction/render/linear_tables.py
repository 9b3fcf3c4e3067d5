"""Tables 1 and 2, Table 2's fair twin, and the check of Theorem 3."""

from typing import Any

from reproduction.plumbing.results import Row
from reproduction.render.model import Column, Table, shown
from reproduction.summary import grouped, spread

Result = dict[str, Any]

_NAME, _M, _RHO = Column("name", "Name", text=True), Column("m", "m"), Column("rho", "ρ")
_SPREAD = Column("spread", "max |λ − 1|", 2)


def _over_seeds(rows: list[Row], by: list[str], fixed: list[str], measured: list[str]) -> list[Row]:
    summaries = []
    for group in grouped(rows, *by).values():
        row = {key: group[0].get(key) for key in [*by, *fixed, "aux"]}
        row["status"] = group[0].get("status", "ok")
        if row["status"] == "ok":
            row |= {key: spread(group, key) for key in measured} | {"seeds": len(group)}
        else:
            row[measured[0]] = row["status"]
        summaries.append(row)
    return summaries


def _method(settings: Result) -> str:
    options = ", ".join(f"{key} = {value}" for key, value in settings["aux_options"].items())
    backend = settings["aux"] + (f" with {options}" if options else "")
    if settings["aux"] != "sainv":
        backend += ", which takes the drop tolerance only if it has one"
    return f"P_M is {backend}. Medians over {len(settings['seeds'])} seeds."


def table1(result: Result, published: list[Row]) -> Table:
    settings = result["settings"]
    caption = (
        f"Condition numbers of H = M + ρVVᵀ and of P⁻¹H, for a random sparse M of order "
        f"{settings['n']} and m random columns in V. {_method(settings)}"
    )
    columns = [_M, _RHO, Column("tau", "τ"), Column("kappa_h", "κ₁(H)", 2, compared=True)]
    columns += [Column("kappa_ph", "κ₁(P⁻¹H)", 2, compared=True), _SPREAD]
    rows = _over_seeds(result["rows"], ["m", "tau", "rho"], [], ["kappa_h", "kappa_ph", "spread"])
    table = Table("table1", "Table 1", caption, columns, rows, ("m", "tau"), ["aux", "seeds"])
    table.compare(published, lambda row: (row["m"], row["tau"], row["rho"]))
    return table


def _systems(result: Result, rhs: str) -> list[Row]:
    rows = [row for row in result["rows"] if row["rhs"] == rhs]
    measured = ["kappa_h", "kappa_ph", "fill", "fill_n2", "fill_m", "cg", "pcg"]
    fixed = ["name", "n", "m", "tau1", "tau2"]
    return _over_seeds(rows, ["case", "rho"], fixed, [*measured, "cg_error", "pcg_error"])


def table2(result: Result, published: list[Row]) -> Table:
    settings = result["settings"]
    caption = (
        f"Iterations of CG and PCG on Hx = y with y = H·1, until the residual is "
        f"{shown(settings['rtol'])}‖y‖; n/c is a stall, or over {settings['max_iterations']}. "
        f"An M that is not positive definite is shifted to the smallest eigenvalue "
        f"{shown(settings['lambda_min'])}. κ is the ratio of the extreme eigenvalues. "
        f"{_method(settings)}"
    )
    measured = [
        ("fill", "nnz(Z)", None), ("fill_n2", "/n²", 2), ("fill_m", "/nnz(M)", 3),
        ("kappa_h", "κ(H)", 2), ("kappa_ph", "κ(P⁻¹H)", 2),
        ("cg", "CG", None), ("pcg", "PCG", None),
    ]  # fmt: skip
    columns = [
        _NAME,
        Column("n", "n", compared=True),
        _M,
        Column("tau1", "τ₁"),
        Column("tau2", "τ₂"),
    ]
    columns += [Column(key, head, digits, compared=True) for key, head, digits in measured]
    columns.insert(8, _RHO)
    rows, extra = _systems(result, "ones"), ["aux", "seeds", "status"]
    table = Table("table2", "Table 2", caption, columns, rows, ("case",), extra)
    # The paper misprints the n of one named matrix.
    table.compare(
        published, lambda r: (r["name"], r["name"] == "Sparse" and r["n"], r["m"], r["rho"])
    )
    return table


def table2_fair(result: Result, published: list[Row]) -> Table:
    caption = (
        "Table 2's fair twin: the same systems with a random y, and the relative error in x. "
        "Stalled counts the seeds for which CG, and PCG, stopped where rounding keeps the residual "
        "above the tolerance; their iterations count up to there. "
        "The last three columns repeat them with Table 2's y = H·1, whose norm grows with ρ, so "
        "that the stopping rule loosens and the iterations fall at the cost of the error. "
        + _method(result["settings"])
    )
    columns = [_NAME, Column("n", "n"), _M, _RHO, Column("cg", "CG"), Column("pcg", "PCG")]
    columns += [Column("cg_error", "CG error", 2), Column("pcg_error", "PCG error", 2)]
    columns += [
        Column("stalled", "Stalled"),
        Column("ones_cg", "H·1: CG"),
        Column("ones_pcg", "PCG"),
    ]
    columns += [Column("ones_pcg_error", "PCG error", 2)]
    rows = _systems(result, "random")
    runs = grouped(result["rows"], "case", "rho", "rhs")
    for row, ones in zip(rows, _systems(result, "ones"), strict=True):
        group = runs[row["case"], row["rho"], "random"]
        stalls = [sum(run.get(f"{name}_stalled", 0) for run in group) for name in ("cg", "pcg")]
        row["stalled"] = f"{stalls[0]}, {stalls[1]}" if any(stalls) else None
        row |= {f"ones_{key}": ones.get(key) for key in ("cg", "pcg", "pcg_error")}
        row.setdefault("cg", row["status"])
    extra = ["tau1", "tau2", "aux", "seeds", "status"]
    return Table("table2_fair", "Table 2, fair twin", caption, columns, rows, ("case",), extra)


def theory(result: Result, published: list[Row]) -> Table:
    caption = (
        "Theorem 3, for one constraint: the largest distance between the eigenvalues of P⁻¹H and "
        "those of the formula, as printed and as corrected; their distance from 1; and how far "
        "they leave the hull of 1 and the spectrum of P_M⁻¹M. " + _method(result["settings"])
    )
    columns = [_NAME, Column("n", "n"), _RHO, Column("printed", "as printed", 2)]
    columns += [Column("corrected", "corrected", 2), _SPREAD, Column("outside_hull", "outside", 2)]
    rows = _over_seeds(result["rows"], ["case", "rho"], ["name", "n"], [c.key for c in columns[3:]])
    return Table("theory", "Theorem 3", caption, columns, rows, ("case",), ["aux", "status"])
