"""A table that the terminal and the page each lay out in their own way."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len

from hopspy.text import printable

Row = Sequence[str]
_WIDEST_COLUMN = 50  # a longer cell pushes only its own row aside


class Table(NamedTuple):
    """A table of plain text. The first column names the row, and the others hold numbers."""

    title: str
    headings: Row
    rows: Sequence[Row]
    footer: Sequence[Row] = ()
    note: str = ""

    def cut(self, most: int) -> "Table":
        """The table with its first `most` rows, and one that says how many are left out."""
        if len(self.rows) <= most:
            return self
        rest = [f"and {len(self.rows) - most} more"] + [""] * (len(self.headings) - 1)
        return self._replace(rows=[*self.rows[:most], rest])

    def lines(self, indent: str = "") -> list[str]:
        """The headings and the rows as aligned lines for a terminal."""
        rows = [list(map(printable, row)) for row in (self.headings, *self.rows, *self.footer)]
        widths = [min(width, _WIDEST_COLUMN) for width in column_widths(rows)]
        if self.footer:
            rows.insert(-len(self.footer), ["-" * width for width in widths])
        return [indent + "  ".join(padded(row, widths)).rstrip() for row in rows]


def column_widths(rows: Sequence[Row]) -> list[int]:
    """The terminal width of each column's widest cell."""
    return [max(map(cell_len, column)) for column in zip(*rows)]


def padded(row: Row, widths: Sequence[int]) -> list[str]:
    """A row's cells padded to these widths: the first aligned left, and the others right."""
    gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths)]
    return [row[0] + gaps[0], *(gap + cell for gap, cell in zip(gaps[1:], row[1:]))]
