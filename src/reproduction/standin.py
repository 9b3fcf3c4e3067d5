"""RING-n, a stand-in for the paper's problem C4, which is defined only in the author's thesis.

    minimize    Σ xⱼ⁴/4 + ½ Σ (xⱼ₊₁ − xⱼ)² − bᵀx,    with the indices on a ring
    subject to  cᵢ(x) = ½ Σⱼ aᵢⱼ (xⱼ² − x*ⱼ²) ≤ 0 for i = 1, …, 9, and = 0 for i = 10

Row i of a is a positive bump of sum 1 around the i-th tenth of the ring, and x*ⱼ = 1 + j/n. b makes
x* stationary with all ten multipliers 1. All functions are convex, so x* is the one solution.
"""

import re
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint
from scipy.sparse import csr_array, diags_array, eye_array

from almprec.harness import Array

CONSTRAINTS = 10


def size(name: str) -> int | None:
    """The n of a stand-in's name, and None for any other name."""
    match = re.fullmatch(r"RING-([1-9]\d+)", name)
    return int(match[1]) if match else None


def solution(n: int) -> Array:
    return 1 + np.arange(n) / n


def ring(n: int) -> dict[str, Any]:
    """The problem as arguments for `minimize`, starting from 2x*."""
    x_star = solution(n)
    offset = np.arange(n) / n - np.arange(CONSTRAINTS)[:, None] / CONSTRAINTS
    a = 1 / (1 + (CONSTRAINTS * np.sin(np.pi * offset) / np.pi) ** 2)
    a /= a.sum(axis=1, keepdims=True)
    D = eye_array(n, k=1) + eye_array(n, k=1 - n) - eye_array(n)
    K = csr_array(D.T @ D)
    b = x_star**3 + K @ x_star + a.sum(axis=0) * x_star
    lower = np.r_[np.full(CONSTRAINTS - 1, -np.inf), 0]
    hess: Any = lambda x, v: csr_array(diags_array(v @ a))  # noqa: E731 (the stubs leave out v)
    constraint = NonlinearConstraint(
        lambda x: a @ (x**2 - x_star**2) / 2,
        lower,
        np.zeros(CONSTRAINTS),
        jac=lambda x: a * x,
        hess=hess,
    )
    return {
        "fun": lambda x: float(np.sum(x**4) / 4 + x @ (K @ x) / 2 - b @ x),
        "x0": 2 * x_star,
        "jac": lambda x: x**3 + K @ x - b,
        "hess": lambda x: csr_array(K + diags_array(3 * x**2)),
        "constraints": [constraint],
    }
