"""Splits a line into cells, and classifies each cell as a number, date, word or gap.

The kinds are letters, so that a line's kinds form a short string, such as "nwnn".
"""

import csv
import math
import re
from functools import lru_cache
from typing import NamedTuple

from hopspy.numerals import read_number
from hopspy.tables.dates import is_date

NUMBER, DATE, WORD = "n", "d", "w"
SPOILT = "x"  # a damaged number, such as ******, NaN, -1.#IND or 12.5*
GAP = "g"  # empty, or a usual sign for a missing value
BLANKS = ""  # the separator that stands for any run of blanks
GAPS = frozenset(("", "na", "n/a", "#n/a", "nan", "-", "--", "---", "."))
DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d*,\d+(?:[eEdD][-+]?\d+)?")

_ONE_DIGIT = str.maketrans("123456789", "000000000")
_FIELD = r"[-+]?(?:\d*\.\d+|\d+\.)(?:[eEdD][-+]\d\d)?"
# Fixed-width fields that have run together: 12.5-3.25, 7-3.5, 12.50100.25 or 12.5******.
_TOUCHING = re.compile(rf"(?:(?:[-+]?\d+(?=[-*]))?(?:{_FIELD}|\*{{3,}}+)){{1,40}}")
_TOUCHING_FIELD = re.compile(rf"{_FIELD}|\*+|\d+")
_VERSION = re.compile(r"\d+(?:\.\d\d?)+\.\d+")
_SPOILT = re.compile(
    r"\*{3,}|#{3,}|#[A-Z/0]+[!?]|[-+]?(?:\d\.#\w+\$?|nan[qs]?(?:\(\w*\))?)"
    r"|[<>~*(\u2264\u2265]? ?[-+]?[.,]?\d[\d.,' \xa0\u202f]*(?:e[-+]?\d*)?(?: ?[^\s\d/]{1,2})?"
    r"|lost|fail(?:ed)?|missing|overflow|diverged|undef(?:ined)?|null|none|bdl|n\.?d\.?|\?+",
    re.IGNORECASE,
)
_PADDING = re.compile(r"\S {2,}[-+<]?\d+,\d|,\d+ {2,}\S")  # round a number with a decimal comma
_SEPARATING_COMMA = re.compile(r"(?<!\d),|,(?!\d)|,\d+[.,]")
_QUOTED = re.compile(r'"[^"]*"')
_COMMA_AS_BLANK = re.compile(r",(?=\s|$)|(?<=\s),(?!\d)|(?<=\.\d),|^,")
# Between blanks, brackets and bars round numbers are no cells, nor is a comma after a number.
_TOKEN = re.compile(r'"[^"]*"(?!\S)|[^\s()[\]{}|;]+(?:\([^\s()]+\))?')
_POINT_THEN_COMMA = re.compile(r"(\.\d*(?:[eEdD][-+]?\d+)?),")
_BETWEEN_BARS = re.compile(r"\s*\|(.*)\|\s*")
_OUTER_BRACKETS = re.compile(r"^[([{]+\s*|\s*[])}]+$")


class Token(NamedTuple):
    """A blank-separated cell, and the character positions that it spans."""

    text: str
    start: int
    end: int


def masked(text: str) -> str:
    """The text with 0 for every digit. That keeps the kinds of its cells, and makes a cache key."""
    return text.translate(_ONE_DIGIT)


def kind_of(cell: str) -> str:
    """The kind of a cell: NUMBER, DATE, SPOILT, GAP or WORD."""
    return _kind_of_masked(masked(cell))


@lru_cache(2**12)
def _kind_of_masked(cell: str) -> str:
    if cell.casefold() in GAPS - {"nan"}:
        return GAP
    if (value := number_in(cell)) is not None:
        return NUMBER if math.isfinite(value) else SPOILT
    if is_date(cell):
        return DATE
    return SPOILT if fields_in(cell) > 1 or _SPOILT.fullmatch(cell) else WORD


