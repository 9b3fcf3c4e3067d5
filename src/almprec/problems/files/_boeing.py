"""Harwell-Boeing and Rutherford-Boeing files: compressed columns in Fortran's fixed-width fields.

`scipy.io.hb_read` takes only real, unsymmetric, assembled matrices, and splits fields at spaces,
which the collection's files often lack.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from almprec._types import Array, Index

from ._entries import COMPLEX, mirrored
from ._limits import MAX_ENTRIES, check_limit, check_shape
from ._text import NUMBER, line_error, spaced

# The third line and the fourth. The second only counts lines, and writers get that wrong.
_HEADER = re.compile(
    r"^ *+([a-z]{3}) *+((?: *+-?[0-9]{1,30}\b){3,4}) *+\n\s*+(\(.*)\n?"
    r"(?P<right_hand_sides>\s*+[a-z].*\n)?",
    re.IGNORECASE | re.MULTILINE,
)
_SUPPLEMENT = re.compile(
    r"^(ord|rhs|sln|est|evl|svl|evc|svc|sbv|sbm|sbp|ipt|icv|lvl|geo|avl).*\d *\n *\(\d*[a-z]\d",
    re.IGNORECASE | re.MULTILINE,
)
# Such as (16I5), (1P,4D20.12) and (3(1X,E25.16)), without the outer parentheses and the commas.
_FORMAT = re.compile(
    r"(?:(?P<scale>-?\d)P)?(?P<repeat>\d*)\(?(?:(?P<gap>\d)X)?(?:(?P<inner_scale>-?\d)P)?"
    r"(?P<letter>[IFDG]|E[SN]?)(?P<width>[1-9]\d{0,2})(?:\.(?P<decimals>\d{1,2}))?(?:E\d)?\)?"
)
# Fortran leaves out the E of a three-digit exponent.
_REAL = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[ED]([-+]?[0-9]+)|([-+][0-9]+))?")
_SYMMETRIES = {"s": "symmetric", "h": "symmetric", "z": "skew-symmetric", "u": "", "r": ""}

_Lines = Iterator[tuple[int, str]]


class _Format(NamedTuple):
    repeat: int
    letter: str
    width: int
    decimals: int
    scale: int


class _Header(NamedTuple):
    pattern: bool
    symmetry: str
    elemental: bool
    rows: int
    columns: int  # or elements
    indices: int
    values: int
    formats: list[_Format]
    end: int


def claims(text: str) -> bool:
    text = spaced(text)
    return bool(_HEADER.search(text) or _SUPPLEMENT.search(text))


def entries(text: str) -> int:
    header = _header(spaced(text))
    return header.columns + max(header.indices, header.values)


def read(text: str) -> sparse.csr_array:
    text = spaced(text)
    header = _header(text)
    first = text.count("\n", 0, header.end) + 1
    numbered = enumerate(text[header.end :].splitlines(keepends=True), first)
    lines = ((number, line) for number, line in numbered if not line.isspace())

    pointers = _block(lines, header.formats[0], header.columns + 1, "pointers") - 1
    if pointers[0] != 0 or pointers[-1] != header.indices or (np.diff(pointers) < 0).any():
        raise ValueError(f"its pointers must rise from 1 to {header.indices + 1:,}, and do not")
    indices = _block(lines, header.formats[1], header.indices, "indices") - 1
    if (outside := indices[(indices < 0) | (indices >= header.rows)]).size:
        raise ValueError(f"the row index {outside[0] + 1:.0f} is outside 1 to {header.rows:,}")

    starts: Index = pointers.astype(np.intp)
    i: Index = indices.astype(np.intp)
    if header.elemental:
        i, j = _element_positions(starts, i, header.symmetry)
    else:
        j = np.repeat(np.arange(header.columns), np.diff(starts))
    ones = header.pattern or not i.size
    values = np.ones(i.size) if ones else _block(lines, header.formats[2], i.size, "values")
    if header.elemental and header.symmetry:  # An element's variables come in any order.
        values = np.where((i < j) & (header.symmetry == "skew-symmetric"), -values, values)
        i, j = np.maximum(i, j), np.minimum(i, j)

    shape = header.rows, header.rows if header.elemental else header.columns
    A = sparse.csr_array((values, (i, j)), shape=shape)
    if header.pattern:
        A.data[:] = 1.0
    return mirrored(A, header.symmetry, repeats=A.nnz < i.size) if header.symmetry else A


def _header(text: str) -> _Header:
    if not (found := _HEADER.search(text)):
        raise ValueError(
            "it is a supplementary Rutherford-Boeing file, such as a right-hand side, which is "
            "not read; save its numbers as a table"
        )
    field, structure, storage = tuple(found[1].lower())
    if field == "c":
        raise ValueError(COMPLEX)
    if field not in "ripq" or structure not in _SYMMETRIES or storage not in "ae":
        raise ValueError(f"its Harwell-Boeing type {found[1].upper()} is none such as RSA or PUA")
    if (structure, storage) == ("r", "e"):
        raise ValueError("its elements are rectangular, and those are not read; assemble them")
    rows, columns, indices, values = [*map(int, found[2].split()), 0][:4]
    if min(rows, columns, indices) < 0:
        raise ValueError("its Harwell-Boeing header gives a negative size")
    check_shape((rows, columns))
    check_limit(max(indices, values), MAX_ENTRIES, "entries")
    pattern, symmetry, elemental = field in "pq", _SYMMETRIES[structure], storage == "e"
    if symmetry and not elemental and rows != columns:
        raise ValueError(f"it is declared {symmetry}, but is {rows} × {columns}")

    written = re.findall(r"\(((?:[^()]|\([^()]*\))*)\)", found[3])
    if len(written) < (needed := 2 if pattern or not indices else 3):
        raise ValueError(f"its Harwell-Boeing header gives {len(written)} of {needed} formats")
    formats = [_format(form) for form in written[:needed]]
    if any(form.letter != "I" for form in formats[:2]):
        raise ValueError("its pointers and indices must have a format for integers, such as (16I5)")
    return _Header(
        pattern, symmetry, elemental, rows, columns, indices, values, formats, found.end()
    )


def _format(written: str) -> _Format:
    if not (found := _FORMAT.fullmatch(re.sub("[ ,]", "", written.upper()))):
        raise ValueError(f"the Fortran format ({written}) is not read; (16I5) and (1P,4E20.12) are")
    number = {key: int(value or 0) for key, value in found.groupdict().items() if key != "letter"}
    return _Format(
        max(1, number["repeat"]),
        found["letter"],
        number["gap"] + number["width"],
        number["decimals"],
        number["scale"] or number["inner_scale"],
    )


def _block(lines: _Lines, form: _Format, count: int, what: str) -> Array:
    """The next `count` numbers. Each block starts on a line of its own."""
    plain = "[-+]?+[0-9]++" if form.letter == "I" else rf"(?=\S*\.\S*[ED]){NUMBER}"
    needs_no_rule = re.compile(rf"(?: *+{plain}(?!\S))*+\s*+")
    values: list[float] = []
    for number, line in islice(lines, -(-count // form.repeat)):
        line, wanted = line.upper(), min(form.repeat, count - len(values))
        if not line.endswith("\n") and _is_cut(line, form):
            break
        # Some writers, SciPy among them, keep to the count on a line but not to the width.
        if len(fields := line.split()) == wanted and needs_no_rule.fullmatch(line):
            values += map(float, line.replace("D", "E").split())
            continue
        if len(fields) != wanted or not all(map(_REAL.fullmatch, fields)):
            ends = range(
                form.width, min(wanted * form.width, len(line) + form.width) + 1, form.width
            )
            fields = [line[end - form.width : end].strip().replace(" ", "") for end in ends]
        try:
            values += [_number(field, form) for field in fields]
        except ValueError as error:
            raise line_error(number, line, f"among the {what}, {error}") from None
    if len(values) < count:
        raise ValueError(f"it promises {count:,} {what} but holds {len(values):,}; is it cut off?")
    return np.array(values)


def _is_cut(line: str, form: _Format) -> bool:
    """Whether the file's last line keeps to the width at first, and then ends within a field."""
    ends = [field.end() for field in re.finditer(r"\S+", line)]
    if len(ends) == 1 and form.letter[0] in "ED" and len(line) < form.width:
        return not re.search(r"[-+ED ]\d\d\s*$", line)
    return bool(ends[-1] % form.width) and ends[1:] != [] and ends[-2] % form.width == 0


