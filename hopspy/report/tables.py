"""A table that the terminal and the page each lay out in their own way."""

from collections.abc import Sequence
from typing import NamedTuple

Row = Sequence[str]


class Table(NamedTuple):
    """Its cells are plain text. The first column names the row, and the others hold numbers."""

    title: str
    headings: Row
    rows: Sequence[Row]
    footer: Sequence[Row] = ()
    note: str = ""

    def cut(self, most: int) -> "Table":
        """The first so many rows, and one that says how many are left out."""
        if len(self.rows) <= most:
            return self
        rest = [f"and {len(self.rows) - most} more"] + [""] * (len(self.headings) - 1)
        return self._replace(rows=[*self.rows[:most], rest])
