"""A user's program, written against the manual of 7cd5942. It writes to the current folder."""

import contextlib
import io
import json
import pickle
import subprocess
import sys

import numpy as np
import scipy.io
import scipy.optimize
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator, cg

import almprec


def close(a, b, tolerance=1e-4):
    np.testing.assert_allclose(a, b, rtol=tolerance, atol=tolerance)


def command(*words, code=0):
    done = subprocess.run([sys.executable, "-m", "almprec", *words, "--json"], capture_output=True)
    assert done.returncode == code, done.stderr
    return json.loads(done.stdout or "null")


# minimize: the nearest point to (2, 3) with x + y ≤ 3 is (1, 2).
centre = np.array([2.0, 3.0])
half_plane = LinearConstraint([[1, 1]], -np.inf, 3)
bowl = {
    "fun": lambda x: (x - centre) @ (x - centre),
    "x0": [0.5, 0.5],
    "jac": lambda x: 2 * (x - centre),
    "hess": lambda x: 2 * np.eye(2),
    "bounds": Bounds(0, 1e20),
    "constraints": [half_plane],
}

seen = []
result = almprec.minimize(
    lambda x, c: ((x - c) @ (x - c), 2 * (x - c)),
    [0.5, 0.5],
    (centre,),
    True,
    None,
    lambda x, p, c: 2 * p,
    [(0, None), (0, None)],
    {"type": "ineq", "fun": lambda x: 3 - x.sum()},
    1e-7,
    seen.append,
    {"history": True},
)
assert result.success and result.status == 0 and str(result.status) == "converged"
close([*result.x, result.fun, *result.jac], [1, 2, 2, -2, -2])
close([*result.multipliers[0], *result.bound_multipliers], [-2, 0, 0])
assert max(result.constr_violation, result.optimality, result.complementarity) < 1e-6
assert seen and result.nit > 0 and result.nfev > 0 and result.njev > 0 and result.nhev >= 0
assert result.rho > 0 and isinstance(result.aux, str) and isinstance(result.message, str)
assert len(result.history) == result.counts["inner"] > 0
assert all(result.counts[key] >= 0 for key in ("krylov", "updates_m", "updates_v", "columns_built"))
assert pickle.loads(pickle.dumps(result)).status == result.status

close(scipy.optimize.minimize(**bowl, method=almprec.minimize, options={"maxiter": 99}).x, [1, 2])
for options in (
    {"tol": 1e-8, "maxiter": 50, "max_inner": 500, "time_limit": 600},
    {"aux": "ilu", "aux_options": {"tau": 0.01}, "update": "always"},
    {"rho": 5.0, "scale": False, "interior_start": False},
    *({"inner": inner} for inner in ("auto", "interior", "projected", "truncated", "spectral")),
    *({"preset": name} for name in ("default", "newton", "quasi-newton", "gauss-newton")),
    *({"preset": name} for name in ("spg", "pspg")),
    {"preset": "newton", "model": "quasi-newton", "krylov": "cg", "update": "outer"},
    {"preset": "newton", "delta_m": 0.5, "delta_v": 0.5, "reference": "built", "krylov": "direct"},
    {"preset": "newton", "relax": "or", "eps_v": 0.1, "eps_c": 0.1, "count_plain": True},
    {"preset": "newton", "order": True, "max_columns": 1, "update": "once"},
    {"preset": "gauss-newton", "preconditioner": "qncgna"},
    {"preset": "pspg", "activate_below": 0.01},
):
    result = almprec.minimize(**bowl, **options)
    assert result.success, options
    close([*result.x, *result.multipliers[0]], [1, 2, 2])
for preset in ("sg", "psg"):
    close(almprec.minimize(**bowl | {"bounds": None}, preset=preset).x, [1, 2])

with contextlib.redirect_stdout(io.StringIO()) as printed:
    almprec.minimize(**bowl, disp=True)
assert printed.getvalue()


def stop(intermediate_result):
    assert intermediate_result.x.shape == (2,)
    raise StopIteration


