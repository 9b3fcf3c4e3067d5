"""Figure 2: κ(P⁻¹H) when P has only the largest columns of V (§4.2)."""

import itertools
from collections.abc import Iterator

import numpy as np

import almprec
from almprec import auxiliary
from reproduction.experiments.common import Settings, hessian, random_matrix, spectrum
from reproduction.plumbing.results import Row


def run(settings: Settings) -> Iterator[Row]:
    for case, seed in itertools.product(settings["cases"], settings["seeds"]):
        n, m = case["n"], case["m"]
        rng = np.random.default_rng(seed)
        M = random_matrix(n, settings["nonzeros"], settings["condition"], rng)
        # With columns of equal norm, an order by norm would mean nothing.
        V = rng.standard_normal((n, m)) * 10 ** rng.uniform(-settings["decades"], 0, m)
        V = V[:, np.argsort(-np.linalg.norm(V, axis=0))]
        P_M = auxiliary.build(settings["aux"], M)
        for rho, kept in itertools.product(settings["rho"], range(m + 1)):
            P = almprec.preconditioner(M, V[:, :kept], rho, aux=P_M)
            values = spectrum(P @ hessian(M, V, rho)(np.eye(n)))
            row = {"n": n, "m": m, "rho": rho, "kept": kept, "seed": seed, "aux": P_M.name}
            yield row | {"kappa_ph": values[-1] / values[0], "spread": abs(values - 1).max()}
