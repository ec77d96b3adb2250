"""Finds the heading lines above a table's rows, and the column that has a given heading."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from hopspy.numerals import first_few
from hopspy.parameters import suggestion
from hopspy.tables.cells import BLANKS, DATE, NUMBER, Token, kind_of, split, tokens_of
from hopspy.tables.faults import AbsentError, ReadingError, fault, quoted
from hopspy.tables.lines import Line, is_empty, is_rule
from hopspy.tables.shape import Shape
from hopspy.text import REPLACED

Place = tuple[int, ...]  # the column, from 0; or two, for a date with its clock time after a blank

_MOST_LINES = 12  # of words that are searched for a heading
_MOST_LISTED = 12
_COMMENT_SIGN = re.compile(r"^\s*(?:#+(?=\s*\w)|%(?= ))")
_LABEL = re.compile(r"^\s*\w+:(?=\s)")  # as in "Data:   y   x"
_PHRASE = re.compile(r"\S+(?: \S+)*")  # two blanks or a tab end it
_WORD_AND_UNIT = re.compile(r'"[^"]*"|\S+(?: [\[(][^\s\])]*[\])])?')
_WORD = re.compile(r"\S+")
_IN_BRACKETS = re.compile(r"\s*[\[({].*")
_SYMBOL = (
    r"(?:[pnuµ\u03bc\ufffdmcdhkMG]?(?:m|g|s|A|K|V|W|N|J|F|H|Hz|Pa|bar|[lL]|mol|Ohm|\u03a9|rad)"
    r"|[°\ufffd][CF]?|deg ?[CF]?|C|h|hr|d|min|sec|days?|yr?|ft|in|psi|rpm|dB|ppm|%|1|-|TS|RN)"
)
_UNIT = re.compile(rf"[\[(].*[\])]|{_SYMBOL}(?:\^?-?[\d²³])?(?:[/*. ·]{_SYMBOL}(?:\^?-?[\d²³])?)*|")
_LONGEST_UNIT = 3  # characters of a word that may be a unit that `_UNIT` does not list


class HeadingLine(NamedTuple):
    """A line of words, and the heading that it gives each column."""

    line: Line
    names: list[tuple[str, Place]]
    misfit: str = ""  # why its cells do not match the columns, if so; follows "FILE:LINE"

    @property
    def is_units(self) -> bool:
        """Whether all the cells of this line are units."""
        return not self.misfit and all(is_unit(name) for name, _ in self.names)


def is_unit(cell: str) -> bool:
    """Whether a cell is a usual unit, is in brackets, or is empty."""
    return bool(_UNIT.fullmatch(cell))


def splittings(text: str) -> Iterator[list[Token]]:
    """The ways to split a blank-separated heading line into cells, the likeliest first."""
    text = _COMMENT_SIGN.sub(_blanked, text)
    for each in dict.fromkeys([text, _LABEL.sub(_blanked, text)]):
        for pattern in (_PHRASE, _WORD_AND_UNIT, None, _WORD):
            found = pattern and [Token(m[0].strip('"'), *m.span()) for m in pattern.finditer(each)]
            yield tokens_of(each) if found is None else found


def _blanked(found: re.Match[str]) -> str:
    return " " * len(found[0])


def delimited_names(text: str, separator: str) -> list[str]:
    """The cells of a heading between separators, without empty ones at its end."""
    names = [" ".join(cell.split()) for cell in split(_COMMENT_SIGN.sub("", text), separator)]
    while names and not names[-1]:
        names.pop()
    return names


@lru_cache(2**6)  # pages repeat their headings
def _heading_line(line: Line, shape: Shape) -> HeadingLine:
    if shape.separator != BLANKS:
        found = _delimited(line, shape)
        is_split = shape.separator in line.text and shape.separator != "\t"
        if not found.misfit or is_split or "\t\t" in line.text:
            return found
        between_blanks = _between_blanks(line, shape)  # as ngspice has above rows with tabs
        return found if between_blanks.misfit and shape.separator in line.text else between_blanks
    return _between_blanks(line, shape)


def _between_blanks(line: Line, shape: Shape) -> HeadingLine:
    ways = list(splittings(line.text))
    if flush := _names_with_empty_columns(ways[0], shape, line.text):
        return HeadingLine(line, flush)
    for way in ways:
        if places := _counted(way, shape) or _lined_up(way, shape, line.text):
            return HeadingLine(line, [(token.text, place) for token, place in zip(way, places)])
    clocks = [j for j in range(shape.width) if shape.kinds[j : j + 2] == DATE * 2]
    for way in (way for way in ways if len(clocks) == 1 and len(way) == shape.width - 1):
        places = [(j,) for j in range(shape.width)]
        places[clocks[0] : clocks[0] + 2] = [(clocks[0], clocks[0] + 1)]
        return HeadingLine(line, [(token.text, place) for token, place in zip(way, places)])
    names = dict.fromkeys(token.text for way in ways for token in way)
    misfit = f'has {len(ways[3])} words above {shape.width} columns; give a "Column"'
    return HeadingLine(line, [(name, ()) for name in names], misfit)


def _names_with_empty_columns(
    names: list[Token], shape: Shape, text: str
) -> list[tuple[str, Place]]:
    """Names and columns of a fixed-width heading with some empty columns below it; else []."""
    under = [(name, shape.fields_under(name)) for name in names if "\t" not in text]
    filled = [(name, fields[0]) for name, fields in under if len(fields) == 1]
    is_exact = all(name.end == shape.fields[j].end for name, j in filled)
    is_whole = [j for _, j in filled] == list(range(shape.width))
    has_empty = 2 <= len(filled) == sum(bool(fields) for _, fields in under) < len(under)
    return [(name.text, (j,)) for name, j in filled if has_empty and (is_exact or is_whole)]


def _counted(way: list[Token], shape: Shape) -> list[Place]:
    return [(j,) for j in range(shape.width)] if len(way) == shape.width else []


def _lined_up(way: list[Token], shape: Shape, text: str) -> list[Place]:
    """The column of each name, if each is aligned above a different one; else []."""
    places = [tuple(shape.fields_under(token)) for token in way]
    is_padded = "  " in text.strip() and "\t" not in text
    is_one_each = {*map(len, places)} == {1} and len(set(places)) == len(places)
    return places if is_padded and is_one_each else []


def _delimited(line: Line, shape: Shape) -> HeadingLine:
    names = delimited_names(line.text, shape.separator)
    cells = [(name, (j,)) for j, name in enumerate(names)]
    count, raw = len(names), len(split(line.text, shape.separator))
    usual = max(map(len, shape.samples), default=shape.width)
    if raw < shape.width:
        return HeadingLine(line, list(cells), f"has {count} cells above {shape.width} columns")
    if count > usual and not all(names[:usual]):
        return HeadingLine(line, list(cells), f"has {count} cells above {usual} columns")
    return HeadingLine(line, list(cells))


@dataclass(frozen=True)
class Headings:
    """The lines of words above some rows."""

    file: str
    above: Sequence[Line]
    shape: Shape

    @cached_property
    def lines(self) -> list[HeadingLine]:
        """The heading lines from the nearest up, as far as an empty line above a full heading."""
        found: list[HeadingLine] = []
        for line in reversed(self.above):
            has_names = any(self._is_full(each) and not each.is_units for each in found)
            if len(found) == _MOST_LINES or (has_names and is_empty(line.text)):
                break
            if not is_rule(line.text):
                found.append(_heading_line(Line(0, line.text), self.shape)._replace(line=line))
        return found

    def _is_full(self, heading: HeadingLine) -> bool:
        """Whether a heading line names nearly all columns, which a title does not."""
        count = sum(bool(name) for name, _ in heading.names)
        has_numbers = any(kind_of(name) == NUMBER for name, _ in heading.names)
        is_prose = (
            has_numbers and self.shape.separator == BLANKS and "  " not in heading.line.text.strip()
        )
        return not (heading.misfit or is_prose) and count >= max(
            self.shape.width - 1, min(2, self.shape.width)
        )

    @cached_property
    def fitting(self) -> list[Line]:
        """The lines directly above the rows that have a cell for nearly each column."""
        end = next((i for i, each in enumerate(self.lines) if not self._is_full(each)), None)
        return [each.line for each in self.lines[:end]]

    def place_of(self, heading: str, row: int) -> Place:
        """The column with this heading. `row` is the line of the first row, for a message."""
        for simplified in _SPELLINGS:
            if found := self._lines_with(heading, simplified):
                return self._chosen(heading, found)
        named = [each for each in self.lines if self._is_full(each)][-1:] or self.lines[:1]
        names = [name for each in named for name, _ in each.names if name]
        listed = f"; it has {first_few(names, _MOST_LISTED)}"
        is_title = not names or len(names) > self.shape.width + 1
        advice = '; the table has no heading for each column, so give the number of one as "Column"'
        hint = suggestion(heading, names) or (advice if is_title else listed)
        number = named[0].line.number if named else row
        raise AbsentError(f'{self.file}:{number} has no heading "{heading}"{hint}')

    def _lines_with(
        self, heading: str, simplified: Callable[[str, str], tuple[str, str]]
    ) -> list[HeadingLine]:
        """The heading lines that contain `heading`, each reduced to its matching cells."""
        found = []
        for index, each in enumerate(self.lines):
            same = [c for c in each.names if (p := simplified(heading, c[0]))[0] == p[1] != ""]
            is_setting = index and any(kind_of(name) == NUMBER for name, _ in each.names[1:2])
            is_title = each.misfit and any(kind_of(name) == NUMBER for name, _ in each.names)
            if same and not (is_setting or is_title):
                found.append(each._replace(names=same))
        return [each for each in found if not each.misfit] or found

    def _chosen(self, heading: str, found: list[HeadingLine]) -> Place:
        """The column of the nearest matching heading that is no unit. Ambiguity is an error."""
        units = self._unit_lines()
        named = [each for each in found if each.line not in units]
        if not named:
            text = f'has "{heading}" as a unit, not as a heading; if it is one, give a "Column"'
            raise self._fault(found[0], text)
        nearest = named[0]
        if nearest.misfit:
            raise self._fault(nearest, nearest.misfit)
        if len(nearest.names) > 1:
            raise self._fault(nearest, f'has the heading "{heading}" twice; give a "Column"')
        place = nearest.names[0][1]
        others = [each for each in named if each.names[0][1] != place]
        if others and (len(heading) <= _LONGEST_UNIT or is_unit(heading)):
            text = f'and line {others[0].line.number} have "{heading}" above different columns'
            raise self._fault(nearest, f'{text}; give a "Column"')
        return place

    def _unit_lines(self) -> list[Line]:
        """The heading lines that hold only units, and have another heading line above them."""
        lines = [each for each in self.lines if each.line in self.fitting][:-1]
        return [each.line for each in lines if each.is_units]

    def _fault(self, heading: HeadingLine, text: str) -> ReadingError:
        return fault(self.file, heading.line.number, text)

    def check_no_column_is_empty(self, index: int) -> None:
        """Refuse to count the columns across one that has a heading, and only blanks below it."""
        if not (self.shape.fields and self.lines and "\t" not in self.lines[0].line.text):
            return
        line = self.lines[0].line
        names = next(splittings(_LABEL.sub(_blanked, line.text)))
        under = [self.shape.fields_under(name) for name in names]
        if list(filter(None, under)) == [[j] for j in range(self.shape.width)]:
            for name in (name for name, each in zip(names[: index + 1], under) if not each):
                advice = 'so the columns can be counted in two ways; give a "Heading"'
                raise fault(
                    self.file, line.number, f"has nothing below {quoted(name.text)}, {advice}"
                )


def _letters(wanted: str, name: str) -> tuple[str, str]:
    """Both texts reduced to letters and digits; to ASCII ones if `name` has an undecodable byte."""
    others = r"[^a-z0-9]" if REPLACED in name else r"[\W_]"
    first, second = (unicodedata.normalize("NFKC", each).casefold() for each in (wanted, name))
    return re.sub(others, "", first), re.sub(others, "", second)


# Ever looser ways to compare the heading that is wanted with a cell.
_SPELLINGS: tuple[Callable[[str, str], tuple[str, str]], ...] = (
    lambda wanted, name: (" ".join(wanted.split()), name),
    lambda wanted, name: (" ".join(wanted.split()).casefold(), name.casefold()),
    lambda wanted, name: (wanted, _IN_BRACKETS.sub("", name)),
    lambda wanted, name: (wanted.casefold(), _IN_BRACKETS.sub("", name).casefold()),
    _letters,
)
