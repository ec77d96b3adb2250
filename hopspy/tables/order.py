"""Tells a table's next page from a new table, by whether the first column continues."""

from enum import Enum
from itertools import pairwise

from hopspy.tables.cells import NUMBER
from hopspy.tables.pieces import Piece
from hopspy.tables.rows import continues, key_of

Key = float | str


class Sequel(Enum):
    """How the first column of a piece relates to that of the rows before it."""

    RUNS_ON = "runs on"
    STARTS_AGAIN = "starts again"
    NEITHER = "neither"


def keys_of(piece: Piece) -> list[Key]:
    """The first cell of each row. In a numeric column, other cells are left out."""
    is_numeric, keys = piece.head.shape.kinds[0] == NUMBER, list[Key]()
    for batch in piece.batches:
        if not isinstance(cells := batch.cells[0], list):
            keys += cells.tolist()
        elif is_numeric:
            keys += [key for cell in cells for key in key_of(cell)]
        else:
            keys += cells
    return keys


class FirstColumn:
    """The order and the values of a table's first column so far."""

    def __init__(self) -> None:
        self._unseen: list[Piece] = []  # read lazily, as most tables have only one piece
        self._seen: set[Key] = set()
        self._first: list[Key] = []  # the first two that differ
        self._last: list[Key] = []  # the last two
        self._rises = self._falls = True
        self._repeats = False

    def extend(self, piece: Piece) -> None:
        """Add the rows of a page."""
        self._unseen.append(piece)

    def _catch_up(self) -> None:
        keys = [key for piece in self._unseen for key in keys_of(piece)]
        self._unseen.clear()
        self._seen.update(keys)
        self._first = list(dict.fromkeys(self._first + keys))[:2]
        for before, after in pairwise(self._last[-1:] + keys):
            if isinstance(before, str) or isinstance(after, str):
                self._rises = self._falls = False
            else:
                self._rises &= after >= before
                self._falls &= after <= before
            self._repeats |= after == before
        self._last = (self._last + keys)[-2:]

    def sequel(self, piece: Piece) -> Sequel:
        """How a piece follows the table. Names and unordered integers run on if all are new."""
        self._catch_up()
        keys = keys_of(piece)
        if not (keys and self._first):
            return Sequel.NEITHER
        key, start, last = keys[0], self._first[-1], self._last[-1]
        if key == self._first[0]:
            return Sequel.STARTS_AGAIN
        if key == last and self._repeats:
            return Sequel.RUNS_ON
        if (self._rises or self._falls) and not isinstance(key, str) and not isinstance(last, str):
            sign = 1 if self._rises else -1
            if sign * key > sign * last:
                return Sequel.RUNS_ON
            return Sequel.STARTS_AGAIN if sign * key <= sign * float(start) else Sequel.NEITHER
        is_name = all(isinstance(each, str) or each.is_integer() for each in keys)
        return Sequel.RUNS_ON if is_name and self._seen.isdisjoint(keys) else Sequel.NEITHER

    @property
    def is_constant(self) -> bool:
        """Whether several rows all have the same first cell, which then shows no order."""
        self._catch_up()
        return self._repeats and len(self._first) == 1

    def goes_straight_on(self, piece: Piece) -> bool:
        """Whether a piece's first number is a plausible next step after the table's last."""
        self._catch_up()
        keys = [key for key in [*self._last, *keys_of(piece)[:1]] if not isinstance(key, str)]
        return len(keys) == len(self._last) + 1 and continues(keys[-1], keys[:-1])
