"""The base class of assemblers, which join the pieces found in a file into one table."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from hopspy.problem.selection import Selection
from hopspy.tables.cells import WORD
from hopspy.tables.faults import AbsentError, ReadingError, fault, quoted
from hopspy.tables.finding import Head
from hopspy.tables.headings import Place
from hopspy.tables.lines import Line, is_rule, wording
from hopspy.tables.order import FirstColumn
from hopspy.tables.pieces import Piece
from hopspy.tables.where import Where

WANTED = ""  # the key of the selection's own column in `Table.places`
WHICH = 'say which table is meant, by "Pattern", "Heading" or "First Line"'


@dataclass
class Table:
    """The pages of one table, and the columns that are wanted of it."""

    places: dict[str, Place]  # by the headings in "Where", and under WANTED
    title: Line | None
    pieces: list[Piece] = field(default_factory=list)
    first_column: FirstColumn = field(default_factory=FirstColumn)
    fault: ReadingError | None = None  # raised only if no later table replaces this one

    @property
    def head(self) -> Head:
        """The head of the table's first page."""
        return self.pieces[0].head

    @property
    def count(self) -> int:
        """The number of rows."""
        return sum(piece.count for piece in self.pieces)

    def add(self, piece: Piece, fault: ReadingError | None = None) -> None:
        """Append a page."""
        self.pieces.append(piece)
        self.first_column.extend(piece)
        self.fault = self.fault or fault

    def has_heading(self, text: str) -> bool:
        """Whether a line repeats one of the table's headings."""
        return any(wording(text) == wording(line.text) for line in self.head.headings.fitting)

    def is_headed_again(self, head: Head) -> bool:
        """Whether some later rows stand directly below the same headings."""
        own, new = self.head.headings.fitting, head.headings.fitting
        names = [wording(line.text) for line in own]
        return bool(own and new) and all(wording(line.text) in names for line in new[: len(own)])


class Assembler(ABC):
    """Receives each piece of a file in turn, and keeps those that one selection refers to."""

    def __init__(self, selection: Selection, file: str) -> None:
        self.selection, self._file = selection, file
        self._table: Table | None = None
        self._absence: ReadingError | None = None  # why the last piece did not match the selection

    def places(self, head: Head) -> list[dict[str, Place]]:
        """The columns to keep from the piece at `head`, in case this assembler takes it."""
        found = [self._table.places] if self._table else []
        try:
            return [*found, self._places_in(head)]
        except ReadingError:
            return found

    def _places_in(self, head: Head) -> dict[str, Place]:
        selection, where, row = self.selection, Where(self.selection.where), head.first.number
        if selection.may_be_only_column and head.shape.width == 1:
            own: Place = (0,)
        elif selection.heading:
            own = head.headings.place_of(selection.heading, row)
        else:
            own = (selection.column - 1,)
        return {WANTED: own} | {name: head.headings.place_of(name, row) for name in where.headings}

    def _begun(self, piece: Piece, title: Line | None = None) -> Table | None:
        """A new table that begins with a piece; None if the piece lacks the wanted headings."""
        try:
            table = Table(self._places_in(piece.head), title)
        except AbsentError as error:
            self._absence = error if not piece.head.is_doubtful else self._absence or error
            return None
        except ReadingError as error:
            table = Table({}, title, fault=error)
        table.add(piece)
        return table

    def _has_numbers(self, head: Head) -> bool:
        """Whether the column selected by its number exists at `head`, and is not one of words."""
        column = self.selection.column
        return bool(column) and head.shape.kinds[column - 1 : column] not in ("", WORD)

    def begin(self, title: Line | None) -> None:  # noqa: B027
        """Begin a section: the pattern has matched, or the "First Line" has been reached."""

    def end(self, rest: list[Line]) -> None:  # noqa: B027
        """End a section. `rest` is the text from its last rows to the next title or the end."""

    @property
    def is_waiting(self) -> bool:
        """Whether this assembler needs no more rows before the next title."""
        return False

    @abstractmethod
    def take(self, piece: Piece) -> None:
        """Consider the next run of rows."""

    def table(self) -> Table:
        """The selected table. Raises ReadingError if it is absent, damaged or ambiguous."""
        if self._table is None:
            raise self._absence or AbsentError(f"{self._file} has no row of numbers")
        if self._table.fault:
            raise self._table.fault
        return self._table

    def _fault(self, line: Line, text: str) -> ReadingError:
        return fault(self._file, line.number, f"has {quoted(line.text)} {text}")

    def _neither(self, piece: Piece) -> ReadingError:
        text = "whose first cell neither runs on from the table above, as on another page,"
        return self._fault(piece.head.first, f"{text} nor starts again, as in a later table")


def words_in(lines: list[Line]) -> list[Line]:
    """The lines that have text: neither empty lines nor rules."""
    return [line for line in lines if not is_rule(line.text)]
