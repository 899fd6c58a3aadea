"""Text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from ladderwork.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def _encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return [encoding]
    # Without a mark, UTF-16 shows as a zero in every other byte of ASCII text.
    head = content[:1024]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return [encoding]
    return ["utf-8", "cp1252"]


def decode(content: bytes) -> str | None:
    """UTF-8, UTF-16, UTF-32 or Windows-1252 as text with `\\n` line ends; None if it is no text."""
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    return None


def read_text(path: Path) -> str:
    try:
        text = decode(path.read_bytes())
    except OSError as error:
        problem = f"cannot be read: {error.strerror}"
        raise InputError("", problem, "correct the path", str(path)) from None
    if text is None:
        raise InputError("", "is not a text file", "save it as plain text in UTF-8", str(path))
    return text


def as_cell(text: str) -> str:
    """For a CSV file: a spreadsheet would run text that starts like a formula."""
    return f"'{text}" if text.startswith(tuple("=+-@\t\r")) else text
