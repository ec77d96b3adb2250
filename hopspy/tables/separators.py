"""Infers a table's separator. A comma may be a decimal sign, and a tab mere padding."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hopspy.tables.cells import BLANKS, DECIMAL_COMMA, layout_of, masked, split
from hopspy.tables.faults import fault, quoted
from hopspy.tables.headings import delimited_names, splittings
from hopspy.tables.lines import Line
from hopspy.tables.shape import Shape, shape_of

_EMPTY_BETWEEN_TABS = re.compile(r"(?:^|\t) *\t *\S")
_ADVICE = "put a heading such as t,level above the columns, or use semicolons between them"


class Setting(NamedTuple):
    """The name and kind of a file, and what its selections ask for."""

    name: str
    is_data: bool = False  # else it is a simulator's output
    last_column: int = 0  # the highest that is asked for by its number
    headings: frozenset[str] = frozenset()  # that are asked for
    missing: frozenset[str] = frozenset()  # the user's own codes of a missing value


def learned_shape(rows: Sequence[Line], heading: str, file: Setting) -> Shape:
    """The shape of a table, inferred from its first rows and the nearest line of words above."""
    texts = [row.text for row in rows]
    suggested = [layout_of(masked(text))[0] for text in texts]
    separator = max(dict.fromkeys(sorted(suggested, reverse=True)), key=suggested.count)
    if separator == BLANKS and 2 * sum(map(bool, suggested)) >= len(texts):
        separator = max(suggested)
    if separator == BLANKS and all(len(split(text, BLANKS)) == 1 for text in texts):
        separator = next((sign for sign in ";\t" if sign in heading.strip()), BLANKS)
    if separator == "," and _are_decimal_commas(rows, heading, file):
        separator = BLANKS
    if separator == "\t" and _are_tabs_padding(texts, heading, file):
        separator = BLANKS
    if separator == BLANKS:
        return shape_of(texts, BLANKS, [len(way) for way in splittings(heading)])
    names = delimited_names(heading, separator)
    return shape_of(texts, separator, [len(names)] if all(names[1:]) else [])


def _are_decimal_commas(rows: Sequence[Line], heading: str, file: Setting) -> bool:
    """Whether the commas in rows such as 1,5 are decimal signs. Raises ReadingError if unsure."""
    words = [row.text.replace(", ", " ").split() for row in rows]
    with_comma = [word for row in words for word in row if "," in word]
    names = delimited_names(heading, ",")
    if not (with_comma and all(map(DECIMAL_COMMA.fullmatch, with_comma))):
        _check_no_cell_is_split(rows, names, file)
        return False
    width = max(map(len, words))
    if file.last_column > width or re.search(r",\S", heading):
        return False
    if len(names) > 1 and len(file.headings) > 1:
        return False
    is_headed = len(names) == 1 and any(len(way) == width for way in splittings(heading))
    if is_headed and (file.is_data or file.headings or width > 1):
        return True
    row = next(row for row in rows if "," in row.text)
    text = f"has commas that may be decimal ones or may separate cells, in {quoted(row.text)}"
    raise fault(file.name, row.number, f"{text}; {_ADVICE}")


def _check_no_cell_is_split(rows: Sequence[Line], names: list[str], file: Setting) -> None:
    """Refuse rows with more cells than headings, as decimal commas between commas would give."""
    counts = [len(delimited_names(row.text, ",")) for row in rows]
    has_points = any("." in row.text for row in rows)
    if 1 < len(names) < min(counts) <= 2 * len(names) and not has_points:
        text = f"has {counts[0]} cells below {len(names)} headings, in {quoted(rows[0].text)}"
        raise fault(file.name, rows[0].number, f"{text}; beside decimal commas, use semicolons")


def _are_tabs_padding(rows: list[str], heading: str, file: Setting) -> bool:
    """Whether runs of tabs only align the columns, rather than enclose empty cells."""
    if not any(map(_EMPTY_BETWEEN_TABS.search, rows)):
        return False
    counts = {len(split(row, BLANKS)) for row in rows}
    names = delimited_names(heading, "\t")
    if len(counts) > 1:
        return False
    if len(names) > 1:
        return (not all(names) and sum(map(bool, names)) in counts) or len(names) in counts
    return not file.is_data
