"""Reads the columns that several selections ask of one text, in one pass over it."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hopspy.expressions.measurements import MOST_VALUES
from hopspy.problem.selection import Selection
from hopspy.tables.assembling import Assembler
from hopspy.tables.columns import Column, ColumnReader
from hopspy.tables.dates import by_layout
from hopspy.tables.every_row import EveryRow
from hopspy.tables.faults import ReadingError, fault
from hopspy.tables.finding import Finder, Head
from hopspy.tables.last_table import LastTable
from hopspy.tables.lines import Line, Lines
from hopspy.tables.measurements import Measurements
from hopspy.tables.pieces import PieceReader
from hopspy.tables.separators import Setting
from hopspy.tables.suspects import check_codes, without_totals
from hopspy.tables.where import Where

MOST_ROWS = 10_000_000  # of a table before "Where"; they are held in memory, at 100 bytes or so


class Title(NamedTuple):
    """The lines of a match of "Pattern". Rows are sought below the last."""

    first: int
    last: int


def read_columns(
    blocks: Iterable[str],
    name: str,
    selections: Sequence[Selection],
    *,
    titles: Sequence[Title] = (),
    is_data: bool = False,
) -> list[Column | ReadingError]:
    """The column, or the error, of each selection. All share "Pattern" and "First Line"."""
    headings = [each.heading for each in selections if each.heading]
    headings += [name for each in selections for name in Where(each.where).headings]
    file = Setting(
        name,
        is_data,
        max(each.column for each in selections),
        frozenset(map(str.casefold, headings)),
        frozenset(code.casefold() for each in selections for code in each.missing),
    )
    assemblers = [_assembler(each, file) for each in selections]
    if (first := selections[0].first_line) and not titles:
        titles = [Title(first - 1, first - 1)]
    try:
        _scan(Lines(blocks), file, titles, assemblers)
    except ReadingError as error:
        return [error] * len(selections)
    return [_column(each, file) for each in assemblers]


def _assembler(selection: Selection, file: Setting) -> Assembler:
    if file.is_data:
        return Measurements(selection, file.name)
    is_placed = selection.pattern or selection.heading or selection.first_line
    return (LastTable if is_placed else EveryRow)(selection, file.name)


def _scan(
    lines: Lines, file: Setting, titles: Sequence[Title], assemblers: list[Assembler]
) -> None:
    finder = Finder(lines, file)
    has_where = any(each.selection.where for each in assemblers)
    most_rows = MOST_VALUES if file.is_data and not has_where else MOST_ROWS
    for title in _sections(lines, titles):
        before = lines.behind()
        for each in assemblers:
            each.begin(title)
        while not all(each.is_waiting for each in assemblers):
            if (head := finder.next_head(before)) is None:
                for each in assemblers:
                    each.end(finder.gap)
                break
            reader, before = PieceReader(lines, head, *_wanted(head, assemblers)), []
            piece = reader.read(skips_comments=file.is_data, most_rows=most_rows)
            if piece.count > most_rows:
                raise _too_long(file, most_rows)
            for each in assemblers:
                each.take(piece)


def _sections(lines: Lines, titles: Sequence[Title]) -> Iterator[Line | None]:
    """Move the cursor below each title and yield its last line; with no titles, yield None."""
    if not titles:
        yield None
    for title, following in pairwise([*titles, Title(sys.maxsize, 0)]):
        lines.go_to(title.last + 1, following.first)
        yield next(reversed(lines.behind()), Line(1, ""))


def _wanted(head: Head, assemblers: list[Assembler]) -> tuple[set[int], set[int]]:
    """The indices of the columns to keep: those to read as numbers, and those to keep as text."""
    numbers, texts = set[int](), set[int]()
    for each in assemblers:
        where, layout = Where(each.selection.where), each.selection.date_format
        for name, place in (pair for places in each.places(head) for pair in places.items()):
            may_be_date = (
                layout and place[0] < head.shape.width and _may_be_dates(head, place[0], layout)
            )
            is_text = may_be_date or name in where.texts
            (texts if is_text else numbers).update(place)
    return numbers, texts


def _may_be_dates(head: Head, index: int, layout: str) -> bool:
    """Whether a column's cells parse as dates in this layout, even if they look like 20130101."""
    cells = (row[index] for row in head.shape.samples[:3] if index < len(row))
    return any(by_layout(layout, cell) is not None for cell in cells)


def _too_long(file: Setting, most: int = MOST_VALUES) -> ReadingError:
    advice = ['pick some by "Where"'] * (most < MOST_ROWS) + ["print fewer"] * (not file.is_data)
    return ReadingError(
        f"{file.name} has over {most:,} rows, the most there may be; {', or '.join(advice)}"
    )


def _column(assembler: Assembler, file: Setting) -> Column | ReadingError:
    selection = assembler.selection
    try:
        column = ColumnReader(assembler.table(), selection, file).column()
        if len(column.values) > MOST_VALUES:
            raise _too_long(file)
        column = without_totals(column, file.name, is_data=file.is_data)
        if file.is_data:
            if np.isnan(column.values).all():
                text = f"has no number in {selection.column_text}, nor below"
                raise fault(file.name, int(column.lines[0]), text)
            check_codes(column, selection, file.name)
    except ReadingError as error:
        return error
    return column
