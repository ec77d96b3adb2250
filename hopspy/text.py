"""Decodes text from users and simulators, and makes it safe to print."""

import os
import re
from contextlib import suppress

from hopspy.errors import InputError

# Where several fit, the first is meant: Latin-1 fits any bytes, and UTF-16 any even number.
_USUAL_ENCODINGS = ("utf_8", "cp1252", "latin_1")
_WIDE_ENCODINGS = ("utf_16", "utf_16_le", "utf_16_be", "utf_32")
# The most "chaos" that charset-normalizer is to accept. Its default of 0.2 is meant for prose,
# and rejects typeset numbers and colour codes; UTF-16 that is read bytewise has 4.
_MOST_CHAOS = 3.0
# Terminal colours, the end-of-file mark of DOS, and invisible marks, such as the byte-order
# marks that joining files leaves in the middle.
_UNSEEN = re.compile(r"\x1b\[[0-9;]*[mK]|[\x1a\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
REPLACED = "\ufffd"  # stands for a byte that is no UTF-8


def decode_saved(data: bytes) -> str:
    """The text of a file that a person has saved, in UTF-8, UTF-16 or Windows' Latin-1."""
    from charset_normalizer import from_bytes

    fitting = from_bytes(
        data,
        cp_isolation=[*_USUAL_ENCODINGS, *_WIDE_ENCODINGS],
        threshold=_MOST_CHAOS,
        preemptive_behaviour=False,
    )
    text = min(
        fitting, key=lambda each: [each.encoding != e for e in _USUAL_ENCODINGS], default=None
    )
    if text is None or "\0" in str(text):
        raise InputError("is not a text file; save it as plain text")
    return _visible(str(text))


def decode_printed(data: bytes) -> str:
    """The text that a program has written, as UTF-8. A bad byte affects only its own position.

    Null bytes are dropped, and so is anything undecodable at the start. That leaves the letters
    and digits of UTF-16 as well.
    """
    return _visible(data.replace(b"\0", b"").decode(errors="replace").lstrip(REPLACED))


def _visible(text: str) -> str:
    is_plain = text.isascii() and "\x1b" not in text and "\x1a" not in text  # far quicker to tell
    return text if is_plain else _UNSEEN.sub("", text)


def read_start(path: str | os.PathLike[str], size: int) -> str:
    """The text of a file's first bytes; nothing if there is no such file."""
    if os.path.isfile(path):  # reading a pipe would use it up, or wait for ever
        with suppress(OSError), open(path, "rb") as file:
            return decode_printed(file.read(size))
    return ""


def read_end(path: str | os.PathLike[str], size: int) -> str | None:
    """The text of a file's last bytes, from the start of a line; None if there is no such file."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            start = file.seek(max(0, os.fstat(file.fileno()).st_size - size))
            text = decode_printed(file.read(size))
            return (text.partition("\n")[2] or text) if start else text
    return None


def with_line_feeds(text: str) -> str:
    """The text with LF for each CR LF and each lone CR."""
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def in_words(value: object) -> str:
    """A value as text, with true and false as a deck has them."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def printable(text: str) -> str:
    """The text as one line, without control, invisible or unencodable characters."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)
