"""Matlab's files, and the formats that are named but not read."""

import gzip
import io
import pickle
import struct
import zipfile

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from almprec import read_matrix
from almprec.problems.files import read_constraints, read_symmetric, read_vector

A = np.array([[4.0, -1, 0], [-3, 5, -2], [0, -2, 6]])
S = sparse.csc_array(A)
VERSIONS = {"v4": {"format": "4"}, "v6": {}, "v7": {"do_compression": True}}
each_version = pytest.mark.parametrize("version", VERSIONS)


def mat(version="v7", **variables):
    savemat(file := io.BytesIO(), variables, **VERSIONS[version])
    return file.getvalue()


@each_version
@pytest.mark.parametrize(
    "matrix", [A, S, A.astype(np.float32), A.astype(np.int16)], ids=lambda A: repr(A)[-24:]
)
def test_the_only_matrix_is_read(entries, version, matrix):
    contents = mat(version, n=3, K=matrix, title="springs", b=np.ones(3))
    assert entries(contents) == entries(gzip.compress(contents)) == A.tolist()


def test_a_logical_matrix_is_a_pattern(entries):
    assert entries(mat(G=S != 0)) == entries(mat(G=A != 0)) == (A != 0).tolist()


@pytest.mark.parametrize("version", ["v6", "v7"])
def test_the_problem_of_suitesparse(entries, saved, version):
    problem = {
        "title": "springs",
        "Zeros": 2 * S,
        "A": S,
        "id": 7,
        "b": [1.0, 2, 3],
        "aux": {"c": A},
    }
    contents = mat(version, Problem=problem)
    assert entries(contents) == A.tolist()
    assert read_vector(saved(contents), 3).tolist() == [1, 2, 3]


def test_each_part_of_a_system_is_found_in_one_file(saved):
    path = saved(mat(K=A + A.T, V=A[:, :2], rhs=A[0], rho=10.0))
    assert (read_symmetric(path) == A + A.T).all()
    assert (read_constraints(path, 3) == A[:, :2]).all()
    assert (read_vector(path, 3) == A[0]).all()


def workbook():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("[Content_Types].xml", "")
    return file.getvalue()


HUGE = mat("v6", A=S).replace(struct.pack("<4i", 5, 8, 3, 3), struct.pack("<4i", 5, 8, 10**9, 3))
REFUSALS = {
    r"several matrices \('K', 'M'\)": mat(K=S, M=S),
    "no numeric matrix": mat(title="springs", cells=np.array([A, "a"], dtype=object)),
    "complex": mat(A=1j * S),
    "matrix is complex": mat("v4", A=1j * A),
    "3-dimensional": mat(A=np.ones((2, 2, 2))),
    "NaN": mat(A=A * np.nan),
    "rows or columns, above the limit": HUGE,
    r"Matlab 7\.3.*'-v7'": b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384) + b"\x89HDF",
    "HDF5": b"\x89HDF\r\n\x1a\n",
    "Octave's text.*'-v7'": "# Created by Octave\n# name: A\n# type: sparse matrix\n1 1 4\n2 2 5\n",
    "several variables in Octave": "# name: A\n# type: matrix\n1 2\n" * 2,
    "Excel.*save it as CSV": workbook(),
    "pickle": pickle.dumps(A),
    "Git LFS": "version https://git-lfs.github.com/spec/v1\nsize 12\n",
    "web page": "<!DOCTYPE html>\n404\n",
    "binary file": A.tobytes(),
}


@pytest.mark.parametrize("cause, contents", REFUSALS.items(), ids=REFUSALS)
def test_a_refusal_names_the_cause(entries, cause, contents):
    with pytest.raises(ValueError, match=f"download: .*{cause}"):
        entries(contents)


@each_version
def test_a_cut_off_file_is_refused_wherever_it_ends(entries, version):
    contents = mat(version, A=S)
    for end in range(len(contents)):
        with pytest.raises(ValueError, match="download: "):
            entries(contents[:end])


@each_version
@pytest.mark.filterwarnings("ignore")
def test_a_changed_byte_is_at_worst_an_error(saved, version):
    contents = mat(version, **({"A": S} if version == "v4" else {"Problem": {"A": S}}))
    for place in range(0 if version == "v4" else 124, len(contents)):
        damaged = bytearray(contents)
        damaged[place] ^= 0x11
        try:
            found = read_matrix(saved(damaged))
        except ValueError as error:
            assert "download: " in str(error)
        else:
            assert version != "v7" or (found == A).all()  # Only v7 has a checksum.
