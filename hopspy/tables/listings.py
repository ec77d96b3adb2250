"""Reads a whole table with headings: a catalogue, a list of cases, or one of designs."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hopspy.tables.cells import BLANKS, GAP, NUMBER, kind_of, number_in, split
from hopspy.tables.data_files import texts_in
from hopspy.tables.faults import ReadingError, fault, quoted
from hopspy.tables.lines import Line, is_rule
from hopspy.tables.rows import SUM

Cell = float | str
_SEPARATORS = "\t;,|"  # the first that the heading has is meant
_NO_ROW = re.compile(r"[\s,;]*$|\s*#+(\s|$)|sep=.\s*$")  # empty, a comment, or Excel's hint
_UNIT = re.compile(r"\s*[\[(].*")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")
_NO_HEADINGS = "seems to be a row, {}; put a line of headings above it"
# A file of one column has nothing else to tell its heading from its first row.
_USUAL_HEADINGS = ("case", "corner", "experiment", "name", "scenario", "size")


class Listing(NamedTuple):
    """The columns of a table whose first names each row. Each has only numbers, or only text."""

    first: list[Cell]
    columns: dict[str, list[Cell]]  # the others, by their headings without units
    heading_line: int


class Rows(NamedTuple):
    """A table's cells as text, with as many in each row as it has headings."""

    headings: list[str]
    heading_line: int
    lines: list[Line]
    cells: list[list[str]]


def read_rows(path: str, most_rows: int) -> Rows:
    """The cells of the table in a text file or a workbook."""
    heading, *rows = _lines(path, most_rows)
    separator = next((sign for sign in _SEPARATORS if sign in heading.text), None)
    separator = separator or (BLANKS if len(heading.text.split()) > 1 else "\n")
    headings = _split(heading.text, separator)
    if any(kind_of(cell) == NUMBER for cell in headings):
        raise fault(path, heading.number, _NO_HEADINGS.format(quoted(heading.text)))
    rows = _without_comments(path, rows, separator, len(headings))
    cells = [_cells(path, row, separator, len(headings)) for row in rows]
    _check_decimal_signs(path, rows, cells, separator)
    return Rows(headings, heading.number, rows, cells)


def read_listing(path: str, most_rows: int, *, has_names: bool) -> Listing:
    """The table in a text file or a workbook.

    If it `has_names`, column 1 is text in any event, and is among the others under its heading.
    """
    table = read_rows(path, most_rows)
    rows, cells, names = table.lines, table.cells, _names(path, table)
    first, *others = (
        _column(path, rows, name, column, is_text=has_names and not j)
        for j, (name, column) in enumerate(zip(names, zip(*cells)))
    )
    _check_first(path, rows, first)
    columns = dict(zip(names[1:], others))
    if has_names and names[0].isidentifier() and names[0].casefold() != "case":
        are_numbers = all(kind_of(each[0]) == NUMBER for each in cells)
        own = _column(path, rows, names[0], [each[0] for each in cells], is_text=not are_numbers)
        columns = {names[0]: own} | columns
    return Listing(first, columns, table.heading_line)


def _lines(path: str, most_rows: int) -> list[Line]:
    sheets = [text for text in texts_in(path, "").values() if text.strip()]
    if len(sheets) > 1:
        raise ReadingError(f"{path} has several sheets; save the table in a file of its own")
    lines: list[Line] = []
    for number, text in enumerate("".join(sheets).split("\n"), 1):
        if not (_NO_ROW.match(text) or is_rule(text) or (_is_marked(text) and not lines)):
            lines.append(Line(number, text))
        if len(lines) > most_rows + 1:
            raise ReadingError(f"{path} has over {most_rows:,} rows, the most there may be")
    if len(lines) < 2:
        raise ReadingError(f"{path} needs a line of headings, and at least one row below it")
    return _without_empty_columns(_without_titles(lines))


def _without_titles(lines: list[Line]) -> list[Line]:
    """The lines from the first that has several cells, if the last has several."""
    separator = next((sign for sign in _SEPARATORS if sign in lines[-1].text), "\n")
    wide = (k for k, each in enumerate(lines[:-1]) if len(_split(each.text, separator)) > 1)
    return lines[next(wide, 0) :]


def _without_empty_columns(lines: list[Line]) -> list[Line]:
    """The lines of a table that does not begin in a sheet's first column, as if it did."""
    width = len(lines[0].text) - len(lines[0].text.lstrip(_SEPARATORS))
    margin = lines[0].text[:width]
    if not all(each.text.startswith(margin) or _is_marked(each.text) for each in lines):
        return lines
    return [Line(each.number, each.text.removeprefix(margin)) for each in lines]


def _is_marked(text: str) -> bool:
    return text.lstrip().startswith("#")


