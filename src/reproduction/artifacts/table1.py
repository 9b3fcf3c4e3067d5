"""Table 1: the condition of H and of P⁻¹H for random M and V (§4.1)."""

import itertools
from collections.abc import Iterator

import numpy as np

import almprec
from reproduction.artifact import Artifact, Found
from reproduction.experiments.common import Settings, aux_options, hessian, random_m, random_v
from reproduction.plumbing.results import Row
from reproduction.plumbing.setup import Setup
from reproduction.render.linear import M_COLUMN, RHO, SPREAD, method
from reproduction.render.model import Column, Table
from reproduction.summary import over_seeds, series
from reproduction.verdicts import GROWTH, Claim, Finding, span

#: The least fall that the paper's two digits would show.
_VISIBLE = 0.05


def run(settings: Settings) -> Iterator[Row]:
    n = settings["n"]
    for case, seed in itertools.product(settings["cases"], settings["seeds"]):
        rng = np.random.default_rng(seed)
        M = random_m(n, settings["nonzeros"], settings, rng)
        V = random_v(n, case["m"], settings, rng)
        for tau, rho in itertools.product(case["tau"], settings["rho"]):
            options = aux_options(settings, tau, tau)
            P = almprec.preconditioner(M, V, rho, aux=settings["aux"], aux_options=options)
            H = hessian(M, V, rho)(np.eye(n))
            PH = P @ H
            eigenvalues = np.sort_complex(np.linalg.eigvals(PH))
            row = {"m": case["m"], "rho": rho, "tau": tau, "seed": seed, "aux": settings["aux"]}
            row |= {"kappa_h": np.linalg.cond(H, 1), "kappa_ph": np.linalg.cond(PH, 1)}
            row["spread"] = abs(eigenvalues - 1).max()
            if seed == settings["seeds"][0]:
                row |= {"real": eigenvalues.real, "imag": eigenvalues.imag}
                row["spectrum_h"] = np.linalg.eigvalsh(H)
            yield row


def table(found: Found) -> Table:
    result = found["table1"]
    caption = (
        f"Condition numbers of H = M + ρVVᵀ and of P⁻¹H, for a random M of order "
        f"{result['settings']['n']} and m random columns in V. {method(result['settings'])}"
    )
    heads = {"kappa_h": "κ₁(H)", "kappa_ph": "κ₁(P⁻¹H)"}
    columns = [M_COLUMN, RHO, Column("tau", "τ")]
    columns += [Column(key, head, 2, compared=True, counted=True) for key, head in heads.items()]
    rows = over_seeds(result["rows"], ["m", "tau", "rho"], [], [*heads, "spread"])
    made = Table(
        "table1", "Table 1", caption, [*columns, SPREAD], rows, ("m", "tau"), ["aux", "seeds"]
    )
    made.compare(found.published("table1"), lambda row: (row["m"], row["tau"], row["rho"]))
    return made


def clusters(rows: list[Row]) -> Finding:
    spreads = list(series(rows, ("m", "rho"), "tau", "spread"))
    small, large = span(s[0] for s in spreads), span(s[-1] for s in spreads)
    evidence = f"max |λ − 1| is {small} at the smaller τ, and {large} at the larger."
    return Finding([s[0] < s[-1] for s in spreads], evidence)


def plateau(rows: list[Row]) -> Finding:
    growth = [max(s[1:]) / s[0] for s in series(rows, ("m", "tau"), "rho", "kappa_ph")]
    plain = [s[-1] / s[0] for s in series(rows, ("m", "tau"), "rho", "kappa_h")]
    evidence = f"κ₁(P⁻¹H) changes by a factor of {span(growth, 3)}, and κ₁(H) by {span(plain)}."
    return Finding([factor <= GROWTH for factor in growth], evidence)


def rho_improves(rows: list[Row]) -> Finding:
    factors = [s[-1] / s[0] for s in series(rows, ("m", "tau"), "rho", "kappa_ph")]
    evidence = f"At the largest ρ it is {span(factors, 3)} times that at the smallest."
    return Finding([factor <= 1 - _VISIBLE for factor in factors], evidence)


CLAIMS = (
    Claim(
        "a smaller τ clusters the spectrum",
        "A smaller τ clusters the spectrum of P⁻¹H around 1 (§4.1).",
        "max |λ − 1| is smaller at the smaller τ, for each m and ρ of Table 1.",
        clusters,
    ),
    Claim(
        "κ(P⁻¹H) does not grow with ρ",
        "κ(P⁻¹H) does not grow with ρ (§4.1).",
        f"It stays within {GROWTH} times its value at the smallest ρ, for each m and τ of Table 1.",
        plateau,
    ),
    Claim(
        "a larger ρ improves κ(P⁻¹H)",
        "A larger ρ improves κ(P⁻¹H) (§4.1).",
        f"It falls by {_VISIBLE:.0%} or more from the smallest ρ to the largest, for each m and τ "
        "of Table 1.",
        rho_improves,
    ),
)
ARTIFACT = Artifact("table1", "Table 1", 11, Setup.linear, table, claims=CLAIMS, custom=("aux",))
