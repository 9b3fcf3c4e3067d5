"""Compressed files and archives, told by their contents. Nothing is unpacked to disk."""

import bz2
import gzip
import lzma
import math
import tarfile
import zipfile
from collections.abc import Callable, Collection
from pathlib import PurePosixPath
from typing import IO, Any

import numpy as np
from scipy import sparse

from ._limits import MAX_BYTES, MAX_DIMENSION, MAX_MEMBERS, check_limit
from ._text import read_text

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def read_any(file: IO[bytes]) -> sparse.csr_array:
    start = _peek(file)
    if start.startswith(b"PK"):
        return _read_zip(file)
    for magic, decompressor in _DECOMPRESSORS.items():
        if start.startswith(magic):
            with decompressor(file) as stream:
                return _read_tar_or_text(stream)
    return _read_tar_or_text(file)


def _peek(stream: IO[bytes]) -> bytes:
    start = stream.read(tarfile.BLOCKSIZE)
    stream.seek(0)
    return start


def _read_tar_or_text(stream: IO[bytes]) -> sparse.csr_array:
    if _peek(stream)[257:263] not in (b"ustar\0", b"ustar "):
        return read_text(stream)
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        files, total = {}, 0
        for count, member in enumerate(archive, 1):  # checked before the next is sought
            total += member.size
            check_limit(total, MAX_BYTES, "bytes")
            check_limit(count, MAX_MEMBERS, "files")
            if member.isfile():
                files[member.name] = member
        stream.read(2**20)  # The checksum is tested on reaching the end.
        text = archive.extractfile(files[_main_member(files)])
        assert text is not None
        return read_text(text)


def _main_member(names: Collection[str]) -> str:
    """The only matrix, or NAME/NAME.mtx: SuiteSparse puts right-hand sides beside it."""
    paths = {name: PurePosixPath(name.lower()) for name in names}
    matrices = [name for name, p in paths.items() if p.suffix == ".mtx" and p.name[0] != "."]
    chosen = [name for name in matrices if paths[name].stem == paths[name].parent.name] or matrices
    if not chosen:
        raise ValueError("the archive holds no .mtx file")
    if len(chosen) > 1:
        listed = ", ".join(map(repr, chosen[:5]))
        raise ValueError(f"the archive holds several matrices ({listed}); unpack the one to read")
    return chosen[0]


def _read_zip(file: IO[bytes]) -> sparse.csr_array:
    with zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        check_limit(len(names), MAX_MEMBERS, "files")
        check_limit(sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes")
        arrays = [name for name in names if name.endswith(".npy")]
        if not arrays:
            with archive.open(_main_member(names)) as text:
                return read_text(text)
        if not {"format.npy", "shape.npy"} <= set(arrays):
            raise ValueError("it holds NumPy arrays, but was not written by scipy.sparse.save_npz")
        for name in arrays:
            _check_array_size(archive, name)
        with archive.open("shape.npy") as member:
            shape = np.lib.format.read_array(member)
    if shape.shape != (2,):
        raise ValueError(f"it holds an array of {shape.size} dimensions, not a matrix")
    check_limit(int(shape.max()), MAX_DIMENSION, "rows or columns")
    file.seek(0)
    A: Any = sparse.load_npz(file)
    if A.dtype.kind == "c":
        raise ValueError("the matrix is complex, and only real ones are supported")
    if hasattr(A, "check_format"):
        A.check_format(full_check=True)  # SciPy's kernels trust the indices.
    return sparse.csr_array(A, dtype=float)


def _check_array_size(archive: zipfile.ZipFile, name: str) -> None:
    npy = np.lib.format
    with archive.open(name) as member:
        first = npy.read_magic(member) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            member
        )
    promised, held = math.prod(shape) * dtype.itemsize, archive.getinfo(name).file_size
    if promised > held:
        raise ValueError(f"{name!r} promises {promised:,} bytes but holds {held:,}")
