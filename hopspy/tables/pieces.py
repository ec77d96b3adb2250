"""Reads a run of rows with no text between them: a table, or one page of it."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from hopspy.tables.cells import BLANKS, NUMBER, WORD, cells_of, kinds_of
from hopspy.tables.finding import Head
from hopspy.tables.lines import Line, Lines, is_comment, is_rule
from hopspy.tables.plain_rows import Cells, PlainForm
from hopspy.tables.rows import is_stars, key_of
from hopspy.tables.shape import UNSURE, Unreadable
from hopspy.vectors import Array

_FIRST_BULK, _LARGEST_BULK = 2**13, 2**19  # characters that NumPy is given at once, roughly
_FEWEST_IN_BULK = 8  # rows for which a call of NumPy is quicker than reading them one by one
_LONGEST_WAIT = 2**8  # most rows that are read one by one before NumPy is tried again


class Slipped(Unreadable):
    """Replaces each cell of a row that does not fit the table. Its text is the whole row."""


@dataclass
class Batch:
    """Consecutive rows: their line numbers, and their cells by column index."""

    lines: Sequence[int]
    cells: dict[int, Cells]


@dataclass
class Piece:
    """A run of rows, of which only the wanted columns and the first are kept."""

    head: Head
    batches: list[Batch] = field(default_factory=list)
    count: int = 0
    has_bare_row: bool = False  # whether some row has only numbers


class PieceReader:
    """Reads a piece: irregular rows one by one, and regular ones in bulk with NumPy's loadtxt."""

    def __init__(
        self, lines: Lines, head: Head, numbers: Collection[int], texts: Collection[int]
    ) -> None:
        self._lines, self._test, self._shape = lines, head.test, head.shape
        self._piece = Piece(head)
        self._wanted = sorted({0, *numbers, *texts})
        self._texts = set(texts)
        self._odd: Counter[int] = Counter()  # cells that were not numbers, counted by column
        self._keys: list[float] = []  # the last two numbers of the first column
        self._single: tuple[list[int], dict[int, list[str]]] | None = None  # the batch being filled
        self._wait, self._backoff = 0, 1  # rows until NumPy is tried, now and the next time

    def read(self, *, skips_comments: bool, most_rows: float) -> Piece:
        """Read the piece at the cursor, and leave the cursor at the first text after it."""
        lines, piece = self._lines, self._piece
        for line in piece.head.damaged:
            self._add(line)
        while piece.count <= most_rows and (passed := self._next_row(skips_comments)) is not None:
            lines.advance(passed)
            line = Line(lines.number, lines.ahead(1)[0])
            self._add(line)
            lines.advance()
            self._wait -= 1
            if self._wait < 0:
                self._add_in_bulk(line.text, most_rows)
        return piece

    def _next_row(self, skips_comments: bool) -> int | None:
        """The number of empty lines and rules before the next row; None if text comes first."""
        passed, is_first = 0, self._piece.count == len(self._piece.head.damaged)
        while texts := self._lines.ahead(passed + 1)[passed:]:
            text = texts[0]
            if is_first or self._test.is_row(text, self._keys, is_attached=not passed):
                return passed
            if not (is_rule(text) or (skips_comments and is_comment(text))):
                return None
            if is_stars(text) and not passed and self._is_row_next():
                return passed  # stars between two rows are a row, not a rule
            passed += 1
            if passed == _LONGEST_WAIT:
                self._lines.advance(passed - 1)
                passed = 1
        return None

    def _is_row_next(self) -> bool:
        below = self._lines.ahead(2)[1:]
        return bool(below) and not is_rule(below[0]) and self._test.is_row(below[0], self._keys)

    def _add(self, line: Line) -> None:
        cells = self._shape.cells(line.text) or [Slipped(line.text)] * self._shape.width
        if self._single is None:
            self._single = [], {j: [] for j in self._wanted}
            self._piece.batches.append(Batch(self._single[0], dict(self._single[1])))
        numbers, columns = self._single
        numbers.append(line.number)
        for j, column in columns.items():
            column.append(cells[j] if j < len(cells) else "")
        self._piece.count += 1
        self._piece.has_bare_row |= not kinds_of(cells_of(line.text, self._shape.separator)).strip(
            NUMBER
        )
        self._keys = [*self._keys[-1:], *key_of(cells[0])]

    def _add_in_bulk(self, last: str, most_rows: float) -> None:
        """Read the following rows with NumPy, for as long as they have the form of `last`."""
        taken, bulk = 0, _FIRST_BULK
        form = (
            self._form_of(last)
            if len(self._lines.ahead(_FEWEST_IN_BULK)) == _FEWEST_IN_BULK
            else None
        )
        while form and self._piece.count <= most_rows:
            count = max(_FEWEST_IN_BULK, bulk // len(last))
            texts, numbers = _without_empty(self._lines.ahead(count), self._lines.number)
            if self._shape.kinds[0] == WORD:  # below an empty line, a label may be a title
                texts = [t for i, t in enumerate(texts) if numbers[i] == self._lines.number + i]
            rows = form.plain_rows(texts, self._wanted)
            if len(rows):
                self._add_rows(rows, numbers[: len(rows)], form)
            taken += len(rows)
            if len(rows) < len(numbers) or not texts:
                break
            bulk = min(8 * bulk, _LARGEST_BULK)
        self._backoff = 1 if taken >= _FEWEST_IN_BULK else min(2 * self._backoff, _LONGEST_WAIT)
        self._wait = self._backoff - 1

    def _add_rows(self, rows: Array, numbers: Sequence[int], form: PlainForm) -> None:
        cells = {j: form.column(rows, j) for j in self._wanted}
        self._piece.batches.append(Batch(numbers, cells))
        self._piece.count += len(rows)
        self._lines.advance(numbers[-1] + 1 - self._lines.number)
        self._single = None
        keys = cells[0][-2:]
        self._keys = [] if isinstance(keys, list) else [*self._keys, *keys.tolist()][-2:]

    def _form_of(self, row: str) -> PlainForm | None:
        """The form in which NumPy can read rows like this one; None if it cannot."""
        shape = self._shape
        kinds = kinds_of(cells_of(row, shape.separator))
        if shape.separator == BLANKS:
            texts = {j for j, kind in enumerate(shape.kinds) if kind != NUMBER}
            if not shape.is_regular(kinds):
                return None
        else:  # a column with gaps, or with the user's own codes, is converted later
            self._odd.update(j for j, kind in enumerate(kinds) if kind != NUMBER)
            texts = {j for j in self._odd if self._odd[j] > 2 or shape.kinds[j : j + 1] != NUMBER}
            if len(kinds) < shape.width and not shape.may_be_short:
                return None
        texts |= self._texts | {j for j, sign in enumerate(shape.decimal_signs) if sign == UNSURE}
        if texts.issuperset(range(min(len(kinds), shape.width))):
            return None
        return PlainForm(shape, row, len(kinds), texts)


def _without_empty(texts: list[str], first: int) -> tuple[list[str], Sequence[int]]:
    """The lines that are not empty, and their numbers."""
    if "" not in texts:
        return texts, range(first, first + len(texts))
    return list(filter(None, texts)), [number for number, text in enumerate(texts, first) if text]


def lines_of(pieces: Sequence[Piece]) -> Array:
    """The line number of each row of these pieces."""
    batches = chain.from_iterable(piece.batches for piece in pieces)
    parts = [
        np.arange(b.lines.start, b.lines.stop) if isinstance(b.lines, range) else b.lines
        for b in batches
    ]
    return np.concatenate(parts)
