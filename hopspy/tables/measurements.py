"""Assembles the one table of a data file, with no row left out."""

from hopspy.problem.selection import Selection
from hopspy.tables.assembling import Assembler, Table, words_in
from hopspy.tables.cells import GAP, NUMBER, cells_of, kinds_of
from hopspy.tables.faults import ReadingError
from hopspy.tables.finding import Head
from hopspy.tables.lines import Line, is_comment, is_empty
from hopspy.tables.order import Sequel
from hopspy.tables.pieces import Piece
from hopspy.tables.titles import is_page_header


class Measurements(Assembler):
    """Joins the pieces of a data file into one table, and refuses any text among the rows."""

    def __init__(self, selection: Selection, file: str) -> None:
        super().__init__(selection, file)
        self._is_closed = False

    @property
    def is_waiting(self) -> bool:
        return self._is_closed and bool(self.selection.first_line)

    def take(self, piece: Piece) -> None:
        head, table = piece.head, self._table
        if table is None or self._is_preamble(table, head):
            self._table = self._begun(piece)
        elif table.is_headed_again(head):
            self._take_page(table, piece)
        elif head.headings.fitting and any(is_empty(line.text) for line in head.gap):
            self._is_closed = True  # another table follows
            if not self.selection.first_line and (self._begun(piece) or self._has_numbers(head)):
                text = 'in a second table; say which is meant by its "First Line"'
                table.fault = table.fault or self._fault(head.first, text)
        elif not self._is_closed:
            table.add(piece, self._remark([*_uncommented(head.gap), head.first][0]))

    def _is_preamble(self, table: Table, head: Head) -> bool:
        """Whether the rows so far are settings above the heading, such as "Rate;10"."""
        first, selection = table.head, self.selection
        if selection.first_line or (selection.heading and not selection.may_be_only_column):
            return False
        if selection.heading and first.shape.width > 1:
            return False
        is_headed = bool(head.headings.fitting) and not first.headings.fitting
        is_settings = first.is_doubtful or not first.shape.is_like(head.shape)
        is_few = table.count == 1 or first.is_doubtful
        return (
            is_settings and is_few and (is_headed or (first.is_doubtful and not head.is_doubtful))
        )

    def _take_page(self, table: Table, piece: Piece) -> None:
        if not self._is_closed and table.first_column.sequel(piece) is Sequel.RUNS_ON:
            table.add(piece)
        elif self.selection.first_line:
            self._is_closed = True
        else:
            text = "a second time, and the first column does not run on; remove that line"
            advice = 'or pick one table by its "First Line"'
            table.add(piece, self._fault(piece.head.headings.fitting[-1], f"{text}, {advice}"))

    def end(self, rest: list[Line]) -> None:
        """Refuse text after the rows if it may be a last row: a total, or a lost value."""
        table, lines = self._table, _uncommented(rest)
        if table is None or self._is_closed or not lines:
            return
        shape, line = table.head.shape, lines[0]
        kinds = kinds_of(cells_of(line.text, shape.separator))
        is_apart = any(is_empty(each.text) for each in rest if each.number < line.number)
        has_values = NUMBER in kinds and len(kinds) <= shape.width + 1
        if len(kinds.rstrip(GAP)) == shape.width or (
            not is_apart and (has_values or shape.width == 1)
        ):
            table.fault = table.fault or self._remark(line)

    def _remark(self, line: Line) -> ReadingError:
        advice = "if the line holds no measurements, begin it with # and a blank"
        return self._fault(line, f"in place of a row of numbers; {advice}")


def _uncommented(lines: list[Line]) -> list[Line]:
    return [
        line for line in words_in(lines) if not (is_comment(line.text) or is_page_header(line.text))
    ]
