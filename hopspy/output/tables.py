"""A table that the terminal and the page each lay out in their own way."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from hopspy.text import printable

Row = Sequence[str]
BOUNDS = "Bounds"  # the heading of a column
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Where a spreadsheet would begin a formula. In many countries it splits cells at semicolons.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-=+@\uff0b\uff0d\uff1d\uff20])")
_WIDEST_COLUMN = 50  # a longer cell pushes only its own row aside


class Table(NamedTuple):
    """A table of plain text. The first column names the row, and the others hold numbers."""

    title: str
    headings: Row
    rows: Sequence[Row]
    footer: Sequence[Row] = ()
    note: str = ""
    places: Sequence[float] = ()  # of each row's value between its BOUNDS, from 0 to 1

    def cut(self, most: int) -> "Table":
        """The table with its first `most` rows, and one that says how many are left out."""
        if len(self.rows) <= most:
            return self
        rest = [f"and {len(self.rows) - most} more"] + [""] * (len(self.headings) - 1)
        return self._replace(rows=[*self.rows[:most], rest])

    def with_column(self, heading: str, cells: Sequence[str], *, after: str) -> "Table":
        """The table with a further column, unless all its cells are empty."""
        if not any(cells):
            return self
        j = len(self.headings) - self.headings[::-1].index(after)
        pairs = zip((self.headings, *self.rows), (heading, *cells))
        headings, *rows = ([*row[:j], cell, *row[j:]] for row, cell in pairs)
        return self._replace(headings=headings, rows=rows)

    def without(self, heading: str) -> "Table":
        """The table without one of its columns, if it has that."""
        kept = [j for j, each in enumerate(self.headings) if each != heading or not j]
        headings, *rows = ([row[j] for j in kept] for row in (self.headings, *self.rows))
        return self._replace(headings=headings, rows=rows)

    def lines(self, indent: str = "") -> list[str]:
        """The headings and the rows as aligned lines for a terminal."""
        rows = [list(map(printable, row)) for row in (self.headings, *self.rows, *self.footer)]
        widths = [min(width, _WIDEST_COLUMN) for width in column_widths(rows)]
        if self.footer:
            rows.insert(-len(self.footer), ["-" * width for width in widths])
        return [indent + "  ".join(padded(row, widths)).rstrip() for row in rows]


def cell_len(text: str) -> int:
    """The columns that a text takes in a terminal."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len  # a run starts sooner without it

    return cell_len(text)


def column_widths(rows: Sequence[Row]) -> list[int]:
    """The terminal width of each column's widest cell."""
    return [max(map(cell_len, column)) for column in zip(*rows)]


def padded(row: Row, widths: Sequence[int]) -> list[str]:
    """A row's cells padded to these widths: the first aligned left, and the others right."""
    gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths)]
    return [row[0] + gaps[0], *(gap + cell for gap, cell in zip(gaps[1:], row[1:]))]


@lru_cache(1000)
def csv_cell(text: str) -> str:
    """A cell that a spreadsheet shows as it is: an apostrophe disarms a formula."""
    text = printable(text)
    if not _NUMBER.fullmatch(text):
        text = _FORMULA.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if re.search('[",;]', text) else text
