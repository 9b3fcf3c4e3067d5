"""Fields on a grid of side k: displacements, a wave function, densities, an image."""

from typing import Any

import numpy as np
import pyamg
from scipy import fft, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import LaplacianNd, splu
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from almprec._types import Array, Matrix
from benchmarks.families.case import QP, Case


def _square(line: Array) -> tuple[Array, Array]:
    s, t = np.meshgrid(line, line)
    return s.ravel(), t.ravel()


def contact(k: int = 120, seed: int = 0) -> Case:
    """An elastic plate, pressed on a rough floor, with three integral conditions."""
    rng = np.random.default_rng(seed)
    K = sparse.csr_array(pyamg.gallery.linear_elasticity((k, k), E=1.0)[0])
    s, t = _square(np.linspace(0, 1, k))
    load = np.c_[np.sin(6 * t), -4 - np.cos(5 * s)].ravel() / k**2
    height = -0.15 + 0.04 * np.sin(9 * s + rng.random()) * np.sin(7 * t)
    floor = np.c_[np.full(k * k, -np.inf), height].ravel()
    A = np.array([np.c_[w, 0 * w].ravel() for w in (1 + 0 * s, s, t)]) / k**2
    qp = QP.of(K, -load, A, 0, 0, floor, np.inf)
    return Case(qp.call(np.zeros(2 * k * k)), qp)


def condensate(k: int = 200, seed: int = 0) -> Case:
    """The ground state of a Bose-Einstein condensate in a lattice: not convex, with a unit norm."""
    h, rng = 16 / (k + 1), np.random.default_rng(seed)
    s, t = _square(np.linspace(-8 + h, 8 - h, k))
    lattice = np.sin(np.pi * s / 4) ** 2 + np.sin(np.pi * t / 4) ** 2
    trap = (s**2 + t**2) / 2 + rng.uniform(20, 30) * lattice
    laplacian: Matrix = LaplacianNd((k, k), boundary_conditions="dirichlet", dtype=float).tosparse()
    K, beta = sparse.csr_array(-laplacian / 2 + sparse.diags_array(h * h * trap)), 500 * h * h
    start = np.exp(-(s**2 + t**2) / 8)
    derivatives: dict[str, Any] = {
        "jac": lambda u: 2 * h * h * u[None],
        "hess": lambda u, y: 2 * h * h * y[0] * sparse.eye_array(k * k),
    }
    return Case(
        {
            "fun": lambda u: u @ (K @ u) + beta / 2 * np.sum(u**4),
            "x0": start / (h * np.linalg.norm(start)),
            "jac": lambda u: 2 * (K @ u) + 2 * beta * u**3,
            "hess": lambda u: 2 * K + sparse.diags_array(6 * beta * u**2),
            "constraints": [NonlinearConstraint(lambda u: h * h * u @ u, 1, 1, **derivatives)],
        }
    )


def _element_stiffness(nu: float) -> Array:
    """Of a bilinear square in plane stress. It has eight different entries."""
    first = [1 / 2 - nu / 6, (1 + nu) / 8, -1 / 4 - nu / 12, (3 * nu - 1) / 8]
    entries = np.array([*first, nu / 12 - 1 / 4, -(1 + nu) / 8, nu / 6, (1 - 3 * nu) / 8])
    pattern = "01234567 10765432 27056341 36507214 45670123 54321076 63412705 72143650"
    return entries[[[int(digit) for digit in row] for row in pattern.split()]] / (1 - nu**2)


def topology(k: int = 32, seed: int = 0) -> Case:
    """The stiffest cantilever on 3k × k elements. No Hessian, and each value costs a solve."""
    n, Ke = 3 * k * k, _element_stiffness(0.3)
    i, j = np.divmod(np.arange(n), k)
    corner = (k + 1) * i + j
    nodes = np.c_[corner + 1, corner + k + 2, corner + k + 1, corner]
    dofs = (2 * nodes[:, :, None] + [0, 1]).reshape(n, 8)
    force, fixed = np.zeros(dofs.max() + 1), 2 * (k + 1)
    force[-1 - 2 * (seed % k)] = -1
    blur: Matrix = sparse.csr_array(np.maximum(0, 2.4 - cdist(np.c_[i, j], np.c_[i, j])))
    blur = sparse.diags_array(1 / blur.sum(axis=1)) @ blur

    def compliance(x: Array) -> tuple[float, Array]:
        density = blur @ x
        E = 1e-6 + density**3
        places = dofs.repeat(8, axis=1).ravel(), np.tile(dofs, 8).ravel()
        K = sparse.csc_array((np.outer(E, Ke).ravel(), places))
        factors = splu(K[fixed:, fixed:], "MMD_AT_PLUS_A", 0.0)
        u = np.r_[np.zeros(fixed), factors.solve(force[fixed:])]
        energy = np.einsum("ij,ij->i", u[dofs] @ Ke, u[dofs])
        return E @ energy, -(3 * density**2 * energy) @ blur

    call = {
        "fun": compliance,
        "x0": np.full(n, 0.4),
        "jac": True,
        "bounds": Bounds(0, 1),
        "constraints": [LinearConstraint(blur.sum(axis=0)[None] / n, -np.inf, 0.4)],
    }
    return Case(call, accuracy=2e-2)


def deblur(k: int = 128, seed: int = 0) -> Case:
    """A photon-count image, with its flux kept and no negative pixel. No Hessian."""
    rng = np.random.default_rng(seed)
    r2 = fft.fftfreq(k)[:, None] ** 2 + fft.rfftfreq(k) ** 2

    def blur(x: Array) -> Array:
        return fft.irfft2(fft.rfft2(x.reshape(k, k)) * np.exp(-80 * r2), (k, k)).ravel()

    shapes = blur(rng.standard_normal(k * k))
    counts = rng.poisson(np.maximum(blur(200 * (shapes > shapes.std())), 0) + 5).astype(float)
    step = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(k - 1, k))
    eye = sparse.eye_array(k)
    D: Matrix = sparse.vstack([sparse.kron(step, eye), sparse.kron(eye, step)], "csr")

    def loss(x: Array) -> tuple[float, Array]:
        mean, slope = blur(x) + 5, D @ x
        edge = np.sqrt(slope**2 + 1)
        value = np.sum(mean - counts + xlogy(counts, counts / mean)) + 0.02 * edge.sum()
        return value, blur(1 - counts / mean) + 0.02 * (slope / edge) @ D

    flux = counts.sum() - 5 * k * k
    return Case(
        {
            "fun": loss,
            "x0": np.full(k * k, flux / k**2),
            "jac": True,
            "bounds": Bounds(0, np.inf),
            "constraints": [LinearConstraint(np.ones((1, k * k)), flux, flux)],
        }
    )
