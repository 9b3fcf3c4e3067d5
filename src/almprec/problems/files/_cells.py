"""A table's text as rows of cells, and its cells as numbers."""

import csv
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from almprec._types import Array

from ._text import NUMBER

_SAMPLE = 20  # lines that tell the separator
_EXPONENT = r"(?:[eEdD][-+]?+[0-9]++)?+"
_WITH_POINT = rf"(?:[-+]?[1-9][0-9]{{0,2}}(?:[, '’][0-9]{{3}})++(?:\.[0-9]*+)?+|{NUMBER})"
_WITH_COMMA = (
    r"[-+]?+(?:[1-9][0-9]{0,2}(?:[. '’][0-9]{3})++(?:,[0-9]*+)?+"
    rf"|(?:[0-9]++(?:,[0-9]++)?+|,[0-9]++){_EXPONENT})"
)
NUMERAL = re.compile(f"{_WITH_POINT}|{_WITH_COMMA}")
# As a spreadsheet shows it, such as 5%, $1.50 or (3.0). It is a value, and no label.
FORMATTED = re.compile(rf"\W*?(?:{NUMERAL.pattern})\W*")

# What spreadsheets, in any language, and C libraries write in a number's place.
_ERROR = (
    r"#(?:(?i:n/?a|nv|yok|saknas|getting_data|inf|ind|qnan)\b"
    r"|(?![!/])[^\sa-z#,;]{1,20}(?:[!?]|/[^\W_a-z]\b))(?! +[a-z])"  # but no comment's first word
)
MISSING = re.compile(
    rf"(?:-?1\.)?{_ERROR}.*|[-—?.*#]*"
    r"|(?i:[-+]?(?:nan|inf|infinity)|n/?a|<na>|null|none|true|false|err:\d+)"
)
_BEFORE_COMMENT = re.compile(rf'(?:[^#"]++|"[^"]*+"?|(?={_ERROR})#)*+')
_GROUPED = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}(?:[\xa0\u2009\u202f][0-9]{3})++(?![0-9.])")


class Row(NamedTuple):
    line: int
    text: str  # The cells, joined by tabs: a list of strings would take several times the memory.

    @property
    def cells(self) -> list[str]:
        return self.text.split("\t")

    @property
    def width(self) -> int:
        return self.text.count("\t") + 1

    @property
    def first(self) -> str:
        return self.text.partition("\t")[0]

    @property
    def rest(self) -> "Row":
        return Row(self.line, self.text.partition("\t")[2])


def doubt(cause: str) -> None:
    """For a table that is read as it stands, though it has another, less likely reading."""
    warnings.warn(cause, stacklevel=2)


def split(text: str) -> tuple[list[Row], str]:
    """The rows that hold anything, without comments and trailing separators; and the separator."""
    if any(space in text for space in "\xa0\u2009\u202f"):
        text = _GROUPED.sub(lambda number: "".join(number[0].split()), text)
        text = re.sub("[\xa0\u2009\u202f]", " ", text)
    lines = [_uncommented(line) for line in text.split("\n")]
    if declared := re.fullmatch(r'"?sep=(.)"? *', lines[0], re.IGNORECASE):  # for Excel
        separator, lines[0] = declared[1], ""
    else:
        separator = _separator(lines)
    return list(_rows(lines, separator)), separator


def _uncommented(line: str) -> str:
    if line.lstrip().startswith("%"):
        return ""
    return _BEFORE_COMMENT.findall(line)[0] if "#" in line else line


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            text = "\t".join(cell.strip().replace("\t", " ") for cell in cells).rstrip("\t")
            if text or (cells == [""] and '"' in lines[reader.line_num - 1]):  # pandas' NaN is ""
                yield Row(reader.line_num, text)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def _separator(lines: list[str]) -> str:
    """The one that turns the last lines, which are below any header, into the most numbers."""
    sample = list(islice((line for line in reversed(lines) if re.search("[0-9]", line)), _SAMPLE))
    bare = [re.sub('"[^"]*"', "", line) for line in sample] or [""]
    # A title may hold any sign.
    used = [s for s in ";|\t, " if s in bare[0] or 2 * sum(s in line for line in bare) > len(bare)]
    if used and used[0] in ";|":  # No number holds these.
        return used[0]

    def numbers(separator: str) -> float:
        cells = [cell for row in _rows(sample, separator) for cell in row.cells if cell]
        return sum(" " not in c and bool(NUMERAL.fullmatch(c)) for c in cells) / max(1, len(cells))

    return max(used or ["," if "," in "".join(bare) else "\t"], key=numbers)


def numbers(rows: list[Row], separator: str) -> Array:
    """The rows' values. One decimal mark serves the whole table."""
    body = "\n".join(row.text for row in rows)
    not_point = _first_unlike(_WITH_POINT, body)
    not_comma = _first_unlike(_WITH_COMMA, body)

    def place(cell: re.Match[str]) -> str:
        return f"line {rows[body.count(chr(10), 0, cell.start())].line} ({cell[0][:40]!r})"

    if not_point and not_comma:
        if bad := _first_unlike(NUMERAL.pattern, body):
            raise ValueError(f"{place(bad)}: {_fault(bad[0])}")
        raise ValueError(
            f"{place(not_point)} has a decimal comma, but {place(not_comma)} a decimal point"
        )
    comma = bool(not_point)
    if not (not_point or not_comma) and (marked := re.search(r"[^\t\n.,]*[.,][^\t\n]*", body)):
        # Every mark has three digits behind it. Semicolons go with decimal commas.
        comma = "," in body
        cause = f"{place(marked)}: the mark may set off decimals or thousands"
        if comma and ("." in body or separator != ";"):
            raise ValueError(f"{cause}; save with decimal points and no thousands separator")
        if not comma and separator == ";":
            doubt(f"{cause}; it is read as a decimal point")
    marks = {".": "", ",": "."} if comma else {",": ""}
    plain = body.translate(str.maketrans(marks | dict.fromkeys(" '’", "") | {"d": "e", "D": "e"}))
    return np.loadtxt(plain.split("\n"), delimiter="\t", ndmin=2)


def _first_unlike(numeral: str, body: str) -> re.Match[str] | None:
    good = re.match(rf"(?:(?:{numeral})[\t\n])*+", f"{body}\n")
    assert good is not None
    return re.compile(r"[^\t\n]*").match(body, good.end()) if good.end() <= len(body) else None


def _fault(cell: str) -> str:
    if not cell:
        return "a cell is empty; write 0 if that is meant"
    if re.match(_ERROR, cell):
        return "the cell holds a spreadsheet's error, not a number"
    if re.fullmatch(r"(?i)[-+]?(nan|inf|infinity)", cell):
        return "the value is NaN or infinite"
    if FORMATTED.fullmatch(cell):
        return "the cell is not a plain number; save it with the format General"
    return "the cell is not a plain number"