def _without_comments(path: str, rows: list[Line], separator: str, count: int) -> list[Line]:
    """The rows. One such as "#4,2,3" may have the name of a bar's size, or be switched off."""
    full = [e for e in rows if not _is_marked(e.text) or len(_split(e.text, separator)) == count]
    marked = [each for each in full if _is_marked(each.text)]
    if marked and len(marked) < len(full):
        advice = "put a blank after the # of a comment, and a name in quotes"
        text = f"may be a comment or a row, {quoted(marked[0].text)}; {advice}"
        raise fault(path, marked[0].number, text)
    if not full:
        raise ReadingError(f"{path} needs at least one row below its headings")
    return full


def _split(text: str, separator: str) -> list[str]:
    cells = [text.strip().strip('"')] if separator == "\n" else split(text, separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _names(path: str, table: Rows) -> list[str]:
    """The headings as names for expressions: "unit price (EUR)" is unit_price."""
    cells, line = table.headings, table.heading_line
    is_alone = len(cells) == 1 and kind_of(table.cells[0][0]) != NUMBER
    if is_alone and cells[0].casefold().removesuffix("s") not in _USUAL_HEADINGS:
        raise fault(path, line, _NO_HEADINGS.format(quoted(cells[0])) + ", such as: name")
    first, *names = (re.sub(r"\W+", "_", _UNIT.sub("", cell)).strip("_") for cell in cells)
    for j, name in enumerate(names):
        if not name or name[0].isdigit():
            raise fault(path, line, f"needs a heading for column {j + 2}, with a letter first")
        if name in names[:j]:
            raise fault(path, line, f'has the heading "{name}" twice')
    return [first or "column 1", *names]


def _cells(path: str, row: Line, separator: str, count: int) -> list[str]:
    cells = _split(row.text, separator)
    if len(cells) > count or (separator == BLANKS and len(cells) < count):
        advice = "; beside decimal commas, use semicolons" * (separator == ",")
        text = f"has {len(cells)} cells below {count} headings, in {quoted(row.text)}{advice}"
        raise fault(path, row.number, text)
    return cells + [""] * (count - len(cells))


def _check_decimal_signs(
    path: str, rows: list[Line], cells: list[list[str]], separator: str
) -> None:
    """Refuse a number such as 1,200 where the other sign may be the decimal one."""
    numbers = [
        (row, cell) for row, line in zip(rows, cells) for cell in line if kind_of(cell) == NUMBER
    ]
    signs = {sign for _, cell in numbers for sign in ".," if sign in cell}
    signs |= {"."} if separator == "," else set()
    suspects = {cell for column in zip(*cells) if _may_have_thousands(column) for cell in column}
    unusual = [cell for _, cell in numbers if ("." if separator == ";" else ",") in cell]
    suspects.update(unusual if all(map(_THOUSANDS.fullmatch, unusual)) else ())
    for row, cell in numbers:
        is_suspect = len(signs) > 1 or cell in suspects
        if is_suspect and _THOUSANDS.fullmatch(cell) and ("," in cell or separator != ","):
            advice = "use one sign, for decimals" if len(signs) > 1 else "drop the sign, or add a 0"
            text = f"has {cell}, which may be a fraction or thousands; {advice}"
            raise fault(path, row.number, text)


def _may_have_thousands(column: Sequence[str]) -> bool:
    """Whether a column is like 900, 950, 1.050."""
    others = [cell for cell in column if not _THOUSANDS.fullmatch(cell)]
    return all(map(str.isdigit, others)) and any(len(cell) == 3 for cell in others)


def _column(
    path: str, rows: list[Line], name: str, cells: Sequence[str], *, is_text: bool
) -> list[Cell]:
    """A column's numbers or texts. Text among numbers is taken for a mistake."""
    kinds = list(map(kind_of, cells))
    if is_text or 2 * kinds.count(NUMBER) < len(kinds) - kinds.count(GAP) or NUMBER not in kinds:
        return list(cells)
    for row, cell, kind in zip(rows, cells, kinds):
        if kind != NUMBER:
            found = "no value" if kind == GAP else f"{quoted(cell)}, which is no number,"
            raise fault(path, row.number, f"has {found} for {name}")
    numbers = [number_in(cell) or 0.0 for cell in cells]
    return [int(n) if re.fullmatch(r"[^\w.,]?\d{1,15}", c) else n for c, n in zip(cells, numbers)]


def _check_first(path: str, rows: list[Line], first: list[Cell]) -> None:
    lines: dict[Cell, int] = {}
    for row, cell in zip(rows, first):
        if cell == "":
            raise fault(path, row.number, "has nothing in column 1")
        if row is rows[-1] and SUM.fullmatch(str(cell)):
            raise fault(path, row.number, f'seems to be a sum, "{cell}"; delete it, or rename it')
        if lines.setdefault(cell, row.number) != row.number:
            raise fault(path, row.number, f"has {cell} again, as line {lines[cell]} has")
