"""One test of symmetry, for matrices in memory and in files."""

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

import almprec
from almprec.problems.files import read_symmetric

B = np.random.default_rng(0).normal(size=(30, 60)).astype(np.float32)
SINGLE = (B * np.arange(1, 61, dtype=np.float32)) @ B.T
SINGLE[0, 1] = np.nextafter(SINGLE[1, 0], np.float32(np.inf))  # whatever the BLAS has done
MEAN = (SINGLE.astype(float) + SINGLE.T) / 2


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_matrix, lambda M: M + 1e-9 * np.eye(30)])
@pytest.mark.parametrize("unit", [2.0**-40, 1, 2.0**40])
def test_single_precision_is_symmetric_enough(form, unit):
    y = np.arange(30.0)
    M = form(SINGLE) * np.float32(unit)
    result = almprec.solve(M, np.ones(30), y, rho=unit, rtol=1e-11)
    assert result.converged
    np.testing.assert_allclose(unit * result.x, np.linalg.solve(MEAN + 1, y), rtol=1e-6)


@pytest.mark.parametrize("name, save", [("M.npy", np.save), ("M.mtx", mmwrite)])
def test_also_after_a_file_has_lost_the_type(tmp_path, name, save):
    save(tmp_path / name, SINGLE)
    M = read_symmetric(tmp_path / name).toarray()
    assert np.array_equal(M, M.T)
    np.testing.assert_allclose(M, MEAN, rtol=1e-6)


@pytest.mark.parametrize(
    "M, cause",
    [
        (np.tril(SINGLE), "holds one triangle"),
        (np.float32([[1e7, 0.5], [0, 1e7]]), "holds one triangle"),
        (np.float32([[2, 1], [1.001, 2]]), r"has 1.0 at \(1, 2\), counted from 1, but 1.001"),
        (np.float32([[1e7, 0, 0], [0, 1, 0.1], [0, 0.2, 1]]), r"at \(2, 3\)"),
        ([[10**6, 1], [2, 10**6]], "but 2.0 across"),
        ([[2, 1 / 3], [1 / 3 + 1e-7, 2]], "if that is rounding"),
    ],
)
def test_what_rounding_does_not_explain_is_refused(tmp_path, M, cause):
    np.save(tmp_path / "M.npy", M)
    with pytest.raises(ValueError, match=f"M is not symmetric: .*{cause}"):
        almprec.preconditioner(M, np.ones(len(M)))
    with pytest.raises(ValueError, match=rf"M\.npy: M is not symmetric: .*{cause}"):
        read_symmetric(tmp_path / "M.npy")
