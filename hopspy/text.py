"""Other people's text: files as they are really saved, and lines that are safe to show."""

import codecs
import os
import re
from contextlib import suppress

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Terminal colours, the end-of-file mark of DOS, and invisible marks, such as the byte-order
# marks that joining files leaves in the middle.
_UNSEEN = re.compile(r"\x1b\[[0-9;]*[mK]|[\x1a\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_PLAIN = bytes(range(32, 127)) + b"\t\r\n"
_ESCAPED_BYTE = re.compile(r"[\udc80-\udcff]+")


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or Latin-1 (as Windows extends it), without what a reader would not see."""
    if not data.translate(None, _PLAIN):  # as nearly every evaluator's output is
        return data.decode()
    return _UNSEEN.sub("", _characters(data))


def _characters(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:200]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) // 4:  # every other byte is zero
        return data.decode("utf-16-le" if odd > even else "utf-16-be", errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:  # an old file may since have had UTF-8 pasted into it
        return _ESCAPED_BYTE.sub(_as_latin, data.decode(errors="surrogateescape"))


def _as_latin(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def read_start(path: str | os.PathLike[str], size: int) -> str:
    """The text of a file's first bytes; nothing if there is no such file."""
    if os.path.isfile(path):  # reading a pipe would use it up, or wait for ever
        with suppress(OSError), open(path, "rb") as file:
            return decode(file.read(size))
    return ""


def read_end(path: str | os.PathLike[str], size: int) -> str | None:
    """The text of a file's last bytes, from the start of a line; None if there is no such file."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            start = file.seek(max(0, os.fstat(file.fileno()).st_size - size))
            text = decode(file.read(size))
            return (text.partition("\n")[2] or text) if start else text
    return None


def with_line_feeds(text: str) -> str:
    """The text with LF for each CR LF and each lone CR."""
    return text.replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """One line, with nothing that steers a terminal, hides, or cannot be encoded."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)
