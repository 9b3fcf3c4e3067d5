"""Matrix Market text. SciPy parses it, once everything that SciPy would misread is ruled out."""

import codecs
import io
import re
from collections.abc import Iterable
from typing import IO, Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.io import mmread

from ._limits import MAX_BYTES, MAX_DIMENSION, MAX_ENTRIES, check_limit

COMPLEX = "the matrix is complex, and only real ones are supported"

_CHUNK = 2**24  # The header must end within the first chunk.
_BYTES_PER_ENTRY = 1024

_KEYWORDS = {
    "object": ("matrix",),
    "format": ("coordinate", "array"),
    "field": ("real", "double", "integer", "unsigned-integer", "pattern"),
    "symmetry": ("general", "symmetric", "skew-symmetric", "hermitian"),
}
_BANNER = re.compile(r"\s*+%%? *MatrixMarket\b(.*)", re.IGNORECASE)
_INDEX = r"\+?+[0-9]++"
_NUMBER = r"[-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?+[0-9]++)?+"
# Word processors and old editors leave these behind.
_LOOKALIKES = {"\r\n": "\n", "\r": "\n", "\N{MINUS SIGN}": "-", "\ufeff": ""} | dict.fromkeys(
    "\t\f\v\x1a\xa0\u2009\u202f", " "
)


class _Header(NamedTuple):
    format: str
    field: str
    symmetry: str
    rows: int
    columns: int
    entries: int  # the most lines that may follow
    end: int  # where the size line ends in the text


def read_text(stream: IO[bytes]) -> sparse.csr_array:
    data = bytearray(stream.read(_CHUNK))
    text = _decode(data)
    header = _header(text)
    if len(data) == _CHUNK:
        allowed = min(MAX_BYTES, _CHUNK + _BYTES_PER_ENTRY * header.entries)
        while chunk := stream.read(_CHUNK):
            data += chunk
            if len(data) > allowed:
                raise ValueError(
                    f"it unpacks to more than {allowed:,} bytes, "
                    f"the limit for {header.entries:,} entries"
                )
        text = _decode(data)
        header = _header(text)
    del data
    return _matrix(header, text)


def read_list(stream: IO[bytes]) -> sparse.csr_array:
    """A column from text with a number on each line. A banner, if there is one, decides."""
    check_limit(stream.seek(0, io.SEEK_END), MAX_BYTES, "bytes")
    stream.seek(0)
    text = _decode(bytearray(stream.read()))
    if _BANNER.match(text):
        return _matrix(_header(text), text)
    lines = [line.partition("#")[0].strip() for line in text.split("\n")]
    for number, line in enumerate(lines, 1):
        if line and not re.fullmatch(_NUMBER, line):
            raise ValueError(f"line {number} ({line[:60]!r}): {_fault(line, ['one value'])}")
    values = [float(line.lower().replace("d", "e")) for line in lines if line]
    return sparse.csr_array(np.reshape(values, (-1, 1)))


