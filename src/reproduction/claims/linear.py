"""The claims about P and the linear system."""

import math
from collections.abc import Iterator

from reproduction.claims.verdict import Claim, Finding, span
from reproduction.plumbing.results import Row
from reproduction.render.model import shown
from reproduction.summary import grouped, median

#: Forming P⁻¹H loses about κ(H)·10⁻¹⁶, and κ(H) reaches 10¹¹ in these experiments.
ROUNDING = 1e-4
GROWTH = 1.1
COMPETITIVE = 10


def _series(rows: list[Row], by: tuple[str, ...], along: str, key: str) -> Iterator[list[float]]:
    """For each group, the medians of a value as `along` grows, if there are two or more."""
    for group in grouped(rows, *by).values():
        steps = grouped(group, along)
        values = [median(steps[step], key) for step in sorted(steps)]
        if len(values := [value for value in values if not math.isnan(value)]) > 1:
            yield values


def clusters(rows: list[Row]) -> Finding:
    series = list(_series(rows, ("m", "rho"), "tau", "spread"))
    small, large = span(s[0] for s in series), span(s[-1] for s in series)
    evidence = f"max |λ − 1| is {small} at the smaller τ, and {large} at the larger."
    return Finding([s[0] < s[-1] for s in series], evidence)


def plateau(rows: list[Row]) -> Finding:
    growth = [max(s[1:]) / s[0] for s in _series(rows, ("m", "tau"), "rho", "kappa_ph")]
    plain = [s[-1] / s[0] for s in _series(rows, ("m", "tau"), "rho", "kappa_h")]
    evidence = f"κ₁(P⁻¹H) changes by a factor of {span(growth, 3)}, and κ₁(H) by {span(plain)}."
    return Finding([factor <= GROWTH for factor in growth], evidence)


def _within_rounding(rows: list[Row], key: str, what: str) -> Finding:
    distances = [median(group, key) for group in grouped(rows, "case", "n", "rho").values()]
    return Finding([d <= ROUNDING for d in distances], f"{what} {span(distances)}.")


def theorem_printed(rows: list[Row]) -> Finding:
    return _within_rounding(rows, "printed", "The eigenvalues differ by")


def theorem_corrected(rows: list[Row]) -> Finding:
    return _within_rounding(rows, "corrected", "The eigenvalues differ by")


def hull(rows: list[Row]) -> Finding:
    return _within_rounding(rows, "outside_hull", "The spectrum leaves it by")


def tends_to_identity(rows: list[Row]) -> Finding:
    series = list(_series(rows, ("case",), "rho", "spread"))
    first, last = span(s[0] for s in series), span(s[-1] for s in series)
    evidence = f"max |λ − 1| is {first} at the smallest ρ, and {last} at the largest."
    return Finding([s[-1] <= max(s[0] / 10, ROUNDING) for s in series], evidence)


def accelerates_cg(rows: list[Row]) -> Finding:
    groups = grouped(rows, "case", "rho", "rhs").values()
    pairs = [(median(group, "cg"), median(group, "pcg")) for group in groups]
    factors = [cg / pcg for cg, pcg in pairs if math.isfinite(cg + pcg) and pcg]
    alone = sum(math.isinf(cg) and math.isfinite(pcg) for cg, pcg in pairs)
    evidence = f"CG takes {span(factors)} times as many; in {alone} cases only PCG converges."
    return Finding([pcg < cg for cg, pcg in pairs], evidence)


def _falls(rows: list[Row], rhs: str) -> Finding:
    rows = [row for row in rows if row["rhs"] == rhs]
    series = [s for s in _series(rows, ("case",), "rho", "pcg") if s[0] > 1]
    errors = list(_series(rows, ("case",), "rho", "pcg_error"))
    factors = [s[-1] / s[0] for s in series if s[0] + s[-1] < math.inf]
    evidence = (
        f"The count changes by a factor of {span(factors)}. "
        f"The error in x is {span(e[0] for e in errors)} at the smallest ρ, and "
        f"{span(e[-1] for e in errors)} at the largest."
    )
    return Finding([s[-1] * GROWTH < s[0] for s in series], evidence)