def kinds_of(cells: list[str]) -> str:
    """The kind of each cell."""
    return _kinds_of_masked(masked("\n".join(cells))) if cells else ""


@lru_cache(2**12)
def _kinds_of_masked(cells: str) -> str:
    return "".join(map(_kind_of_masked, cells.split("\n")))


def number_in(cell: str) -> float | None:
    """The value of a cell that is a number, with a decimal point or a decimal comma."""
    return read_number(cell.replace(",", ".") if DECIMAL_COMMA.fullmatch(cell) else cell)


def fields_in(cell: str) -> int:
    """How many fields have run together in a cell, as far as its text shows; else 1."""
    if "," in cell and ("-" in cell[1:] or "*" in cell):
        cell = cell.replace(",", ".")
    return _fields_in_masked(masked(cell)) if "." in cell or "*" in cell else 1


@lru_cache(2**12)
def _fields_in_masked(cell: str) -> int:
    if number_in(cell) is not None or is_date(cell) or _VERSION.fullmatch(cell):
        return 1
    return len(_TOUCHING_FIELD.findall(cell)) if _TOUCHING.fullmatch(cell) else 1


def tokens_of(line: str) -> list[Token]:
    """The cells of a blank-separated line, with their positions."""
    if "," in line:
        line = _COMMA_AS_BLANK.sub(" ", _POINT_THEN_COMMA.sub(r"\1 ", line))
    return [Token(each[0].strip('"'), *each.span()) for each in _TOKEN.finditer(line)]


@lru_cache(2**10)
def _spans_of_masked(line: str) -> list[tuple[int, int]]:
    return [(each.start, each.end) for each in tokens_of(line) for _ in range(fields_in(each.text))]


def split(line: str, separator: str) -> list[str]:
    """The cells of a line. Fields that have run together each get their joint text."""
    if separator == BLANKS:
        return [line[start:end].strip('"') for start, end in _spans_of_masked(masked(line))]
    if separator == "|" and (drawn := _BETWEEN_BARS.fullmatch(line)):
        line = drawn[1]
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # a cell beyond csv's limit on their length
            cells = [line]
    return list(map(str.strip, cells))


def cells_of(line: str, separator: str) -> list[str]:
    """The cells of a row: those of `split`, without brackets that enclose several, as in [1, 2]."""
    cells = split(line, separator)
    if separator != BLANKS and any(bracket in line for bracket in "([{"):
        return list(map(_without_lone_brackets, cells))
    return cells


def _without_lone_brackets(cell: str) -> str:
    """The cell without unpaired brackets. A pair stays, as (12.5) is -12.5 to an accountant."""
    bare = _OUTER_BRACKETS.sub("", cell)
    is_paired = cell[:1] in "([{" and cell[-1:] in ")]}"
    return bare if not is_paired and kind_of(bare) != WORD else cell


@lru_cache(2**12)
def layout_of(masked_line: str) -> tuple[str, str]:
    """The separator that a line suggests, and the kinds of its cells. Commas may be decimal."""
    plain = _QUOTED.sub("x", masked_line).strip(" ")
    is_padded = _PADDING.search(plain) and not _SEPARATING_COMMA.search(plain)
    for separator in (sign for sign in ";\t|" + "," * (not is_padded) if sign in plain):
        cells = cells_of(masked_line, separator)
        kinds = kinds_of(cells)
        if kinds.strip(WORD + GAP) and not any(map(_has_several_numbers, cells)):
            return separator, kinds
    return BLANKS, kinds_of(split(masked_line, BLANKS))


def _has_several_numbers(cell: str) -> bool:
    if kind_of(cell) in (NUMBER, DATE) or re.fullmatch(r"-?\d{1,3}(?:\s\d{3})+(?:,\d+)?", cell):
        return False
    kinds = kinds_of([token.text for token in tokens_of(cell)])
    return kinds.count(NUMBER) + kinds.count(SPOILT) + (DATE in kinds) > max(1, kinds.count(WORD))
