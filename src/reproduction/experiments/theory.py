"""Theorem 3, as printed and as corrected, and what follows from it (§3.1)."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

import almprec
from almprec import auxiliary
from almprec._types import Array
from reproduction.experiments.common import (
    Settings,
    aux_options,
    dense,
    hessian,
    matrix_of,
    spectrum,
)
from reproduction.plumbing.results import Row


def run(settings: Settings) -> Iterator[Row]:
    for number, case in enumerate(settings["cases"]):
        label = {"case": number, "name": case.get("matrix", "Sparse"), "aux": settings["aux"]}
        make = matrix_of(case, settings)
        if make is None:
            yield from (label | {"rho": rho, "status": "unavailable"} for rho in settings["rho"])
            continue
        for seed, rho in itertools.product(settings["seeds"], settings["rho"]):
            rng = np.random.default_rng(seed)
            M = make(rng)
            row = _compared(M, rng.standard_normal((M.shape[0], 1)), rho, settings)
            yield label | {"n": M.shape[0], "rho": rho, "seed": seed, "status": "ok"} | row


def _compared(M: csr_array, v: Array, rho: float, settings: Settings) -> Row:
    I = np.eye(M.shape[0])
    tau = settings["tau"]
    P_M = auxiliary.build(settings["aux"], M, **aux_options(settings, tau, tau))
    values = spectrum(almprec.preconditioner(M, v, rho, aux=P_M) @ hessian(M, v, rho)(I))

    inverse = dense(P_M)
    E = inverse @ M.toarray() - I
    upsilon = rho / (1 + rho * (v.T @ inverse @ v).item())
    printed = I + (1 - upsilon) * inverse @ v @ v.T @ E
    corrected = I + (I - upsilon * inverse @ v @ v.T) @ E
    hull = np.r_[1, spectrum(I + E)]
    return {
        "printed": abs(spectrum(printed) - values).max(),
        "corrected": abs(spectrum(corrected) - values).max(),
        "spread": abs(values - 1).max(),
        "outside_hull": max(0, hull.min() - values[0], values[-1] - hull.max()),
    }
