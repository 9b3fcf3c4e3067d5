"""Matrix files as people really save them: read right, or refused with the cause."""

import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from typing import IO

import numpy as np
from scipy.sparse import csr_array

from almprec._checks import symmetric
from almprec._types import Array

from ._archives import read_any
from ._text import read_list

__all__ = ["read_matrix", "read_symmetric", "read_vector"]

# What the decompressors and NumPy's loader raise on bytes that they cannot follow.
_DAMAGE = (
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    TypeError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)


def read_matrix(path: str | os.PathLike[str]) -> csr_array:
    """Read a real matrix as a float64 `csr_array`, with no stored zeros or repeated entries.

    The file is Matrix Market text, plain or in a .gz, .bz2, .xz, .zip or .tar.gz, or it comes from
    `scipy.sparse.save_npz` or `numpy.save`. Its contents decide which, not its name.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous, complex, not finite or too large. It names the cause.
    OSError
        If the file cannot be opened.
    """
    return _read(path, read_any)


def read_symmetric(path: str | os.PathLike[str]) -> csr_array:
    """An M from a file, held to the same test of symmetry as the M of `almprec.solve`."""
    M: csr_array = symmetric(f"{os.fspath(path)}: M", read_matrix(path))
    return M


def read_vector(path: str | os.PathLike[str]) -> Array:
    """One row or column from a matrix file, or from a .txt or .csv with a number on each line."""
    A = _read(path, read_list if os.fspath(path).lower().endswith((".txt", ".csv")) else read_any)
    if 1 not in A.shape:
        raise ValueError(f"{os.fspath(path)}: it is {A.shape[0]} × {A.shape[1]}, not a vector")
    return A.toarray().ravel()


def _read(path: str | os.PathLike[str], reader: Callable[[IO[bytes]], csr_array]) -> csr_array:
    with open(path, "rb") as file:
        try:
            A = reader(file if file.seekable() else io.BytesIO(file.read()))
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
