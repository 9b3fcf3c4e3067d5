"""Matrix files as people really save them: read right, or refused with the cause."""

import io
import lzma
import os
import tarfile
import zipfile
import zlib

import numpy as np
from scipy.sparse import csr_array

from ._archives import read_any

__all__ = ["read_matrix"]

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
    `scipy.sparse.save_npz`. Its contents decide which, not its name.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous, complex, not finite or too large. It names the cause.
    OSError
        If the file cannot be opened.
    """
    with open(path, "rb") as file:
        try:
            A = read_any(file if file.seekable() else io.BytesIO(file.read()))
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
