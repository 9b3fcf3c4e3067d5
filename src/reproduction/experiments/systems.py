"""Table 2 and its fair twin: CG against PCG on Hx = y (§4.1)."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, spsolve

import almprec
from almprec import auxiliary
from almprec._types import Array
from almprec.krylov import cg
from reproduction.experiments.common import Settings, aux_options, conditions, hessian, matrix_of
from reproduction.plumbing.results import Row


def run(settings: Settings) -> Iterator[Row]:
    for number, case in enumerate(settings["cases"]):
        label = {"case": number, "name": case.get("matrix", "Sparse"), "aux": settings["aux"]}
        label |= {key: case[key] for key in ("m", "tau1", "tau2")}
        make = matrix_of(case, settings)
        if make is None:
            for rho, rhs in itertools.product(case["rho"], ("ones", "random")):
                yield label | {"rho": rho, "rhs": rhs, "status": "unavailable"}
            continue
        for seed in settings["seeds"]:
            rng = np.random.default_rng(seed)
            for row in _sweep(make(rng), case, settings, rng):
                yield label | {"seed": seed, "status": "ok"} | row


def _sweep(
    M: csr_array, case: Settings, settings: Settings, rng: np.random.Generator
) -> Iterator[Row]:
    n = M.shape[0]
    V, y = rng.standard_normal((n, case["m"])), rng.standard_normal(n)
    P_M = auxiliary.build(settings["aux"], M, **aux_options(settings, case["tau1"], case["tau2"]))
    row: Row = {"n": n}
    if (fill := P_M.fill) is not None:
        row |= {"fill": fill, "fill_n2": fill / n**2, "fill_m": fill / M.count_nonzero()}
    for rho in case["rho"]:
        P, H = almprec.preconditioner(M, V, rho, aux=P_M), hessian(M, V, rho)
        kappa_h, kappa_ph = conditions(M, V, rho, P)
        row |= {"rho": rho, "kappa_h": kappa_h, "kappa_ph": kappa_ph}
        sides = {"ones": (H(np.ones(n)), np.ones(n)), "random": (y, _solution(M, V, rho, y))}
        solvers: dict[str, LinearOperator | None] = {"cg": None, "pcg": P}
        for rhs, (b, x) in sides.items():
            for name, operator in solvers.items():
                apply = None if operator is None else operator.matvec
                result = cg(H, b, apply, rtol=settings["rtol"], maxiter=settings["max_iterations"])
                # With a random y and a large ρ, rounding keeps the residual above the tolerance.
                row[f"{name}_stalled"] = stalled = rhs == "random" and result.status == "stalled"
                row[name] = result.iterations if result.converged or stalled else "n/c"
                row[f"{name}_error"] = np.linalg.norm(result.x - x) / np.linalg.norm(x)
            yield row | {"rhs": rhs}


def _solution(M: csr_array, V: Array, rho: float, y: Array) -> Array:
    """H⁻¹y from the system with ρVᵀx as a further unknown, which does not worsen with ρ."""
    Z = spsolve(M.tocsc(), np.c_[y, V])
    z, W = Z[:, 0], Z[:, 1:]
    return z - W @ np.linalg.solve(np.eye(V.shape[1]) / rho + V.T @ W, V.T @ z)
