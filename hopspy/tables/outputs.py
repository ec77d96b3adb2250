"""A file that a simulator has written, read in blocks so that its size does not matter."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from hopspy.tables.faults import AbsentError, ReadingError
from hopspy.text import decode_printed, with_line_feeds

LARGEST_OUTPUT = 4 * 2**30  # bytes; a table of that size takes about a minute to read
_BLOCK = 2**20
_FIRST_WINDOW = 2**16  # most patterns match within so many bytes of the end
_GROWTH = 16
_LARGEST_WINDOW = 2**24
_KEPT = 16 * 2**20  # a file up to this size is read from the disk once, and stays in memory


class Window(NamedTuple):
    """An excerpt of an output's text. Lines cut off at its ends lie outside `start:stop`."""

    text: str
    start: int
    stop: int


class Output:
    """The text of an output file, with LF for every line end."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path, name
        if not path.is_file():  # reading a pipe would wait for ever
            raise AbsentError(f"there is no {name}")
        self.size = os.path.getsize(path)
        if self.size > LARGEST_OUTPUT:
            text = f"is too large: it has {self.size / 2**30:.3g} GiB, and the limit is"
            raise ReadingError(f"{name} {text} {LARGEST_OUTPUT / 2**30:g} GiB; write less")

    def blocks(self) -> Iterator[str]:
        """All the text, in pieces of whole lines."""
        return iter(self._kept_blocks) if self.size <= _KEPT else self._read_blocks()

    @cached_property
    def _kept_blocks(self) -> list[str]:
        return list(self._read_blocks())

    def _read_blocks(self) -> Iterator[str]:
        with open(self.path, "rb") as file:
            while block := file.read(_BLOCK):
                yield _text(block + file.readline())

    def windows_from_end(self) -> Iterator[Window]:
        """Ever larger windows at the end of the file, then overlapping ones towards its start."""
        if self.size <= _FIRST_WINDOW:
            text = "".join(self.blocks())
            yield Window(text, 0, len(text) + 1)
            return
        length, stop = _FIRST_WINDOW, self.size
        with open(self.path, "rb") as file:
            while True:
                start = file.seek(max(0, stop - length))
                text = _text(file.read(stop - start))
                first = text.find("\n") + 1 if start else 0
                yield Window(text, first, len(text) + 1 if stop == self.size else text.rfind("\n"))
                if not start:
                    return
                if length < _LARGEST_WINDOW:
                    length *= _GROWTH
                else:
                    stop = start + _BLOCK  # the windows overlap, as a match may span lines


def _text(data: bytes) -> str:
    return with_line_feeds(decode_printed(data))