ring = bowl | {"constraints": NonlinearConstraint(lambda x: x @ x, 1, 1)}
for options, status, word in (
    ({"max_inner": 1}, 1, "limit"),
    ({"callback": stop}, 5, "stopped"),
    ({"callback": lambda x, state: True}, 5, "stopped"),
):
    result = almprec.minimize(**ring, **options)
    assert (result.success, result.status, str(result.status)) == (False, status, word)
    assert {"x", "multipliers"} <= set(result.last)
    close(almprec.minimize(**ring, warm_start=result).x, centre / np.sqrt(13))
result = almprec.minimize(**bowl | {"bounds": Bounds(2, 3)})
assert (result.status, str(result.status)) == (2, "infeasible")
result = almprec.minimize(lambda x: -x[0], [1.0], jac=lambda x: -np.ones(1), bounds=[(0, None)])
assert (result.status, str(result.status)) == (3, "unbounded")

# solve and preconditioner
M = sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(40, 40))
V, y = np.cos(np.outer(np.arange(40), [1, 2, 3])), np.arange(40.0)
H = M.toarray() + 10 * V @ V.T
x = np.linalg.solve(H, y)


def row_sums(M, factor=1.0):
    return aslinearoperator(sparse.diags_array(factor / abs(M).sum(axis=1)))


for aux in ("auto", "amg", "band", "exact", "identity", "ilu", "jacobi", "sainv", row_sums):
    solution = almprec.solve(M, V, y, 10.0, aux=aux, rtol=1e-9, maxiter=200)
    assert solution.converged and solution.status == "converged" and solution.residual <= 1e-9
    assert solution.iterations > 0 and solution.fallbacks == [] and solution.aux
    close(solution.x, x)
close(almprec.solve(M=aslinearoperator(M), V=V, y=y, rho=10, aux=row_sums(M)).x, x)
P = almprec.preconditioner(M, V, 10.0, aux="sainv", aux_options={"tau1": 0.01, "tau2": 0.01})
assert P.aux == "sainv" and P.fill > 0 and P.shift == 0 and P.dropped == 0
close(cg(H, y, M=P, rtol=1e-10)[0], x)
P = almprec.preconditioner(M, V, rho=1e-3, signs=[1, -1, 1], aux="exact")
close(P @ (M.toarray() + 1e-3 * (V * [1, -1, 1]) @ V.T), np.eye(40))

# Files, CUTEst and the command
scipy.io.mmwrite("M.mtx", M, symmetry="symmetric")
sparse.save_npz("V.npz", sparse.csr_array(V))
np.savetxt("y.txt", y, header="y")
close(almprec.read_matrix(path="M.mtx").toarray(), M.toarray())

files = "M.mtx", "--constraints", "V.npz", "--rhs", "y.txt", "--output", "x.csv"
flags = "--rho=10", "--rtol=1e-9", "--maxiter=99", "--aux=ilu", "--aux-option=tau=0.1"
report = command("solve", *files, *flags)
assert (report["n"], report["m"], report["rho"], report["converged"]) == (40, 3, 10, True)
assert {"status", "iterations", "residual", "aux", "fallbacks", "seconds", "output"} <= set(report)
close(np.loadtxt("x.csv"), x)
flags = "--random-constraints=2", "--seed=1", "--aux=identity", "--maxiter=1"
assert command("solve", "M.mtx", *flags, code=1)["status"] == "limit"
assert command("solve", "V.npz", code=2) is None
assert command("backends")["aux"]["ilu"]["available"]

problem = almprec.load_cutest("gilbert", 10, backend="s2mpj")
assert (problem.name, problem.backend, problem.n, problem.m) == ("GILBERT", "s2mpj", 10, 1)
assert set(problem.kwargs) == {"fun", "x0", "jac", "hess", "bounds", "constraints"}
flags = "--backend=s2mpj", "--preset=default", "--tol=1e-6", "--maxiter=99", "--time-limit=600"
report = command("cutest", "GILBERT", "10", *flags, "--verbose")
close(report["fun"], almprec.minimize(**problem.kwargs).fun)
assert {"name", "backend", "n", "m", "converged", "seconds", "output", "x", "status"} <= set(report)
assert {"message", "multipliers", "bound_multipliers", "counts", "aux", "nit"} <= set(report)
assert {"optimality", "constr_violation", "complementarity", "nfev", "njev", "nhev"} <= set(report)
