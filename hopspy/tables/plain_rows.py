"""Reads regular rows in bulk with NumPy, which is some 50 times quicker than one by one."""

import re
from collections.abc import Collection, Sequence
from operator import length_hint

import numpy as np

from hopspy.tables.cells import BLANKS, DATE, NUMBER, WORD, kind_of, masked
from hopspy.tables.lines import is_empty, is_remark
from hopspy.tables.rows import is_assignment, is_title_word
from hopspy.tables.shape import Shape
from hopspy.vectors import Array

Cells = list[str] | Array  # a column's cells as texts, or as an array of finite numbers

_SWAPPED_SIGNS = str.maketrans(",.", ".,")
_FORTRAN = re.compile(r"\d[dD][-+]?\d")


class PlainForm:
    """A row format for loadtxt: `count` cells, all numbers except in the `texts` columns."""

    def __init__(self, shape: Shape, row: str, count: int, texts: Collection[int]) -> None:
        self._shape, self._count = shape, count
        self._texts = {j for j in range(count) if j in texts or j >= shape.width}
        self._type = np.dtype([(str(j), "O" if j in self._texts else float) for j in range(count)])
        self._has_commas = "," in shape.decimal_signs and shape.separator != ","
        replaced = _SWAPPED_SIGNS if self._has_commas else {}
        if shape.separator == BLANKS:
            blanks = "()[]{}|;" + "," * (not self._has_commas)
            blanks = blanks if shape.has_brackets else blanks.replace("()", "")
            is_needed = any(sign in row for sign in blanks)
            replaced = replaced | dict.fromkeys(map(ord, blanks if is_needed else ""), ord(" "))
        if not self._texts and _FORTRAN.search(row):
            replaced = replaced | dict.fromkeys(map(ord, "dD"), ord("e"))
        self._replaced = replaced

    def plain_rows(self, lines: list[str], wanted: Sequence[int]) -> Array:
        """The leading lines as a record array, up to the first that is no regular row."""
        if self._replaced and lines:
            lines = "\n".join(lines).translate(self._replaced).split("\n")
        rows = self._load(lines)
        ends = [len(rows), *self._first_strays(rows)]
        for j in (j for j in wanted if j < self._count and j not in self._texts):
            ends += np.flatnonzero(~np.isfinite(rows[str(j)]))[:1].tolist()
        return rows[: min(ends)]

    def _load(self, lines: list[str]) -> Array:
        """The leading lines that loadtxt can read. It skips empty lines, and names no bad one."""
        while lines and not is_empty(lines[0]):
            unread = iter(lines)
            try:
                rows = np.loadtxt(
                    unread,
                    self._type,
                    comments=None,
                    delimiter=self._shape.separator or None,
                    quotechar='"',
                    ndmin=1,
                )
            except ValueError:
                lines = lines[: len(lines) - length_hint(unread) - 1]
                continue
            if len(rows) == len(lines):
                return rows
            odd = (i for i, line in enumerate(lines) if is_empty(line) or line.count('"') % 2)
            lines = lines[: next(odd, 0)]
        return np.empty(0, self._type)

    def _first_strays(self, rows: Array) -> list[int]:
        """For each text column, the index of the first line whose cell suggests it is no row."""
        found = []
        for j in self._texts if len(rows) else ():
            is_checked = j == 0 or j >= self._shape.width or self._shape.separator == BLANKS
            forms = masked("\n".join(rows[str(j)])).split("\n") if is_checked else []
            strays = {form for form in set(forms) if self._is_stray(form.strip(), j)}
            found += [next(i for i, form in enumerate(forms) if form in strays)] if strays else []
        return found

    def _is_stray(self, cell: str, j: int) -> bool:
        due = self._shape.kinds[j : j + 1]
        if not due:
            return bool(cell)
        cell = cell.translate(_SWAPPED_SIGNS) if self._has_commas else cell
        if due == WORD:
            is_value = self._shape.separator == BLANKS and kind_of(cell) != WORD
            return is_value or is_assignment(cell) or is_remark(cell) or is_title_word(cell)
        return kind_of(cell) not in (DATE, NUMBER)

    def column(self, rows: Array, j: int) -> Cells:
        """The cells of one column of the records."""
        if j >= self._count:
            return [""] * len(rows)
        if j not in self._texts:
            return np.array(rows[str(j)])
        cells = map(str.strip, rows[str(j)])
        if self._has_commas:
            return [cell.translate(_SWAPPED_SIGNS) for cell in cells]
        return [cell.strip('"') for cell in cells]
