"""Matrix files as people really save them: read right, or refused with the cause."""

import io
import lzma
import os
import struct
import tarfile
import zipfile
import zlib

import numpy as np
from scipy.sparse import csr_array

from almprec._checks import symmetric
from almprec._types import Array

from ._archives import read_any
from ._entries import Wanted

__all__ = ["read_constraints", "read_matrix", "read_symmetric", "read_vector"]

# What the decompressors and the loaders raise on bytes that they cannot follow.
_DAMAGE = (
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    TypeError,
    lzma.LZMAError,
    struct.error,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)


def read_matrix(path: str | os.PathLike[str]) -> csr_array:
    """Read a real matrix as a float64 `csr_array`, with no stored zeros or repeated entries.

    The file is in the Matrix Market, Harwell-Boeing, Rutherford-Boeing or Matlab format, or is a
    table such as CSV; plain or in a .gz, .bz2, .xz, .zip or .tar.gz. Or it comes from
    `scipy.sparse.save_npz` or `numpy.save`. Its contents decide which, not its name.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous, complex, not finite or too large. It names the cause.
    OSError
        If the file cannot be opened.
    """
    return _read(path, Wanted())


def read_symmetric(path: str | os.PathLike[str]) -> csr_array:
    """An M from a file, held to the same test of symmetry as the M of `almprec.solve`."""
    M: csr_array = symmetric(f"{os.fspath(path)}: M", _read(path, Wanted("M")))
    return M


def read_constraints(path: str | os.PathLike[str], n: int) -> csr_array:
    """A V with n rows. One constraint may also be written as a row."""
    V = _read(path, Wanted("V", n))
    rows, columns = V.shape
    if rows != n and V.shape != (1, n):
        hint = "; it looks transposed" if columns == n else ""
        raise ValueError(
            f"{os.fspath(path)}: V must have {n} rows, like M, but is {rows} × {columns}{hint}"
        )
    return V if rows == n else csr_array(V.T)


def read_vector(path: str | os.PathLike[str], n: int) -> Array:
    """A y with n entries, written as a row or as a column."""
    A = _read(path, Wanted("y", n))
    if 1 not in A.shape:
        raise ValueError(f"{os.fspath(path)}: it is {A.shape[0]} × {A.shape[1]}, not a vector")
    if (size := A.shape[0] * A.shape[1]) != n:
        raise ValueError(
            f"{os.fspath(path)}: y must have {n} entries, like a column of M, but has {size}"
        )
    return A.toarray().ravel()


def _read(path: str | os.PathLike[str], wanted: Wanted) -> csr_array:
    with open(path, "rb") as file:
        try:
            A = read_any(file if file.seekable() else io.BytesIO(file.read()), wanted)
            A.sum_duplicates()
            A.eliminate_zeros()
            _check_finite(A)
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from error
        except _DAMAGE as error:
            raise ValueError(f"{os.fspath(path)}: it is damaged or cut off ({error})") from error
    return A


def _check_finite(A: csr_array) -> None:
    if not (finite := np.isfinite(A.data)).all():
        k = finite.argmin()
        row, column = np.searchsorted(A.indptr, k, side="right"), A.indices[k] + 1
        raise ValueError(f"the entry at ({row}, {column}), counted from 1, is NaN or infinite")