def _number(field: str, form: _Format) -> float:
    """A field as Fortran reads it."""
    if not field:
        raise ValueError("one is missing; is it cut off?")
    found = _REAL.fullmatch(field)
    if not found or (form.letter == "I" and not field.lstrip("+-").isdigit()):
        raise ValueError(f"{field!r} is no number in the format {form.letter}{form.width}")
    digits, exponent = found[1], found[2] or found[3]
    power = int(exponent) if exponent else -form.scale
    if "." not in digits and form.letter != "I" and form.decimals and float(digits):
        if form.letter != "F":
            raise ValueError(
                f"{field!r} has no decimal point, so Fortran would divide it by "
                f"1e{form.decimals} and other programs would not; write the point"
            )
        power -= form.decimals
    return float(f"{digits}e{power}")


def _element_positions(starts: Index, variables: Index, symmetry: str) -> tuple[Index, Index]:
    """Where the values go: each element's matrix, or its lower triangle, comes by columns."""
    check_limit(int(np.square(np.diff(starts), dtype=float).sum()), MAX_ENTRIES, "entries")
    rows, columns = [variables[:0]], [variables[:0]]
    for element in np.split(variables, starts[1:-1]):
        if symmetry:
            j, i = np.triu_indices(element.size, k=int(symmetry == "skew-symmetric"))
        else:
            j, i = np.indices((element.size, element.size)).reshape(2, -1)
        rows.append(element[i])
        columns.append(element[j])
    return np.concatenate(rows), np.concatenate(columns)
