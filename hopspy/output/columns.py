"""Tables for a terminal, whose first column names the row and whose others hold numbers."""

from collections.abc import Sequence

from rich.cells import cell_len


def column_widths(rows: Sequence[Sequence[str]]) -> list[int]:
    """The terminal width of each column's widest cell."""
    return [max(map(cell_len, column)) for column in zip(*rows)]


def padded(row: Sequence[str], widths: Sequence[int]) -> list[str]:
    """A row's cells padded to these widths: the first aligned left, and the others right."""
    gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths)]
    return [row[0] + gaps[0], *(gap + cell for gap, cell in zip(gaps[1:], row[1:]))]
