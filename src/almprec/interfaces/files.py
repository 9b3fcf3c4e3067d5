"""Models from files: MPS and LP, which HiGHS reads, and AMPL's .nl, which CasADi reads."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from almprec.interfaces._model import Model

__all__ = ["read_model"]

_SUFFIXES = (".mps", ".qps", ".lp", ".nl")
_NAME_FILES = (".col", ".row")
_TAR_MAGIC_AT = 257
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MOST_BYTES = 2**31  # after decompression; the readers need several times as much memory
_CHUNK = 2**24


def read_model(path: str | os.PathLike[str]) -> Model:
    """The model in a .mps, .qps, .lp or .nl file, with the names that it has there.

    The file may be compressed by gzip, bzip2 or xz, or be in a zip or tar archive. The names for a
    .nl file are in the .col and .row files beside it, if it has those.

    Raises
    ------
    ValueError : for a damaged file, and for a model with integer variables or anything else that
        cannot be solved
    """
    path = Path(path)
    try:
        name, contents, beside = _unpacked(path)
        suffix = next((s for s in Path(name.lower()).suffixes[::-1] if s in _SUFFIXES), None)
        if suffix is None:
            raise ValueError(f"its name must tell its format, by one of {', '.join(_SUFFIXES)}")
        if not contents.strip():
            raise ValueError("it is empty")
        if suffix == ".nl":
            from almprec.interfaces._nl import read_nl

            stub = name[: name.lower().rindex(suffix)]
            names = [_lines(beside, stub + kind) for kind in _NAME_FILES]
            binary = contents.startswith(b"b")
            return read_nl(contents if binary else _decoded(contents), *names)
        from almprec.interfaces._highs import read_with_highs

        return read_with_highs(_decoded(contents), "lp" if suffix == ".lp" else "mps")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _unpacked(path: Path) -> tuple[str, bytes, Path | dict[str, bytes]]:
    """The name that tells the format, the contents, and the folder or the files beside it.

    Compression is told by the contents.
    """
    with path.open("rb") as file:
        contents = _read(file)
    try:
        for magic, decompressor in _DECOMPRESSORS.items():
            if contents.startswith(magic):
                with decompressor(io.BytesIO(contents)) as stream:
                    contents = _read(stream)
        if contents.startswith(b"PK\3\4"):
            with zipfile.ZipFile(io.BytesIO(contents)) as archive:
                return _only_model(archive.namelist(), archive.open)
        if contents.startswith(b"ustar", _TAR_MAGIC_AT):
            with tarfile.open(fileobj=io.BytesIO(contents)) as tar:
                return _only_model([m.name for m in tar if m.isfile()], tar.extractfile)
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
        tarfile.TarError,
    ) as error:
        raise ValueError(f"it cannot be decompressed: {error}") from None
    return path.name, contents, path.parent


def _only_model(
    names: list[str], opened: Callable[..., Any]
) -> tuple[str, bytes, dict[str, bytes]]:
    members = {Path(name): name for name in names}
    models = [m for m in members if m.suffix.lower() in _SUFFIXES and not m.name.startswith(".")]
    if len(models) != 1:
        raise ValueError(f"the archive must hold one model, but has {len(models)}")
    wanted = [models[0], *map(models[0].with_suffix, _NAME_FILES)]
    files = {m.name: _read(opened(members[m])) for m in wanted if m in members}
    return models[0].name, files[models[0].name], files


def _read(stream: IO[bytes]) -> bytes:
    chunks: list[bytes] = []
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        if len(chunks) * _CHUNK > _MOST_BYTES:
            raise ValueError(f"it holds more than {_MOST_BYTES} bytes")
    return b"".join(chunks)


def _decoded(contents: bytes) -> str:
    """In whichever encoding and with whichever line ends it was saved."""
    wide = contents.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        text = contents.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = contents.decode("latin-1")
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    # Some systems pad a file, or mark its end.
    return text.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _lines(folder: Path | dict[str, bytes], name: str) -> list[str] | None:
    if isinstance(folder, Path):
        folder = {name: (folder / name).read_bytes()} if (folder / name).is_file() else {}
    return _decoded(folder[name]).strip("\n").split("\n") if name in folder else None
