"""Tables of measurements, as laboratories and spreadsheets save them. Nothing is guessed."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hopspy.errors import InputError
from hopspy.numerals import read_typed_number
from hopspy.parameters import suggestion
from hopspy.problem.measurements import Data, length_fault
from hopspy.text import decode, with_line_feeds

_MISSING = ("", "na", "n/a", "#n/a", "nan", "-")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # 1,234: thousands, or a decimal comma
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
Row = tuple[int, list[str]]  # the number of its line, and its cells


@dataclass(frozen=True)
class DataTable:
    """The lines above the numbers, and the rows from the first that has a number."""

    path: str
    above: list[Row]
    rows: list[Row]
    separator: str  # empty for blanks

    @property
    def width(self) -> int:
        """The most cells in a row."""
        return max(len(cells) for _, cells in self.rows)

    def number_of(self, heading: str) -> int:
        """The column, from 1, that has this heading in the nearest line above the numbers."""
        for line, cells in reversed(self.above):
            words = [each.casefold() for each in cells]
            found = [n for n, each in enumerate(cells, 1) if each == heading.strip()]
            found = found or [n for n, word in enumerate(words, 1) if word == heading.casefold()]
            if len(found) > 1:
                raise self._fault(line, f'has the heading "{heading}" twice; give a "Column"')
            if found and not self.separator and len(cells) != self.width:
                text = f"has {len(cells)} words above {self.width} columns"
                raise self._fault(line, f'{text}; give a "Column" in place of the heading')
            if found:
                return found[0]
        line, cells = self.above[-1] if self.above else (self.rows[0][0], [])
        hint = suggestion(heading, cells) or f"; it has {', '.join(cells) or 'no headings'}"
        raise self._fault(line, f'has no heading "{heading}"{hint}')

    def column(self, name: str, number: int) -> Data:
        """The values of a column, counted from 1."""
        if number > self.width:
            raise self._fault(self.rows[0][0], f"has no column {number}, only {self.width}")
        if fault := length_fault(self.path, len(self.rows)):
            raise InputError(fault)
        cells = [(line, row[number - 1] if number <= len(row) else "") for line, row in self.rows]
        self._check_commas(cells)
        values = np.array([self._value(line, cell) for line, cell in cells])
        if np.isnan(values).all():
            raise self._fault(self.rows[0][0], f"has no number in column {number}, nor below")
        return Data(name, values, self.path, [line for line, _ in cells])

    def _check_commas(self, cells: list[tuple[int, str]]) -> None:
        """A comma is a decimal one only if no point is, and some cell of the table shows it."""
        with_comma = [(line, cell) for line, cell in cells if _DECIMAL_COMMA.fullmatch(cell)]
        if not with_comma:
            return
        line, cell = with_comma[0]
        if other := next(((n, each) for n, each in cells if "." in each), None):
            raise self._fault(line, f"has {cell}, but line {other[0]} has {other[1]}; use one sign")
        every = (each for _, row in self.rows for each in row if _DECIMAL_COMMA.fullmatch(each))
        if self.separator != ";" and all(map(_GROUPED.fullmatch, every)):
            raise self._fault(line, f"has {cell}, whose comma may mark thousands or decimals")

    def _value(self, line: int, cell: str) -> float:
        if cell.casefold() in _MISSING:
            return math.nan
        if (value := _number(cell)) is None or math.isinf(value):
            raise self._fault(line, f'has "{cell[:40]}", where a number or an empty cell is due')
        return value

    def _fault(self, line: int, text: str) -> InputError:
        return InputError(f"{self.path}:{line} {text}")

    def check_widths(self) -> None:
        """Cells must not have slipped into another column."""
        first, cells = self.rows[0]
        heading = [(line, row) for line, row in self.above[-1:] if len(row) > 1]
        if self.separator == "," and heading:  # decimal commas would split the cells
            first, cells = heading[0]
        for line, row in self.rows:
            is_longer = any(row[len(cells) :]) and self.separator == ","
            if is_longer or (len(row) != len(cells) and not self.separator):
                text = f"has {len(row)} cells, where line {first} has {len(cells)}"
                advice = "" if self.separator else "; between blanks, write NA for a missing value"
                raise self._fault(line, text + advice)


def read_table(path: str) -> DataTable:
    """The table in a file. Lines that are empty or begin with # hold no data."""
    try:
        text = with_line_feeds(decode(Path(path).read_bytes()))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    if text.startswith(("PK\x03", "\xd0\xcf")):
        raise InputError(f"{path} is a workbook; save the sheet as CSV")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    separator = _separator([line for _, line in lines if not _is_comment(line)])
    rows = [
        (n, _cells(line.lstrip("# ") if _is_comment(line) else line, separator))
        for n, line in lines
    ]
    is_data = [not _is_comment(line) for _, line in lines]
    first = next(
        (i for i, (_, cells) in enumerate(rows) if is_data[i] and _is_numeric(cells)), None
    )
    if first is None:
        raise InputError(f"{path} has no row of numbers")
    below = [row for row, counts in zip(rows[first:], is_data[first:]) if counts]
    _check_start(path, rows[first - 1] if first and is_data[first - 1] else None, below)
    table = DataTable(path, rows[:first], below, separator)
    table.check_widths()
    return table


def _check_start(path: str, before: Row | None, rows: list[Row]) -> None:
    """A mistyped first row must not pass for a heading."""
    if before and len(before[1]) == len(rows[0][1]):
        pairs = list(zip(map(_number, before[1]), map(_number, rows[0][1])))
        if any(above is not None and below is not None for above, below in pairs):
            text = "has both numbers and text above the first row of numbers; begin it with #"
            raise InputError(f"{path}:{before[0]} {text} if it holds no measurements")


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not line.lstrip().upper().startswith("#N/A")


def _number(cell: str) -> float | None:
    return read_typed_number(cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell)


def _is_numeric(cells: list[str]) -> bool:
    """Whether it has a number, and other text only before that, as a label or a date."""
    kinds = [_number(cell) is not None for cell in cells if cell.casefold() not in _MISSING]
    return any(kinds) and (kinds[-1] or kinds[0]) and 2 * sum(kinds) >= len(kinds)


def _separator(lines: list[str]) -> str:
    """That of most lines. Commas come last, since they may be decimal ones."""
    plain = [re.sub(r'"[^"]*"', "x", line) for line in lines[-200:]]
    for sign in ";\t":
        if 2 * sum(sign in line for line in plain) > len(plain):
            return sign
    has_blanks = 2 * sum(bool(re.search(r"\d +[-+.]?\d", line)) for line in plain) > len(plain)
    is_numeric = sum(all(_number(word) is not None for word in line.split()) for line in plain)
    if has_blanks and 2 * is_numeric > len(plain):
        return ""
    return "," if 2 * sum("," in line for line in plain) > len(plain) else ""


def _cells(line: str, separator: str) -> list[str]:
    if not separator:
        return [quoted or word for quoted, word in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]
