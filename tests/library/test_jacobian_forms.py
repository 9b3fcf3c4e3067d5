"""A Jacobian as a pattern for differences, as an operator, and from JAX."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import NonlinearConstraint
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import almprec
from almprec.problems.scipy_input.matrices import ByRows


def jacobian(x):
    return sparse.csr_array((2 * x, np.arange(x.size), np.arange(0, x.size + 1, 2)))


def evaluations(n, **more):
    """Of the constraint, to find the nearest points on n circles."""
    a, calls = np.random.default_rng(5).uniform(0.5, 2, 2 * n), []
    circles = NonlinearConstraint(
        lambda x: calls.append(1) or (x.reshape(n, 2) ** 2).sum(1),
        1,
        1,
        hess=lambda x, v: sparse.diags_array(2 * np.repeat(v, 2)),
        **more,
    )
    call = {"jac": lambda x: 2 * (x - a), "hess": lambda x: 2 * sparse.eye_array(2 * n)}
    result = almprec.minimize(lambda x: (x - a) @ (x - a), 1 + 0 * a, **call, constraints=circles)
    assert result.success, result.message
    expected = a / np.repeat(np.linalg.norm(a.reshape(n, 2), axis=1), 2)
    np.testing.assert_allclose(result.x, expected, atol=1e-5)
    return len(calls)


@pytest.mark.parametrize("n", [20, 10_000])
def test_a_pattern_makes_the_cost_independent_of_n(n):
    assert evaluations(n, finite_diff_jac_sparsity=jacobian(np.ones(2 * n))) < 100


def test_a_wrong_pattern_is_given_up():
    pattern = jacobian(np.ones(10)).toarray()
    pattern[2, 4] = 0
    evaluations(5, finite_diff_jac_sparsity=pattern)
    with pytest.raises(ValueError, match=r"sparsity must have the shape \(5, 10\)"):
        evaluations(5, finite_diff_jac_sparsity=pattern.T)


def test_an_operator_with_or_without_its_transpose():
    usual = evaluations(20, jac=jacobian)
    assert evaluations(20, jac=lambda x: aslinearoperator(jacobian(x))) == usual
    assert evaluations(20, jac=lambda x: LinearOperator((20, 40), jacobian(x).dot)) == usual


@pytest.mark.parametrize("form", ["BCOO", "BCSR", "padded", "batched"])
def test_a_sparse_matrix_of_jax(form):
    theirs = pytest.importorskip("jax.experimental.sparse")
    make = {
        "BCOO": theirs.BCOO.fromdense,
        "BCSR": theirs.BCSR.fromdense,
        "padded": lambda J: theirs.BCOO.fromdense(J, nse=9),
        "batched": lambda J: theirs.BCOO.fromdense(J, n_batch=1),
    }[form]
    evaluations(3, jac=lambda x: make(jacobian(x).toarray()))


def test_columns_become_rows_whatever_the_pattern_does():
    rng, by_rows = np.random.default_rng(0), ByRows()
    A, B = (sparse.random_array((7, 9), density=0.4, rng=rng, format="csc") for _ in range(2))
    twice = sparse.csc_array(([1.0, 2, 4], [1, 0, 1], [0, 3] + [3] * 8), shape=(7, 9))
    for given in A, 3 * A, B, twice, A, sparse.csc_matrix(B), A.astype(np.float32):
        np.testing.assert_array_equal(by_rows(given).toarray(), given.toarray())
    assert by_rows(A).format == "csr"