def falls_with_rho(rows: list[Row]) -> Finding:
    return _falls(rows, "ones")


def falls_with_rho_fair(rows: list[Row]) -> Finding:
    return _falls(rows, "random")


def exact_inverse(rows: list[Row]) -> Finding:
    rows = [row for row in rows if row["kept"] == row["m"] and row["aux"] == "exact"]
    return _within_rounding(rows, "spread", "max |λ − 1| is")


def most_columns(rows: list[Row]) -> Finding:
    shares = []
    for (_, m, _), group in grouped(rows, "n", "m", "rho").items():
        sweep = grouped(group, "kept").items()
        enough = [kept for (kept,), runs in sweep if median(runs, "kappa_ph") <= COMPETITIVE]
        shares.append(min(enough, default=m) / m)
    evidence = f"It takes {span((100 * share for share in shares), 3)} percent of the columns."
    return Finding([share > 0.5 for share in shares], evidence)


_AGREE = f"The eigenvalues of both sides agree to {shown(ROUNDING)}, for each matrix and ρ."
_FALLS = (
    f"PCG's count falls by more than a factor of {GROWTH} from the smallest ρ to the largest, for "
    "each system of Table 2 that takes more than one iteration."
)
CLAIMS = [
    Claim(
        "a smaller τ clusters the spectrum",
        "A smaller τ clusters the spectrum of P⁻¹H around 1 (§4.1).",
        "max |λ − 1| is smaller at the smaller τ, for each m and ρ of Table 1.",
        "table1",
        clusters,
    ),
    Claim(
        "κ(P⁻¹H) does not grow with ρ",
        "κ(P⁻¹H) does not grow with ρ (§4.1).",
        f"It stays within {GROWTH} times its value at the smallest ρ, for each m and τ of Table 1.",
        "table1",
        plateau,
    ),
    Claim(
        "Theorem 3 as printed",
        "Theorem 3 as printed: P⁻¹H has the spectrum of I + (1 − υ)P_M⁻¹vvᵀE (§3.1).",
        _AGREE,
        "theory",
        theorem_printed,
    ),
    Claim(
        "Theorem 3 as corrected",
        "Theorem 3 as corrected: P⁻¹H = I + (I − υ P_M⁻¹vvᵀ)E.",
        _AGREE,
        "theory",
        theorem_corrected,
    ),
    Claim(
        "P⁻¹H → I as ρ grows",
        "P⁻¹H → I as ρ → ∞ (§3.1).",
        "max |λ − 1| falls tenfold from the smallest ρ to the largest, for each matrix.",
        "theory",
        tends_to_identity,
    ),
    Claim(
        "P is as good as P_M",
        "The quality of P is that of P_M (§3.1).",
        f"The spectrum of P⁻¹H is within {shown(ROUNDING)} of the hull of 1 and that of P_M⁻¹M.",
        "theory",
        hull,
    ),
    Claim(
        "an exact P_M gives the exact inverse",
        "An exact P_M gives the exact inverse of H (§3.2).",
        f"max |λ − 1| ≤ {shown(ROUNDING)} with all columns, for each size and ρ of Figure 2.",
        "figure2",
        exact_inverse,
    ),
    Claim(
        "P accelerates CG",
        "P accelerates CG (§4.1).",
        "PCG takes fewer iterations than CG, in each row of Table 2 and of its fair twin.",
        "table2",
        accelerates_cg,
    ),
    Claim(
        "iterations fall as ρ grows, with y = H·1",
        "Iterations fall as ρ grows (§4.1), with y = H·1.",
        _FALLS,
        "table2",
        falls_with_rho,
    ),
    Claim(
        "iterations fall as ρ grows, with a random y",
        "Iterations fall as ρ grows (§4.1), with a random y.",
        _FALLS,
        "table2",
        falls_with_rho_fair,
    ),
    Claim(
        "most columns of V are needed",
        "Most columns of V are needed (§4.2).",
        f"κ(P⁻¹H) ≤ {COMPETITIVE} takes more than half of them, for each size and ρ of Figure 2.",
        "figure2",
        most_columns,
    ),
]
