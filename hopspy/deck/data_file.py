"""Tables of measurements, as laboratories and spreadsheets save them. Nothing is guessed."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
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
_SPOILT = re.compile(r"[<>~]?\s*[-+]?[\d.,]+ ?\S{,2}|#[A-Z/0]+[!?]")  # as <0.1, 1.O or #DIV/0!
_COMMENT = re.compile(r"\s*#(?!\d|N/A|[A-Z/0]+[!?])")
_MOST_TITLES = 30  # lines with numbers in them that may stand above the heading
Cell = tuple[int, str]  # the number of its line, and its text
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

    def _check_commas(self, column: list[Cell]) -> None:
        """Decimal commas and points may not meet in a column, nor where 1.234 may be either."""
        cells = [(line, cell) for line, row in self.rows for cell in row]
        grouped = [each for each in column if _GROUPED.fullmatch(each[1].replace(".", ","))]
        for (line, cell), (other_line, other) in chain(
            _unlike(column, column), _unlike(grouped, cells)
        ):
            raise self._fault(line, f"has {cell}, but line {other_line} has {other}; use one sign")
        with_comma = [cell for _, cell in cells if _DECIMAL_COMMA.fullmatch(cell)]
        if self.separator != ";" and all(map(_GROUPED.fullmatch, with_comma)):
            for line, cell in (each for each in grouped if "," in each[1]):
                raise self._fault(line, f"has {cell}, whose comma may mark thousands or decimals")

    def _value(self, line: int, cell: str) -> float:
        if cell.casefold() in _MISSING:
            return math.nan
        if (value := _number(cell)) is None or math.isinf(value):
            raise self._fault(line, f'has "{cell[:40]}", where a number or an empty cell is due')
        return value

    def _fault(self, line: int, text: str) -> InputError:
        return InputError(f"{self.path}:{line} {text}")

    def check_shape(self) -> None:
        """Cells must not have slipped into another column, nor a title or a total into the rows."""
        first, cells = self.rows[0]
        if self.separator and self.above and len(self.above[-1][1]) > 1:
            first, cells = self.above[-1]
            cells = cells[:-1] if self.separator == "," and not cells[-1] else cells
            if not all(cells[: self.width]) and any(cells[self.width :]):
                raise self._fault(first, f"has {len(cells)} cells above {self.width} columns")
        for line, row in self.rows:
            if any(row[len(cells) :]) or (len(row) != len(cells) and not self.separator):
                text = f"has {len(row)} cells, where line {first} has {len(cells)}"
                advice = "" if self.separator else "; between blanks, write NA for a missing value"
                raise self._fault(line, text + advice)
        labelled = [(line, row[0]) for line, row in self.rows if _is_text(row[0])]
        if 0 < len(labelled) <= len(self.rows) / 2:
            line, cell = labelled[0]
            advice = "if the line holds no measurements, begin it with # and a blank"
            raise self._fault(line, f'has "{cell[:40]}" in a column of numbers; {advice}')


def read_table(path: str) -> DataTable:
    """The table in a file. Lines that are empty or begin with # hold no data."""
    try:
        text = with_line_feeds(decode(Path(path).read_bytes()))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    if text.startswith(("PK\x03", "\xd0\xcf")):
        raise InputError(f"{path} is a workbook; save the sheet as CSV")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    separator = _separator(path, [(n, line) for n, line in lines if not _COMMENT.match(line)])
    rows = [(n, _cells(line, separator)) for n, line in lines if not _COMMENT.match(line)]
    if (first := _first_measurement([cells for _, cells in rows])) is None:
        raise InputError(f"{path} has no row of numbers")
    early = (each for each in lines if each[0] < rows[first][0] and _COMMENT.match(each[1]))
    comments = [(n, _cells(line.lstrip("# "), separator)) for n, line in early]
    table = DataTable(path, sorted(rows[:first] + comments), rows[first:], separator)
    table.check_shape()
    return table


def _first_measurement(rows: list[list[str]]) -> int | None:
    """The first row with a number that is no title; or before it, one whose values are spoilt."""
    has_number = [any(_number(cell) is not None for cell in cells) for cells in rows]
    for first in filter(has_number.__getitem__, range(len(rows))):
        ahead = range(first + 1, min(first + _MOST_TITLES, len(rows) - 1))
        has_heading_below = any(all(map(_is_word, rows[k])) and has_number[k + 1] for k in ahead)
        is_odd = len(rows[first]) != len(rows[-1]) and not _is_text(rows[-1][0])
        if not (_is_word(rows[first][0]) and (has_heading_below or is_odd)):
            break
    else:
        return None
    labels = int(_is_text(rows[first][0]))
    while first and not any(map(_is_word, rows[first - 1][labels:] or ["title"])):
        first -= 1
    return first


def _unlike(some: list[Cell], others: list[Cell]) -> Iterator[tuple[Cell, Cell]]:
    """A number of each, one with a decimal comma and one with a point, if there are such."""
    for signs in (",.", ".,"):
        first = [each for each in some if signs[0] in each[1] and not _is_text(each[1])]
        second = [each for each in others if signs[1] in each[1] and not _is_text(each[1])]
        yield from zip(first, second)


def _number(cell: str) -> float | None:
    return read_typed_number(cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell)


def _is_text(cell: str) -> bool:
    return cell.casefold() not in _MISSING and _number(cell) is None


def _is_word(cell: str) -> bool:
    """Whether it is text that cannot have been meant for a number."""
    return _is_text(cell) and not _SPOILT.fullmatch(cell)


def _separator(path: str, lines: list[tuple[int, str]]) -> str:
    """That of most lines. Commas come last, since they may be decimal ones."""
    plain = [re.sub(r'"[^"]*"', "x", line).strip(" ") for _, line in lines]
    for sign in ";\t,":
        if 2 * sum(sign in line for line in plain) >= max(len(plain), 1):
            break
    else:
        return ""
    if sign != ",":
        return sign
    numeric = [
        k for k, line in enumerate(plain) if re.search(r"\d,\s*[-+.]?\d|,\s*[-+.]?\d+$", line)
    ]
    words = [plain[k].split() for k in numeric]
    if not (numeric and all(_number(each[-1]) is not None and "," in each[-1] for each in words)):
        return ","
    heading = plain[numeric[0] - 1] if numeric[0] else ""
    if not any(word.endswith(",") for each in words for word in each):
        if (heading and "," not in heading) or all(
            _number(each[0]) is not None and each[1:] for each in words
        ):
            return ""
        if re.search(r",\S", heading):
            return ","
    advice = "put a heading such as t,level above the columns, or use semicolons between them"
    text = f"has commas that may be decimal ones or may separate cells; {advice}"
    raise InputError(f"{path}:{lines[numeric[0]][0]} {text}")


def _cells(line: str, separator: str) -> list[str]:
    if not separator:
        return [quoted or word for quoted, word in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]
