"""Converts the selected column of a table to numbers, or names the cell that is at fault."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hopspy.numerals import plural, read_number, read_typed_number
from hopspy.problem.selection import Selection
from hopspy.tables import dates
from hopspy.tables.assembling import WANTED, Table
from hopspy.tables.cells import DECIMAL_COMMA, GAP, GAPS, WORD, cells_of, kind_of
from hopspy.tables.faults import ReadingError, fault, quoted
from hopspy.tables.headings import Place
from hopspy.tables.pieces import Slipped, lines_of
from hopspy.tables.plain_rows import Cells
from hopspy.tables.separators import Setting
from hopspy.tables.shape import GROUPED, UNSURE, Shape, Unreadable
from hopspy.tables.where import Where
from hopspy.vectors import Array

_THOUSANDS = re.compile(r"[-+]?\d{1,3}(?:[.,'\s]\d{3})+(?:[.,]\d+)?")


class Column(NamedTuple):
    """The values of a column, in which NaN is a missing measurement, and their lines."""

    values: Array
    lines: Array
    labels: list[str]  # the first cell of each row, if they are not all numbers
    undecided: Array  # the lines that "Where" has left out for a missing value
    dates: Array | None = None  # in data: the values if they are dates, or else the first column's


@dataclass
class Values:
    """All the cells of a column as numbers, with NaN for a cell that is not a number."""

    numbers: Array
    faults: dict[int, str]  # by row: what is wrong with the cell; the text follows "FILE:LINE"
    are_dates: bool = False


class ColumnReader:
    """Turns the cells of a table into the numbers that a selection asks for."""

    def __init__(self, table: Table, selection: Selection, file: Setting) -> None:
        self._table, self._selection, self._file = table, selection, file
        codes = [code.casefold() for code in selection.missing]
        self._gaps = GAPS.union(codes) if file.is_data else frozenset()
        numbers = (read_number(code.replace(",", ".")) for code in codes)
        self._codes = [number for number in numbers if number is not None]

    @cached_property
    def _lines(self) -> Array:
        return lines_of(self._table.pieces)

    def column(self) -> Column:
        """The values in the rows that pass "Where". A cell without one is a ReadingError."""
        place, head = self._table.places[WANTED], self._table.head
        if not self._selection.heading:
            head.headings.check_no_column_is_empty(place[0])
        if place[0] >= head.shape.width:
            text = f"has no {self._selection.column_text}, only {plural(head.shape.width, 'cell')}"
            raise fault(self._file.name, head.first.number, f"{text} in {quoted(head.first.text)}")
        rows, undecided = self._passing()
        values = self._values(place, self._selection.column_text)
        self._raise_first(values, rows)
        if self._file.is_data or not (head.shape.separator or head.shape.fields):
            self._check_ends(rows)
        labels = self._labels()
        labels = [label for label, passes in zip(labels, rows) if passes]
        numbers, lines = values.numbers[rows], self._lines[rows]
        stamps = numbers if values.are_dates else self._dates_of(rows)
        return Column(numbers, lines, labels, self._lines[undecided], stamps)

    def _dates_of(self, rows: Array) -> Array | None:
        """The dates in the first column of data, if they rise or fall throughout these rows."""
        if not (self._file.is_data and self._has_dates(list(self._parts((0,))))):
            return None
        try:
            stamps = self._dates(self._texts((0,)), "").numbers[rows]
        except ReadingError:  # they can be read in two ways, and nobody has asked for them
            return None
        return stamps if (np.diff(stamps) * (stamps[-1] - stamps[0]) > 0).all() else None

    def _raise_first(self, values: Values, rows: Array) -> None:
        for row in (row for row in sorted(values.faults) if rows[row]):
            raise fault(self._file.name, int(self._lines[row]), values.faults[row])

    def _passing(self) -> tuple[Array, Array]:
        """Two masks: the rows that pass "Where", and those undecided for a missing value."""
        where, places = Where(self._selection.where), self._table.places
        everything = np.ones(len(self._lines), bool)
        if not where.text:
            return everything, ~everything
        numbers = {n: self._values(places[n], f'the column "{n}"') for n in where.numbers}
        texts = {name: self._texts(places[name]) for name in where.texts}
        known = {
            name: [None if isinstance(cell, Unreadable) else cell for cell in cells]
            for name, cells in texts.items()
        }
        surely, maybe = where.verdicts({n: each.numbers for n, each in numbers.items()}, known)
        undecided = maybe & ~surely
        for values in numbers.values():
            self._raise_first(values, undecided)
        for name, cells in texts.items():
            lost = {row: cell for row, cell in enumerate(cells) if isinstance(cell, Unreadable)}
            faults = {row: self._unreadable(c, f'the column "{name}"') for row, c in lost.items()}
            self._raise_first(Values(self._lines, faults), undecided)
        if not surely.any():
            text = f'has no row, from there on, that passes "Where": {where.text}'
            raise fault(self._file.name, int(self._lines[0]), text)
        return surely, undecided

    def _parts(self, place: Place) -> Iterator[tuple[Shape, Cells]]:
        for piece in self._table.pieces:
            for batch in piece.batches:
                cells = batch.cells[place[0]]
                if len(place) > 1:
                    pairs = zip(cells, batch.cells[place[1]])
                    cells = [a if isinstance(a, Unreadable) else f"{a} {b}" for a, b in pairs]
                yield piece.head.shape, cells

    def _texts(self, place: Place) -> list[str]:
        return [
            cell if isinstance(cell, str) else f"{cell:.15g}"
            for _, cells in self._parts(place)
            for cell in cells
        ]

    def _labels(self) -> list[str]:
        """The first cell of each row, if any may be the label of a total; else []."""
        shape, last = self._table.head.shape, self._table.pieces[-1].batches[-1].cells[0][-1]
        is_odd = isinstance(last, str) and kind_of(last) in (WORD, GAP)
        return self._texts((0,)) if shape.kinds[0] == WORD or is_odd else []

    def _check_ends(self, rows: Array) -> None:
        """Refuse a word among the first column's numbers, as it may mark units or a summary."""
        pieces = self._table.pieces
        ends = {0: pieces[0].batches[0].cells[0][0], -1: pieces[-1].batches[-1].cells[0][-1]}
        for row, cell in ends.items() if pieces[0].head.shape.kinds[0] != WORD else ():
            is_word = isinstance(cell, str) and cell.isalpha() and kind_of(cell) == WORD
            if is_word and rows[row] and cell.casefold() not in self._gaps:
                advice = 'if the line is no row, leave it out by "Where", or begin it with #'
                text = f"has {quoted(cell)} in a column of numbers; {advice}"
                raise fault(self._file.name, int(self._lines[row]), text)

    def _values(self, place: Place, name: str) -> Values:
        parts = list(self._parts(place))
        if self._has_dates(parts):
            return self._dates(self._texts(place), name)
        arrays, faults, start = [], dict[int, str](), 0
        for shape, cells in parts:
            if isinstance(cells, list):
                read = {cell: self._number(cell, shape, place[0]) for cell in set(cells)}
                values = [None if isinstance(c, Unreadable) else read[c] for c in cells]
                for row in (row for row, value in enumerate(values) if value is None):
                    faults[start + row] = self._complaint(cells[row], shape, place[0], name)
                arrays.append(np.array(values, float))
            else:
                arrays.append(cells)
            start += len(cells)
        numbers = np.concatenate(arrays)
        for code in self._codes:
            numbers[numbers == code] = math.nan
        return Values(numbers, faults)

    def _number(self, cell: str, shape: Shape, index: int) -> float | None:
        if cell.casefold() in self._gaps:
            return math.nan
        if _sign_fault(cell, shape, index):
            return None
        text = cell.replace(",", ".") if DECIMAL_COMMA.fullmatch(cell) else cell
        value = read_typed_number(text) if self._file.is_data else read_number(text)
        return value if value is not None and math.isfinite(value) else None

    def _complaint(self, cell: str, shape: Shape, index: int, name: str) -> str:
        if isinstance(cell, Unreadable):
            return self._unreadable(cell, name)
        if not cell:
            return f"has an empty cell in {name}"
        reason = _sign_fault(cell, shape, index) or "where a number is due"
        if _THOUSANDS.fullmatch(cell) and read_number(cell) is None and "due" in reason:
            reason += "; write it without marks between the thousands"
        elif self._file.is_data and "due" in reason:
            reason += '; if it marks a missing value, list it in "Missing"'
        return f"has {quoted(cell)} in {name}, {reason}"

    def _unreadable(self, cell: str, name: str) -> str:
        if not isinstance(cell, Slipped):
            return f"has {quoted(cell)} in {name}, where fields touch"
        shape = self._table.head.shape
        counts = plural(len(cells_of(cell, shape.separator)), "cell"), shape.width
        advice = "; between blanks, write NA for a missing value"
        is_short = self._file.is_data and not shape.separator
        return f"has {counts[0]} in a table of {counts[1]}: {quoted(cell)}{advice * is_short}"

    def _has_dates(self, parts: list[tuple[Shape, Cells]]) -> bool:
        """Whether most of a column's leading cells, apart from missing ones, are dates."""
        layout = self._selection.date_format
        texts = (cell for _, cells in parts[:3] if isinstance(cells, list) for cell in cells[:40])
        cells = [cell for cell in texts if cell.casefold() not in GAPS | self._gaps]
        count = sum(
            dates.is_date(cell) or bool(layout and dates.by_layout(layout, cell) is not None)
            for cell in cells
        )
        has_numbers = any(not isinstance(cells, list) for _, cells in parts)
        return 2 * count > len(cells) and not has_numbers

    def _dates(self, cells: list[str], name: str) -> Values:
        layout = self._selection.date_format
        is_other = layout and all(dates.by_layout(layout, cell) is None for cell in cells[:40])
        if is_other and all(":" in cell and " " not in cell.strip() for cell in cells[:1]):
            layout = ""  # clock times, beside the dates that the layout is for
        try:
            seconds = dates.seconds_of(cells, layout)
        except dates.AmbiguousDateError as error:
            text = f"has {quoted(cells[error.index])} in {name}, {error}"
            raise fault(self._file.name, int(self._lines[error.index]), text) from None
        due = f'a date like "{layout}"' if layout else "a date"
        faults = {
            row: self._unreadable(cell, name)
            if isinstance(cell, Unreadable)
            else f"has {quoted(cell)} in {name}, where {due} is due"
            for row, (cell, value) in enumerate(zip(cells, seconds))
            if value is None and cell.casefold() not in self._gaps
        }
        return Values(np.array(seconds, float), faults, are_dates=True)


def _sign_fault(cell: str, shape: Shape, index: int) -> str:
    """Why a number's comma or point may not be its decimal sign; empty if it surely is."""
    usual = shape.decimal_signs[index] if index < shape.width else ""
    if DECIMAL_COMMA.fullmatch(cell):
        is_unsure = usual in (UNSURE, ".") or (not usual and shape.separator != ";")
        if GROUPED.fullmatch(cell) and is_unsure:
            return "whose comma may mark thousands or decimals"
        return "though other numbers have a decimal point; use one sign" * (usual == ".")
    is_pointed = usual == "," and "." in cell and read_number(cell) is not None
    return "though other numbers have a decimal comma; use one sign" * is_pointed