def _decode(data: bytearray) -> str:
    """Plain text with line feeds and spaces. Only comments can depend on the code page."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", "replace")
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif 0 in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    else:
        text = data.decode("utf-8", "replace")
    for old, new in _LOOKALIKES.items():
        text = text.replace(old, new)
    return text


def _header(text: str) -> _Header:
    if not text or text.isspace():
        raise ValueError("the file is empty")
    banner = _BANNER.match(text)
    if not banner:
        raise ValueError(
            "it does not start with a %%MatrixMarket banner; "
            "scipy.io.mmwrite, scipy.sparse.save_npz and numpy.save write files that can be read"
        )
    words = banner[1].partition("%")[0].lower().split()
    if "complex" in words:
        raise ValueError(COMPLEX)
    if len(words) != len(_KEYWORDS):
        cause = f"the banner must give the {', '.join(_KEYWORDS)} and nothing else"
        raise _line_error(text, banner.start(1), banner[0], cause)
    for word, (role, known) in zip(words, _KEYWORDS.items(), strict=True):
        if word not in known:
            raise ValueError(f"the banner's {role} is {word!r}, not one of {', '.join(known)}")
    _, layout, field, symmetry = words
    if (layout, field) == ("array", "pattern"):
        raise ValueError("the banner's format must be coordinate for a pattern")

    line = re.compile(r"^ *+([^%\s][^%\n]*+).*", re.MULTILINE).search(text, banner.end())
    if not line:
        raise ValueError("it ends before the line that gives the size")
    names = ["rows", "columns"] + ["entries"] * (layout == "coordinate")
    sizes = line[1].split()
    if len(sizes) != len(names) or not all(re.fullmatch(r"\+?[0-9]{1,30}", s) for s in sizes):
        cause = f"expected the numbers of {', '.join(names)}"
        raise _line_error(text, line.start(), line[1], cause)
    rows, columns, *stored = map(int, sizes)
    entries = stored[0] if stored else rows * columns
    check_limit(max(rows, columns), MAX_DIMENSION, "rows or columns")
    check_limit(entries, MAX_ENTRIES, "entries")
    if symmetry != "general" and rows != columns:
        raise ValueError(f"it is declared {symmetry}, but is {rows} × {columns}")
    return _Header(layout, field, symmetry, rows, columns, entries, line.end())


def _line_error(text: str, position: int, line: str, cause: str) -> ValueError:
    number = text.count("\n", 0, position) + 1
    return ValueError(f"line {number} ({line.strip()[:60]!r}): {cause}")


def _fault(line: str, fields: Iterable[str]) -> str:
    expected = f"expected {', '.join(fields)} and nothing else, as plain numbers"
    if "," in line:
        return f"it has a comma; {expected} with a decimal point"
    return "the value is NaN or infinite" if re.search(r"(?i)\b(nan|inf)", line) else expected


def _body(header: _Header, text: str) -> tuple[str, int]:
    """The entries in the form that SciPy reads right, on their own line numbers, and how many."""
    fields = {"row": _INDEX, "column": _INDEX} if header.format == "coordinate" else {}
    if header.field != "pattern":
        fields["value"] = _NUMBER
    body = "\n" * text.count("\n", 0, header.end) + re.sub("%.*", "", text[header.end :])
    if bad := re.search(rf"\n(?! *+(?:{' ++'.join(fields.values())})?+ *+(?:\n|\Z))(.*)", body):
        raise _line_error(body, bad.start(1), bad[1], _fault(bad[1], fields))
    body = body.rstrip() + "\n"
    entries = body.count("\n") - 1 - sum(1 for _ in re.finditer(r"\n *+(?=\n)", body))
    return body.replace("+", "").replace("D", "e").replace("d", "e"), entries


def _matrix(header: _Header, text: str) -> sparse.csr_array:
    body, found = _body(header, text)
    layout, field, symmetry, rows, columns, promised, _ = header
    packed = layout == "array" and symmetry != "general" and found != promised
    if packed:
        promised = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    if found != promised:
        hint = "; is it cut off?" if found < promised else ""
        raise ValueError(f"it promises {promised:,} entries but holds {found:,}{hint}")
    if not found:
        return sparse.csr_array((rows, columns))
    # Integers are read as reals, as SciPy would cut 1.5 down to 1.
    banner = (
        f"{layout} {field if field == 'pattern' else 'real'} {symmetry if packed else 'general'}"
    )
    size = f"{rows} {columns} {found if layout == 'coordinate' else ''}"
    clean = f"%%MatrixMarket matrix {banner}\n{size}{body[1:]}".encode()
    try:
        parsed: Any = mmread(io.BytesIO(clean), spmatrix=False)
    except (ValueError, OverflowError) as error:
        hint = f" (it is {rows} × {columns}, counted from 1)" if "index" in str(error) else ""
        raise ValueError(f"{str(error).lower()}{hint}") from error
    A = sparse.csr_array(parsed, dtype=np.float64)
    if field == "pattern":
        A.data[:] = 1.0  # A position that is listed twice is still one position.
    if packed or symmetry == "general":
        return A
    return _mirrored(A, symmetry, repeats=layout == "coordinate" and A.nnz < found)


def _mirrored(A: sparse.csr_array, symmetry: str, repeats: bool) -> sparse.csr_array:
    """Complete a matrix from one triangle; one that is already complete stays as it is."""
    sign = -1 if symmetry == "skew-symmetric" else 1
    off_diagonal = sparse.csr_array(sparse.tril(A, -1) + sparse.triu(A, 1))
    stored = A.copy()
    stored.data[:] = 1.0  # An entry that is written as zero counts too.
    if not sparse.tril(stored, -1).multiply(sparse.triu(stored, 1).T).count_nonzero():
        return sparse.csr_array(A + sign * off_diagonal.T)
    rows, columns = (off_diagonal - sign * off_diagonal.T).nonzero()
    if np.size(rows):
        i, j = rows[0] + 1, columns[0] + 1
        fault = f"they disagree at ({i}, {j}) and ({j}, {i})"
    elif repeats:  # as from joining a triangle and its transpose, each with the diagonal
        fault = "it repeats entries, which may or may not be meant to add up"
    else:
        return A
    raise ValueError(
        f"it is declared {symmetry} but holds both triangles, and {fault}; "
        "keep one triangle, or declare it general"
    )
