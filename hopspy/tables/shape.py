"""Infers a table's shape from its first rows, and finds the cells of an irregular row."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hopspy.tables.cells import (
    BLANKS,
    DATE,
    DECIMAL_COMMA,
    GAP,
    NUMBER,
    SPOILT,
    WORD,
    Token,
    cells_of,
    kind_of,
    kinds_of,
    tokens_of,
)

GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: thousands, or three decimals
UNSURE = "?"  # as a decimal sign: the commas may all be thousands separators
_ACCOUNTANTS = re.compile(r"(?<!\S)\((\d[\d.,]*)\)(?!\S)")
_SIGNS = frozenset("+<>~")  # such a token may belong to the number after it
_DOUBLE_SPACING = Token("0", 0, 1)  # the carriage control of a line printer, as NASTRAN has it


class Unreadable(str):
    """The text of a cell that cannot be separated from its neighbours; never read as a number."""


class Field(NamedTuple):
    """The character positions that the cells of a fixed-width column span, over all rows."""

    start: int
    end: int


@dataclass(frozen=True, eq=False)
class Shape:
    """What the rows of a table have in common: the separator and the kind of each column."""

    separator: str
    kinds: str  # of each column: NUMBER, DATE or WORD, or GAP if all its cells so far are empty
    rows: tuple[str, ...]  # the first few that have one cell for each column
    may_be_short: bool = False  # whether rows leave out their empty cells at the end
    is_counted: bool = True  # whether an undamaged row or a heading confirms the number of columns

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.kinds)

    @property
    def value_count(self) -> int:
        """How many columns hold no words."""
        return self.width - self.kinds.count(WORD)

    @cached_property
    def samples(self) -> list[list[str]]:
        """The cells of `rows`."""
        return [cells_of(row, self.separator) for row in self.rows]

    @cached_property
    def has_brackets(self) -> bool:
        """Whether every row has a parenthesis, so that (25.0) is not an accountant's -25."""
        return all("(" in row for row in self.rows)

    @cached_property
    def fields(self) -> list[Field]:
        """The span of each column if all have a fixed width; else an empty list."""
        rows = [tokens_of(row) for row in self.rows if self.separator == BLANKS]
        columns = list(zip(*(tokens for tokens in rows if len(tokens) == self.width)))
        is_padded = any("  " in row.rstrip() for row in self.rows)
        if not is_padded or any("\t" in row for row in self.rows):
            return []
        places = [({t.start for t in column}, {t.end for t in column}) for column in columns]
        if any(len(starts) > 1 and len(ends) > 1 for starts, ends in places):
            return []
        return [Field(min(starts), max(ends)) for starts, ends in places]

    @cached_property
    def decimal_signs(self) -> list[str]:
        """Each column's decimal sign: ".", "," or UNSURE; empty if no number has one."""
        if not any("," in row for row in self.rows if self.separator != "," or '"' in row):
            return ["." * any("." in row for row in self.rows)] * self.width
        columns = [[c for c in column if kind_of(c) == NUMBER] for column in self._columns]
        numbers = [cell for column in columns for cell in column]
        overall = _commonest_sign([cell for cell in numbers if not GROUPED.fullmatch(cell)])
        if not overall and (overall := _commonest_sign(numbers)) == "," and self.separator != ";":
            overall = UNSURE
        return [
            _commonest_sign([cell for cell in column if not GROUPED.fullmatch(cell)]) or overall
            for column in columns
        ]

    @property
    def _columns(self) -> list[list[str]]:
        return [[row[j] for row in self.samples if j < len(row)] for j in range(self.width)]

    def is_like(self, other: "Shape") -> bool:
        """Whether two shapes may be one table's: equal in width, and in kinds but for gaps."""
        pairs = zip(self.kinds, other.kinds)
        return self.width == other.width and all(a == b or GAP in (a, b) for a, b in pairs)

    def is_regular(self, kinds: str) -> bool:
        """Whether a row with these cell kinds has words exactly in the table's word columns."""
        if kinds == self.kinds:
            return True
        pairs = zip(kinds, self.kinds)
        return len(kinds) == self.width and all(
            (kind == WORD) == (due == WORD) or kind == GAP for kind, due in pairs
        )

    def cells(self, line: str) -> list[str] | None:
        """A line's cells, one for each column; None if they may have shifted between columns."""
        cells = cells_of(line, self.separator)
        if self.separator != BLANKS:
            return self._delimited(cells)
        if not self.has_brackets and (negatives := _ACCOUNTANTS.findall(line)):
            cells = [f"({cell})" if cell in negatives else cell for cell in cells]
        if not self.is_counted and "***" in line:  # one run of stars may be several fields
            first = next(j for j, cell in enumerate(cells) if "***" in cell)
            cells[first:] = [cells[first]] * (len(cells) - first)
        if self.is_regular(kinds_of(cells)):
            return cells
        by_place = (
            None if _ACCOUNTANTS.search(line) and not self.has_brackets else self.by_place(line)
        )
        return by_place or (cells if len(cells) == self.width else self._by_order(cells))

    def _delimited(self, cells: list[str]) -> list[str] | None:
        count, width = len(cells), self.width
        if count < width:
            whole = cells + [""] * (width - count)
            may_be_lost = count > 1 and NUMBER in self.kinds[count:] and not self.may_be_short
            return None if may_be_lost or not self.is_regular(kinds_of(whole)) else whole
        if count == width or not any(cells[width:]):
            return cells[:width]
        is_remark = not kinds_of(cells[width:]).strip(WORD + GAP)
        return cells[:width] if is_remark and self.is_regular(kinds_of(cells[:width])) else None

    def by_place(self, line: str) -> list[str] | None:
        """A row's cells by position in the fixed-width fields, ignoring flags; else None."""
        if not self.fields:
            return None
        cells = [""] * self.width
        for token in tokens_of(line):
            if not self._put(token, self.fields_under(token), cells):
                return None
        return cells

    def fields_under(self, token: Token) -> list[int]:
        """The fixed-width columns that a token overlaps."""
        return [j for j, f in enumerate(self.fields) if f.start < token.end and token.start < f.end]

    def _put(self, token: Token, under: list[int], cells: list[str]) -> bool:
        """Enter a token in the cells of the fields that it overlaps; false if it does not fit."""
        if not under and self.kinds[0] == WORD and cells[0] and not any(cells[1:]):
            under = [0] * (kind_of(token.text) == WORD and token.text[0].isalpha())  # a long label
        if not under and token == _DOUBLE_SPACING:
            return True
        if not under:
            return kind_of(token.text) == WORD and token.text not in _SIGNS
        first, last = under[0], under[-1]
        if first == last and self.kinds[first] == WORD:
            cells[first] = f"{cells[first]} {token.text}".lstrip()
            return not first or kind_of(cells[first]) != NUMBER
        is_flush = token.end == self.fields[last].end or token.start == self.fields[first].start
        if not is_flush or any(cells[first : last + 1]):
            return False
        text = Unreadable(token.text) if last > first else token.text
        cells[first : last + 1] = [text] * len(under)
        return True

    def _by_order(self, cells: list[str]) -> list[str] | None:
        """A row's cells by the order of its values, if it has extra flags or a longer label."""
        kinds = kinds_of(cells)
        values = [cell for cell, kind in zip(cells, kinds) if kind != WORD]
        words = [cell for cell, kind in zip(cells, kinds) if kind == WORD]
        may_be_prose = self.value_count == 1 and kinds.startswith(WORD * 2)
        if len(values) != self.value_count or may_be_prose or _SIGNS.intersection(words):
            return None
        label = " ".join(words)
        label = label if self.kinds.count(WORD) == 1 else Unreadable(label)
        rest = iter(values)
        return [label if kind == WORD else next(rest) for kind in self.kinds]


