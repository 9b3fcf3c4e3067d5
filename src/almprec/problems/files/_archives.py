"""Compressed files and archives, told by their contents. Nothing is unpacked to disk."""

import bz2
import gzip
import io
import lzma
import math
import tarfile
import zipfile
from collections.abc import Callable, Collection, Sequence
from pathlib import PurePosixPath
from typing import IO, Any

import numpy as np
from scipy import sparse

from ._limits import MAX_BYTES, MAX_DIMENSION, MAX_MEMBERS, MAX_METADATA, check_limit
from ._text import COMPLEX, read_text

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_METADATA = (b"L", b"K", b"x", b"X", b"g")  # GNU's long names, and POSIX's extended headers


def read_any(file: IO[bytes]) -> sparse.csr_array:
    start = _peek(file)
    if start.startswith(b"PK"):
        return _read_zip(file)
    if start.startswith(np.lib.format.MAGIC_PREFIX):
        return _read_npy(file)
    for magic, decompressor in _DECOMPRESSORS.items():
        if start.startswith(magic):
            with decompressor(file) as stream:
                return _read_tar_or_text(stream)
    return _read_tar_or_text(file)


def _peek(stream: IO[bytes]) -> bytes:
    start = stream.read(tarfile.BLOCKSIZE)
    stream.seek(0)
    return start


class _Member(tarfile.TarInfo):
    """Checks each header of a tar as it comes: `tarfile` loads some members unasked."""

    def _proc_member(self, archive: tarfile.TarFile) -> tarfile.TarInfo:
        if self.type in _METADATA:
            check_limit(self.size, MAX_METADATA, "bytes of file names")
        member: tarfile.TarInfo = super()._proc_member(archive)  # type: ignore[misc]
        return member


def _read_tar_or_text(stream: IO[bytes]) -> sparse.csr_array:
    if _peek(stream)[257:263] not in (b"ustar\0", b"ustar "):
        return read_text(stream)
    with tarfile.open(fileobj=stream, mode="r:", tarinfo=_Member) as archive:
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
            with archive.open(name) as member:
                _check_array_size(member, archive.getinfo(name).file_size)
        with archive.open("shape.npy") as member:
            shape = np.lib.format.read_array(member)
    _check_shape(shape.ravel().tolist())
    file.seek(0)
    A: Any = sparse.load_npz(file)
    if hasattr(A, "check_format"):
        A.check_format(full_check=True)  # SciPy's kernels trust the indices.
    return _real(A)


def _read_npy(file: IO[bytes]) -> sparse.csr_array:
    """A dense matrix, or a vector as one column."""
    size = file.seek(0, io.SEEK_END)
    check_limit(size, MAX_BYTES, "bytes")
    file.seek(0)
    _check_array_size(file, size)
    file.seek(0)
    A = np.lib.format.read_array(file)
    A = A[:, None] if A.ndim == 1 else A
    _check_shape(A.shape)
    return _real(A)


def _check_shape(shape: Sequence[int]) -> None:
    if len(shape) != 2:
        raise ValueError(f"it holds a {len(shape)}-dimensional array, not a matrix")
    check_limit(max(shape), MAX_DIMENSION, "rows or columns")


def _real(A: Any) -> sparse.csr_array:
    if A.dtype.kind == "c":
        raise ValueError(COMPLEX)
    if A.dtype.kind not in "biuf":
        raise ValueError(f"it holds values of type {A.dtype}, not numbers")
    return sparse.csr_array(A.astype(float))


def _check_array_size(stream: IO[bytes], held: int) -> None:
    """NumPy takes the memory that an array's header asks for before it reads the array."""
    npy = np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    if (promised := math.prod(shape) * dtype.itemsize) > held:
        raise ValueError(f"an array promises {promised:,} bytes but holds {held:,}; is it cut off?")
