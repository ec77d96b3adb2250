"""Assembles an output's table when only a "Column" is given: all of its rows of numbers."""

from collections import defaultdict

from hopspy.problem.selection import Selection
from hopspy.tables.assembling import WHICH, Assembler, Table
from hopspy.tables.cells import GAP, NUMBER, cells_of
from hopspy.tables.faults import ReadingError
from hopspy.tables.finding import Head
from hopspy.tables.lines import Line, is_remark, wording
from hopspy.tables.order import Sequel
from hopspy.tables.pieces import Piece

_FEWEST_ROWS = 3  # for a table with words to make one of numbers alone ambiguous


class EveryRow(Assembler):
    """Joins all the rows of an output, which must have one shape, for a "Column" alone."""

    def __init__(self, selection: Selection, file: str) -> None:
        super().__init__(selection, file)
        self._with_words: dict[tuple[str, bool], Table] = {}  # by cell kinds and `is_doubtful`
        self._strays: dict[tuple[str, str], list[Line]] = defaultdict(list)  # by kinds and wording

    def take(self, piece: Piece) -> None:
        head = piece.head
        if not head.shape.kinds.strip(NUMBER + GAP):
            self._table = self._joined(self._table, piece)
        elif self._has_numbers(head):
            kind = head.shape.kinds, head.is_doubtful
            self._with_words[kind] = self._joined(self._with_words.get(kind), piece)

    def _joined(self, table: Table | None, piece: Piece) -> Table:
        if table is None:
            table = self._begun(piece) or Table({}, None, [piece], fault=self._absence)
        else:
            table.add(piece, self._misfit(table, piece))
        return table

    def _misfit(self, table: Table, piece: Piece) -> ReadingError | None:
        """The error if a piece's rows cannot be joined to the table; else None."""
        head, gap = piece.head, piece.head.gap
        if not head.shape.is_like(table.head.shape):
            return self._unlike(head, table)
        if len(gap) == 1 and len(cells_of(gap[0].text, head.shape.separator)) == head.shape.width:
            if not (table.has_heading(gap[0].text) or is_remark(gap[0].text)):
                self._strays[table.head.shape.kinds, wording(gap[0].text)].append(gap[0])
            return None
        is_headed = head.headings.fitting and table.head.headings.fitting and head.shape.width > 1
        is_other = is_headed and len(gap) > 1 and not table.is_headed_again(head)
        if is_other and table.first_column.sequel(piece) is not Sequel.RUNS_ON:
            return self._unlike(head, table)
        return None

    def _unlike(self, head: Head, table: Table) -> ReadingError:
        text = f"in a table unlike the one at line {table.head.first.number}; {WHICH}"
        return self._fault(head.first, text)

    def table(self) -> Table:
        """The table of numbers alone, or else the one with words. Ambiguity is a ReadingError."""
        tables = list(self._with_words.values())
        sure = [each for each in tables if not each.head.is_doubtful]
        rivals = [each for each in sure if each.count >= _FEWEST_ROWS]
        rivals += [each for each in tables if any(piece.has_bare_row for piece in each.pieces)]
        if self._table is None and tables:
            self._table, *rivals = sure or tables
        table = super().table()
        rivals += [t for t in tables if t is not table and _is_part_of(t.head, table.head)]
        for rival in rivals:
            raise self._unlike(rival.head, table)
        for (kinds, _), lines in self._strays.items():
            if len(lines) == 1 and kinds == table.head.shape.kinds:  # a log's line would recur
                text = f"among the rows, which may be a row or a heading; {WHICH}"
                raise self._fault(lines[0], text)
        return table


def _is_part_of(head: Head, other: Head) -> bool:
    """Whether the rows at `head`, too few to judge alone, may belong to the table at `other`."""
    own, others = head.shape, other.shape
    return (own.kinds, own.separator) == (others.kinds, others.separator) and not head.test.is_prose
