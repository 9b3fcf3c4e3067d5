"""Text as editors and spreadsheets save it."""

import codecs
from collections.abc import Callable
from typing import IO

from ._limits import MAX_BYTES

NUMBER = r"[-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?+[0-9]++)?+"

_CHUNK = 2**24  # A header must end within the first chunk.
_BYTES_PER_ENTRY = 1024
# Word processors and old editors leave these behind.
_LOOKALIKES = {
    "\r\n": "\n",
    "\r": "\n",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{ZERO WIDTH SPACE}": "",
    "\ufeff": "",
    "\x1a": "",
}
_SPACES = "\t\f\v\xa0\u2009\u202f"

# What is not UTF-8 is taken as Windows-1252, whose no-break space most code pages share.
_LEGACY = "almprec-legacy"


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _as_legacy)


def first_chunk(stream: IO[bytes]) -> bytearray:
    return bytearray(stream.read(_CHUNK))


def whole(stream: IO[bytes], data: bytearray, entries: Callable[[bytes], int]) -> str:
    """Read on from `data`, the first chunk, while the `entries` so far justify the length."""
    chunk = bytes(data)
    while following := stream.read(_CHUNK):
        count = entries(chunk)
        allowed = min(MAX_BYTES, _CHUNK + _BYTES_PER_ENTRY * count)
        data += (chunk := following)
        if len(data) > allowed:
            raise ValueError(
                f"it unpacks to more than {allowed:,} bytes, the limit for {count:,} entries"
            )
    text = decode(data)
    data.clear()
    return text


def decode(data: bytes | bytearray) -> str:
    """Text with line feeds. Only comments and labels can depend on the code page."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", "replace")
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif 0 in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    else:
        text = data.decode("utf-8", _LEGACY)
    for old, new in _LOOKALIKES.items():
        text = text.replace(old, new)
    return text


def spaced(text: str) -> str:
    """With one kind of space."""
    for space in _SPACES:
        text = text.replace(space, " ")
    return text


def line_error(number: int, line: str, cause: str) -> ValueError:
    return ValueError(f"line {number} ({line.strip()[:60]!r}): {cause}")
