"""A cursor over the lines of a text that comes in blocks, and the kinds of lines between rows."""

import csv
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from hopspy.tables.cells import BLANKS, layout_of, masked
from hopspy.tables.remarks import ERROR, WARNING

_BEHIND = 12  # lines above the cursor that are kept, for headings
_EMPTY = re.compile(r"""(?!""\s*$)[\s,;"|]*""")  # "" alone is the empty cell of an only column
_RULE = re.compile(r"[-=_+|:~*#.`\s,;()[\]{}\u2500-\u257f]*")
_COMMENT = re.compile(r'\s*"?#(?![\d#]|N/A|[A-Z/0]+[!?])|\s*##+ *[^\W\d]|\s*% ')
_FOLDED = "---"  # replaces each continuation line of a quoted cell, to keep line numbers


class Line(NamedTuple):
    """A line of a file, counted from 1."""

    number: int
    text: str


def is_empty(text: str) -> bool:
    """Whether a line has nothing but blanks and separators."""
    return bool(_EMPTY.fullmatch(text))


def is_rule(text: str) -> bool:
    """Whether a line is empty, or drawn with dashes, bars or the like."""
    return bool(_RULE.fullmatch(text)) or is_empty(text)


def is_comment(text: str) -> bool:
    """Whether a line begins with a comment's # or %; #1, ##### and #N/A are no comments."""
    return bool(_COMMENT.match(text))


def is_remark(text: str) -> bool:
    """Whether a line is a comment, a warning or an error, none of which ends a table."""
    return is_comment(text) or bool(WARNING.search(text) or ERROR.search(text))


def wording(text: str) -> str:
    """A line without its numbers, which is what stays when a title or heading is repeated."""
    return " ".join(re.sub(r"(?<![\w(])[-+]?\d[\d.:/]*(?:[eE][-+]\d+)?", " ", text).split())


class Lines:
    """A cursor over the lines of a text up to `stop`, with look-ahead and look-behind."""

    def __init__(self, blocks: Iterable[str]) -> None:
        self._blocks = iter(blocks)
        self._held: list[str] = []
        self._at = 0
        self.number = 1  # of the line at the cursor
        self.stop = sys.maxsize  # the first line that is not given

    def ahead(self, count: int) -> list[str]:
        """The next `count` lines from the cursor on, or all that are left. The cursor stays."""
        count = max(0, min(count, self.stop - self.number))
        while self._at + count > len(self._held) and (block := next(self._blocks, None)):
            dropped = max(0, self._at - _BEHIND)
            self._held = self._held[dropped:] + _lines_of(block)
            self._at -= dropped
        return self._held[self._at : self._at + count]

    def behind(self) -> list[Line]:
        """The last few lines above the cursor."""
        texts = self._held[max(0, self._at - _BEHIND) : self._at]
        return [Line(n, text) for n, text in enumerate(texts, self.number - len(texts))]

    def advance(self, count: int = 1) -> None:
        """Move past lines that `ahead` has shown."""
        self._at += count
        self.number += count

    def go_to(self, number: int, stop: int) -> None:
        """Move down to a line, and give no lines from `stop` on."""
        self.stop = number
        while passed := len(self.ahead(2**12)):
            self.advance(passed)
        self.stop = stop

    def __iter__(self) -> Iterator[Line]:
        """Yield the line at the cursor until none is left. The caller must advance the cursor."""
        while texts := self.ahead(1):
            yield Line(self.number, texts[0])


def _lines_of(block: str) -> list[str]:
    lines = block.removesuffix("\n").split("\n")
    if '"' in block and any(line.count('"') % 2 for line in lines):
        _fold_quoted_breaks(lines)
    return lines


def _fold_quoted_breaks(lines: list[str]) -> None:
    """Put each record whose quoted cell has a line break on its first line.

    A quote that is never closed would swallow the rows below it, so those stay as they are.
    """
    suggested = [layout_of(masked(line))[0] for line in lines[-200:]]
    if not (separators := [each for each in suggested if each != BLANKS]):
        return
    separator, done = max(separators, key=separators.count), 0
    texts = ["" if is_comment(line) else line for line in lines]
    records = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):
        for record in records:
            first, done = done, records.line_num
            inner = texts[first + 1 : done]
            whole = [each for each in texts[first:done] if each.count(separator) >= len(record) - 1]
            if inner and len(whole) <= 1 < len(record):
                lines[first:done] = [" ".join(texts[first:done])] + [_FOLDED] * len(inner)