def _commonest_sign(numbers: list[str]) -> str:
    commas = sum(bool(DECIMAL_COMMA.fullmatch(cell)) for cell in numbers)
    points = sum("." in cell for cell in numbers)
    return "," if commas > points else "." if points else ""


def shape_of(rows: Sequence[str], separator: str, headings: Sequence[int]) -> Shape:
    """The shape that most of these rows have. `headings` has the widths that the heading allows."""
    kinds = [kinds_of(cells_of(row, separator)) for row in rows]
    if separator == BLANKS:
        return _between_blanks(rows, kinds, headings)
    filled = [len(each.rstrip(GAP)) for each in kinds]
    usual = _commonest([len(each) for each in kinds])
    width = max([*(count for count, each in zip(filled, kinds) if len(each) <= usual), *headings])
    whole = [i for i, each in enumerate(kinds) if filled[i] <= width]
    columns = _column_kinds([kinds[i] for i in whole], max(width, 1))
    short = sum(len(each) < width for each in kinds)
    whole = [i for i in whole if len(kinds[i]) > 1] or whole
    return Shape(separator, columns, tuple(rows[i] for i in whole), short > 1 or usual < width)


def _between_blanks(rows: Sequence[str], kinds: list[str], headings: Sequence[int]) -> Shape:
    """The shape of blank-separated rows, by their values: flags and empty cells do not count."""
    usual_words = _commonest([each.count(WORD) for each in kinds])
    headed = [each for each in kinds if len(each) in headings and each.count(WORD) <= usual_words]
    candidates = headed if any(SPOILT not in each for each in headed) else kinds
    values = _commonest([len(each) - each[1:].count(WORD) for each in candidates])
    like = [each for each in candidates if len(each) - each[1:].count(WORD) == values]
    width = min(Counter(map(len, like)).items(), key=lambda pair: (-pair[1], pair[0]))[0]
    whole = [i for i, each in enumerate(kinds) if len(each) == width]
    is_counted = width in headings or any("***" not in rows[i] for i in whole)
    columns = _column_kinds([kinds[i] for i in whole], width)
    return Shape(BLANKS, columns, tuple(rows[i] for i in whole), is_counted=is_counted)


def _commonest(counts: list[int]) -> int:
    """The commonest count; in a tie the largest, as a cell is more easily lost than gained."""
    return max(Counter(counts).items(), key=lambda pair: pair[::-1])[0]


def _column_kinds(rows: list[str], width: int) -> str:
    columns = ("".join(row[j : j + 1] for row in rows) for j in range(width))
    return "".join(map(_column_kind, columns))


def _column_kind(kinds: str) -> str:
    numbers, dates, words = kinds.count(NUMBER), kinds.count(DATE), kinds.count(WORD)
    if words > numbers + dates + kinds.count(SPOILT):
        return WORD
    return DATE if dates > numbers else NUMBER if kinds.strip(GAP) else GAP
