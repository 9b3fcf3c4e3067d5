"""Table 1 and Figure 1: the spectrum of P⁻¹H for random M and V (§4.1)."""

import itertools
from collections.abc import Iterator

import numpy as np

import almprec
from reproduction.experiments.common import Settings, aux_options, hessian, random_matrix
from reproduction.plumbing.results import Row


def run(settings: Settings) -> Iterator[Row]:
    n = settings["n"]
    for case, seed in itertools.product(settings["cases"], settings["seeds"]):
        rng = np.random.default_rng(seed)
        M = random_matrix(n, settings["nonzeros"], settings["condition"], rng)
        V = rng.standard_normal((n, case["m"]))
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
