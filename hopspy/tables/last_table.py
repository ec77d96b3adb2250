"""Assembles the last table of an output that has a given title or heading, with all pages."""

import re

from hopspy.problem.selection import Selection
from hopspy.tables.assembling import WHICH, Assembler, Table, words_in
from hopspy.tables.cells import NUMBER, cells_of, kinds_of
from hopspy.tables.faults import AbsentError, ReadingError, quoted
from hopspy.tables.finding import Head
from hopspy.tables.lines import Line, is_comment, is_empty, is_remark
from hopspy.tables.order import Sequel
from hopspy.tables.pieces import Piece
from hopspy.tables.titles import (
    fault_of_rows_below,
    is_heading,
    is_page_header,
    is_sibling,
    title_above,
    words_of,
)


class LastTable(Assembler):
    """Keeps the last table below a title, or with a heading, and joins its pages."""

    def __init__(self, selection: Selection, file: str) -> None:
        super().__init__(selection, file)
        self._title: Line | None = None  # the latest title, until rows are seen below it
        self._is_open = False  # whether the table may continue below the next lines of text
        self._has_titles = False
        self._passed: list[Line] = []  # lines of a log since the table's last rows
        self._unfilled: Line | None = None  # a last title or heading with no rows

    def begin(self, title: Line | None) -> None:
        self._title, self._is_open, self._has_titles = title, False, title is not None
        self._passed = []

    @property
    def is_waiting(self) -> bool:
        return self._has_titles and not (self._title or self._is_open)

    def end(self, rest: list[Line]) -> None:
        self._note_unfilled(rest)
        self._unfilled = self._title or self._unfilled

    def _note_unfilled(self, lines: list[Line]) -> None:
        """Record a repeated heading with no rows below it: the last step's results are lost."""
        table = self._table
        for line in lines if table and self.selection.heading and not self._has_titles else ():
            if table and table.has_heading(line.text) and _mentions(line, self.selection.heading):
                self._unfilled = line

    def take(self, piece: Piece) -> None:
        head, table = piece.head, self._table
        if self.is_waiting:
            return
        if table and self._is_open and table.head.is_doubtful and self._title is None:
            self._settle_doubt(table, piece)
        elif table and self._is_open and not self._is_announced(table, head):
            self._go_on(table, piece)
        else:
            self._take_announced(piece)

    def _is_announced(self, table: Table, head: Head) -> bool:
        """Whether the rows at `head` follow the wanted title, or a repetition of the heading."""
        return bool(self._title) or (not self._has_titles and table.is_headed_again(head))

    def _settle_doubt(self, table: Table, piece: Piece) -> None:
        """Decide whether doubtful rows such as "nodes 120" are the table, now that more follow."""
        head = piece.head
        if head.is_doubtful or self.selection.heading:
            self._go_on(table, piece)
        elif table.count == 1 and head.gap[::-1] == head.headings.fitting:
            self._table, self._title = None, table.title  # one more line of the title
            self._take_announced(piece)
        else:
            text = (
                f"which may be a row, or a remark on the rows from line {piece.head.first.number}"
            )
            table.fault = self._fault(table.head.first, f"{text}; {WHICH}")
            self._is_open = False

    def _take_announced(self, piece: Piece) -> None:
        head, table, title = piece.head, self._table, self._title
        if head.is_doubtful and self.selection.column and not self._has_numbers(head):
            return
        if (new := self._begun(piece, title or title_above(head))) is None:
            self._note_unfilled(head.gap)
            if title in head.headings.fitting:  # the pattern also matches other tables' headings
                self._title = None
            return
        if title and self.selection.pattern and title in head.headings.above:
            new.fault = new.fault or fault_of_rows_below(title, head, self._file)
        self._title, self._is_open, self._unfilled, self._passed = None, True, None, []
        if table is None or self._is_later_table(table, new):
            self._table = new
        else:
            table.add(piece, new.fault or self._fault_as_page(table, new))

    def _is_later_table(self, table: Table, new: Table) -> bool:
        sequel, shape = table.first_column.sequel(new.pieces[0]), new.head.shape
        if sequel is Sequel.STARTS_AGAIN or table.head.is_doubtful:
            return True
        if sequel is Sequel.NEITHER and not shape.is_like(table.head.shape):
            return True
        # A first column of results does not show the order, but "Step 2" after "Step 1" does.
        has_no_order = sequel is Sequel.NEITHER or shape.width == 1 or table.pieces[-1].count == 1
        return has_no_order and _is_renumbered(table.title, new.title)

    def _fault_as_page(self, table: Table, new: Table) -> ReadingError | None:
        piece = new.pieces[0]
        if table.first_column.sequel(piece) is not Sequel.RUNS_ON:
            return self._neither(piece)
        if not (new.head.shape.is_like(table.head.shape) and new.places == table.places):
            text = f"which does not fit the page of its table at line {table.head.first.number}"
            return self._fault(new.head.first, text)
        return self._fault_of_title(table, new.title)

    def _fault_of_title(self, table: Table, title: Line | None) -> ReadingError | None:
        """The error if rows run on below another title: a next page, or another part's table?"""
        known = [words_of(line.text) for line in table.head.headings.above]
        if title is None or table.title is None or words_of(title.text) in known:
            return None
        if not (self._has_titles or is_sibling(table.title.text, title.text)):
            return None
        text = f"above rows that run on from those below line {table.title.number}"
        return self._fault(title, f"{text}, as if they were its next page; {WHICH}")

    def _go_on(self, table: Table, piece: Piece) -> None:
        """Add a piece that follows text within the table, or else end the table."""
        head = piece.head
        is_sought = self.selection.heading and not self._has_titles
        if is_sought and self._begun(piece) and not table.is_headed_again(head):
            self._take_announced(piece)
            return
        if head.is_doubtful and head.shape.kinds != table.head.shape.kinds:
            self._passed += [*head.gap, head.first]
            return
        gap, self._passed = [*self._passed, *head.gap], []
        self._note_unfilled(gap)
        try:
            self._is_open = head.shape.is_like(table.head.shape) and self._belongs(
                table, piece, gap
            )
        except ReadingError as error:
            table.add(piece, error)
        else:
            if self._is_open:
                table.add(piece)

    def _belongs(self, table: Table, piece: Piece, gap: list[Line]) -> bool:
        """Whether a piece of the table's shape belongs to it. Raises ReadingError if unsure."""
        head, sequel, title = piece.head, table.first_column.sequel(piece), title_above(piece.head)
        is_like_title = table.title and title and is_sibling(table.title.text, title.text)
        if is_like_title and self.selection.pattern:
            return False  # a similar title that the pattern does not match
        if table.is_headed_again(head):
            return self._is_next_page(table, piece, sequel, title)
        if not (words := words_in(gap)):
            return True
        has_no_order = sequel is Sequel.NEITHER or table.first_column.is_constant
        may_go_on = has_no_order and not any(is_comment(line.text) for line in words)
        has_only_remarks = all(is_remark(line.text) or is_page_header(line.text) for line in words)
        if has_only_remarks and (sequel is Sequel.RUNS_ON or may_go_on):
            return True
        if self._has_ended(table, piece, gap, sequel):
            return False
        raise self._fault(
            words[0], f"among rows of one shape, so the table may end there or go on; {WHICH}"
        )

    def _is_next_page(self, table: Table, piece: Piece, sequel: Sequel, title: Line | None) -> bool:
        error = self._fault_of_title(table, title)
        if sequel is Sequel.STARTS_AGAIN or (error and sequel is Sequel.NEITHER):
            return False
        if error or sequel is Sequel.NEITHER:
            raise error or self._neither(piece)
        return True

    def _has_ended(self, table: Table, piece: Piece, gap: list[Line], sequel: Sequel) -> bool:
        """Whether the text between the table and a piece surely begins another table."""
        head, words = piece.head, words_in(gap)
        is_apart = is_empty(gap[0].text) or len(words) < len(gap) or len(words) > 1
        is_headed = any(not is_remark(line.text) for line in head.headings.fitting)
        if head.shape.width == 1:
            return is_apart or words[0].text.rstrip().endswith(":")
        if is_headed and NUMBER not in kinds_of(cells_of(words[-1].text, head.shape.separator)):
            if sequel is not Sequel.RUNS_ON or not table.first_column.goes_straight_on(piece):
                return is_apart or sequel is Sequel.STARTS_AGAIN
            return is_apart and len(words) > 1
        if sequel is Sequel.STARTS_AGAIN:
            # Otherwise the piece may be a later step, whose heading is not repeated.
            return self._has_titles or is_heading(words[-1].text)
        return is_empty(gap[0].text) and not table.first_column.goes_straight_on(piece)

    def table(self) -> Table:
        if self._unfilled and (self._table or not self._absence):
            line = self._unfilled
            where = f"below {quoted(line.text)}" if self.selection.first_line == 0 else "from there"
            raise AbsentError(f"{self._file}:{line.number} has no row of numbers {where}")
        return super().table()


def _mentions(line: Line, heading: str) -> bool:
    wanted, text = (re.sub(r"[\W_]", "", each).casefold() for each in (heading, line.text))
    return wanted in text


def _is_renumbered(title: Line | None, other: Line | None) -> bool:
    if title is None or other is None or is_page_header(other.text):
        return False
    return title.text != other.text and words_of(title.text) == words_of(other.text)
