"""Finds where rows begin, below any titles, headings and lines of a log."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import median_low

from hopspy.tables.cells import (
    BLANKS,
    DATE,
    GAP,
    NUMBER,
    SPOILT,
    WORD,
    cells_of,
    kinds_of,
    layout_of,
    masked,
)
from hopspy.tables.headings import Headings, delimited_names, is_unit, splittings
from hopspy.tables.lines import Line, Lines, is_empty, is_remark, is_rule, wording
from hopspy.tables.rows import RowTest, continues, is_assignment, is_never_a_row, is_stars, key_of
from hopspy.tables.separators import Setting, learned_shape
from hopspy.tables.shape import Shape

_SAMPLE = 40  # lines from which a table's shape is inferred
_MOST_LOGS = 2**12
_COUNT = re.compile(r"\s*[0-9]{1,9}\s*")
_NUMBERED_LABEL = re.compile(r"\W*[^\W\d]+[-_]?0+(?![\w.])(?!,0)")
_WIDEST_FIELD = 16  # characters
_YEARS = range(1800, 2200)
_KEPT = 40  # lines that are kept from each end of a long stretch of text


@dataclass
class Head:
    """The start of a piece, and the text above. The cursor is at its first undamaged row."""

    test: RowTest
    first: Line
    gap: list[Line]  # the text since the last rows, or since the title
    headings: Headings
    damaged: list[Line]  # first rows that were recognized only from the rows below them

    @property
    def shape(self) -> Shape:
        """The shape of the piece's rows."""
        return self.test.shape

    @cached_property
    def is_doubtful(self) -> bool:
        """Whether the rows may as well be lines of a log, or settings such as "nodes 120"."""
        shape, headings = self.shape, self.headings.fitting
        if not shape.kinds.strip(NUMBER + GAP):
            return False
        numbers, words = shape.kinds.count(NUMBER), shape.kinds.count(WORD)
        if headings and (shape.separator != BLANKS or "  " in headings[0].text.strip()):
            return False
        if self.test.is_prose:
            return True
        if shape.kinds[0] == NUMBER:
            return words >= numbers and not headings
        is_several = len(shape.rows) > 1 and not self.test.log_word
        if headings:
            return not (is_several or numbers > words)
        is_numbered = all(masked(cells[0]).count("0") for cells in shape.samples)
        is_log = shape.kinds[0] == DATE and shape.separator == BLANKS and words > 0
        return is_log or not (is_several and is_numbered)


class Finder:
    """Moves a cursor from the end of one piece to the first row of the next."""

    def __init__(self, lines: Lines, file: Setting) -> None:
        self._lines, self._file = lines, file
        self._last: Head | None = None
        self._last_heading: str | None = None  # directly above the last rows, masked
        self._known: set[str] = set()  # the headings of the tables so far, masked
        self._logs: dict[object, RowTest | None] = {}  # cached row tests of lines with words
        self._no_row = 0  # the number of the last line with numbers that proved to be text
        self.gap: list[Line] = []  # the text that the last call has passed over

    def next_head(self, before: list[Line]) -> Head | None:
        """The head of the next piece, or None. Its heading may be in the lines `before`."""
        early: list[Line] = []
        late: deque[Line] = deque(maxlen=_KEPT)
        test, is_due, heading = None, False, _nearest_words(before)
        for line in self._lines:
            form = masked(line.text)
            if is_due and self._last and self._last.test.is_row(line.text, ()):
                test = self._last.test  # a possible row below a repeated heading is one
                break
            if _may_begin(form) and (test := self._test_at(line, heading)):
                break
            if not is_rule(form):
                is_due, heading = form == self._last_heading, line.text
            if len(late) == _KEPT and (len(early) < _KEPT or masked(late[0].text) in self._known):
                early.append(late[0])
            late.append(line)
            self._lines.advance()
        self.gap = [*early, *late]
        return self._head(test, line, before) if test else None

    def _head(self, test: RowTest, first: Line, before: list[Line]) -> Head:
        damaged = list(self._damaged_above(test, before))[::-1]
        first = damaged[0] if damaged else first
        self.gap = [line for line in self.gap if line.number < first.number]
        headings = Headings(self._file.name, [*before, *self.gap], test.shape)
        self._last = head = Head(test, first, self.gap, headings, damaged)
        self._last_heading = masked(headings.fitting[0].text) if headings.fitting else None
        self._known.update(masked(line.text) for line in headings.fitting)
        return head

    def _test_at(self, line: Line, heading: str) -> RowTest | None:
        """The row test of a table that begins at this line; None if no table begins here."""
        if last := self._same_table(line.text, heading):
            return last
        # Cache the result: a log repeats the same few lines, and inferring a shape is slow.
        nearby = (layout_of(masked(text)) for text in (heading, *self._lines.ahead(3)))
        if (context := (wording(line.text), *nearby)) in self._logs:
            return self._logs[context]
        test = self._new_table(line, heading)
        has_words = WORD in layout_of(masked(line.text))[1]
        if has_words and (test is None or test.log_word) and len(self._logs) < _MOST_LOGS:
            self._logs[context] = test
        return test

    def _new_table(self, line: Line, heading: str) -> RowTest | None:
        separator, kinds = layout_of(masked(line.text))
        rows = self._sample()
        is_alone = len(kinds) == 1 and self._is_underline_or_count(line.text, rows, heading)
        if is_alone or self._has_numbers_for_names(line, rows, heading):
            self._no_row = 0 if is_stars(line.text) else line.number
            return None
        if WORD in kinds and not self._is_supported(rows, separator, kinds, heading):
            return None
        test = RowTest(learned_shape(rows, heading, self._file))
        cells = cells_of(line.text, test.shape.separator)
        if kinds_of(cells[:1]) == WORD != test.shape.kinds[0] and not self._is_below(heading, test):
            return None  # a heading, which may have numbers for names
        keys = [key for row in test.shape.samples[2:0:-1] for key in key_of(row[0])]
        return test if test.is_row(line.text, keys) else None

    def _is_underline_or_count(self, text: str, rows: list[Line], heading: str) -> bool:
        """Whether a line of one cell underlines a title, or counts the rows that follow."""
        below = "".join(self._lines.ahead(2)[1:])
        if is_stars(text):
            is_as_long = len(text.strip()) in (len(heading.strip()), len(below.strip()))
            return len(rows) == 1 and (text[0] == "*" or is_as_long)
        if below.strip() == "(" or not _COUNT.fullmatch(text):
            return below.strip() == "("
        others = [cells_of(row.text, layout_of(masked(row.text))[0]) for row in rows[1:]]
        keys = [key for row in others[1::-1] for key in key_of(row[0])]
        is_count = len(others) == min(int(text), _SAMPLE - 1) and all(row[1:] for row in others)
        return is_count and not continues(int(text), keys)

    def _has_numbers_for_names(self, line: Line, rows: list[Line], heading: str) -> bool:
        """Whether a line is a heading such as site,2019,2020, above rows that begin with labels."""
        separator, kinds = layout_of(masked(line.text))
        first, *names = cells_of(line.text, separator)
        if kinds[0] not in WORD + GAP or len(names) < 2 or not all(map(_COUNT.fullmatch, names)):
            return False
        if _fits(heading, separator, len(kinds), slack=0) or not rows[1:]:
            return False
        start = int(names[0])
        is_series = names == [str(start + i) for i in range(len(names))]
        is_usual = is_series and (start in _YEARS or (start, first) == (0, ""))
        return is_usual or self._has_wanted_heading([first, *names])

    def _same_table(self, text: str, heading: str) -> RowTest | None:
        """The last piece's row test, if this line is like its rows or below its heading."""
        if (last := self._last) is None or (last.is_doubtful and not is_remark(heading)):
            return None
        shape = last.shape
        is_repeated = masked(heading) == self._last_heading
        is_alike = layout_of(masked(text)) == layout_of(masked(shape.rows[0])) and (
            not shape.fields or shape.by_place(text)
        )
        may_be_same = is_repeated or (is_alike and not self._is_below(heading, last.test))
        return last.test if may_be_same and last.test.is_row(text, ()) else None

    def _is_below(self, heading: str, test: RowTest) -> bool:
        return _fits(heading, test.shape.separator, test.shape.width, slack=0)

    def _sample(self) -> list[Line]:
        """The line at the cursor, and those below it that may be rows of the same table."""
        first, *others = self._lines_with_values()
        keyed = [line for line in (first, *others) if not _has_plain_label(line.text)]
        is_named = _has_plain_label(first.text) or 2 * len(keyed) <= len(others)
        if is_named and all(_word_count(line.text) for line in keyed):
            return [first, *others]
        counts = [_word_count(line.text) for line in keyed]
        is_sound = NUMBER in layout_of(masked(keyed[0].text))[1][1:]
        usual = min(counts[0], median_low(counts)) if is_sound else median_low(counts)
        return [line for line in keyed if _is_near_row(line.text, usual)]

    def _lines_with_values(self) -> Iterator[Line]:
        """The lines from the cursor on, as far as a title or a heading."""
        lines = self._lines.ahead(_SAMPLE)
        is_keyed = False  # whether a line has begun with a value, or with a label such as N1
        for number, text in enumerate(lines, self._lines.number):
            if is_never_a_row(text) or (number > self._lines.number and _tells_nothing(text)):
                continue
            form = masked(text)
            if not _may_begin(form):
                if SPOILT not in layout_of(form)[1] and "0" not in form.split()[0]:
                    return
            elif is_keyed and _has_plain_label(text) and _word_count(text) > 1:
                return
            else:
                is_keyed |= not layout_of(form)[1].startswith(WORD) or _is_numbered(form)
                yield Line(number, text)

    def _is_supported(self, rows: list[Line], separator: str, kinds: str, heading: str) -> bool:
        """Whether a line with words is mostly numbers, or has a heading or a similar line below."""
        if kinds.count(NUMBER) > kinds.count(WORD):
            return True
        below = [layout_of(masked(row.text)) for row in rows[:3] if row.number > self._lines.number]
        if any(each == separator and _is_alike(kinds, others) for each, others in below):
            return True
        return len(kinds) > 1 and _fits(heading, separator, len(kinds), slack=1)

    def _damaged_above(self, test: RowTest, before: list[Line]) -> Iterator[Line]:
        """The damaged rows directly above the first undamaged one, the nearest first."""
        lines = [line for line in self.gap if not is_empty(line.text)]
        keys = [key for row in test.shape.samples[1::-1] for key in key_of(row[0])]
        while lines and lines[-1].number != self._no_row:
            line = lines.pop()
            if not self._is_damaged_row(test, line.text, _nearest_words([*before, *lines]), keys):
                return
            keys += key_of(cells_of(line.text, test.shape.separator)[0])
            yield line

    def _is_damaged_row(self, test: RowTest, text: str, above: str, keys: list[float]) -> bool:
        shape = test.shape
        cells = cells_of(text, shape.separator)
        if not cells or is_never_a_row(text) or self._has_wanted_heading(cells):
            return False
        if above and self._file.missing.intersection(map(str.casefold, cells)):
            return True
        if is_rule(text) and not is_stars(text):  # dashes are units, unless they are data
            return self._file.is_data and shape.width == 1 and kinds_of(cells) == GAP
        if kinds_of(cells[:1]) != WORD or test.begins_as_a_row(text, keys):
            return test.is_row(text, keys)
        return shape.kinds[0] == WORD and self._is_labelled_row(test, text, above)

    def _has_wanted_heading(self, cells: list[str]) -> bool:
        return not self._file.headings.isdisjoint(map(str.casefold, cells))

    def _is_labelled_row(self, test: RowTest, text: str, above: str) -> bool:
        """Whether a line with a label and no number is a row, rather than a heading or units."""
        shape = test.shape
        label, *rest = cells_of(text, shape.separator)
        has_like_label = _letter_form(label) in {_letter_form(row[0]) for row in shape.samples}
        if test.has_lost_its_values(text, [label, *rest]):
            return self._is_below(above, test) and not any(map(is_unit, filter(None, rest)))
        if test.is_row(text, ()) and (has_like_label or SPOILT in kinds_of(rest)):
            return bool(above) or (bool(rest) and WORD not in kinds_of(rest))
        is_below_heading = self._has_wanted_heading(cells_of(above, shape.separator))
        is_due = is_below_heading or (has_like_label and self._is_below(above, test))
        return is_due and len(rest) + 1 == shape.width and not any(map(is_unit, rest))


def _has_plain_label(text: str) -> bool:
    """Whether a line begins with a word that has no digit."""
    form = masked(text)
    separator, kinds = layout_of(form)
    return kinds.startswith(WORD) and "0" not in cells_of(form, separator)[0]


def _is_numbered(masked_line: str) -> bool:
    """Whether a line begins with a label such as N12."""
    return bool(_NUMBERED_LABEL.match(masked_line))


def _tells_nothing(text: str) -> bool:
    """Whether a line says nothing of the shape: a warning, or one long run of stars."""
    word, *others = text.split()
    return is_remark(word) or (is_stars(word) and not others and len(word) > _WIDEST_FIELD)


def _word_count(text: str) -> int:
    return layout_of(masked(text))[1].count(WORD)


def _is_near_row(text: str, words: int) -> bool:
    """Whether a line has at most `words` words; or one more, as a flag among several values."""
    count = _word_count(text)
    return count <= words or (count == words + 1 and len(layout_of(masked(text))[1]) > 2 * count)


def _nearest_words(lines: list[Line]) -> str:
    """The text of the last of these lines that is neither empty nor a rule."""
    return next((line.text for line in reversed(lines) if not is_rule(line.text)), "")


def _letter_form(label: str) -> str:
    return "".join("A" if c.isupper() else "a" if c.isalpha() else c for c in masked(label))


@lru_cache(2**12)
def _may_begin(masked_line: str) -> bool:
    """Whether a table may begin at a line: it has a value, and nothing marks it as text."""
    if is_never_a_row(masked_line) or (is_rule(masked_line) and not is_stars(masked_line)):
        return False
    separator, kinds = layout_of(masked_line)
    if separator == BLANKS and WORD in kinds and is_assignment(masked_line):
        return False
    has_overflow = SPOILT in kinds and ("***" in masked_line or "nan" in masked_line.lower())
    if has_overflow and NUMBER not in kinds:  # "*** RESULTS ***" is a title
        return WORD not in kinds[1:]
    return NUMBER in kinds or DATE in kinds or (set(kinds) == {SPOILT} and "." in masked_line)


def _is_alike(kinds: str, others: str) -> bool:
    """Whether two lines have as many cells, and their words in nearly the same places."""
    differences = sum((a == WORD) != (b == WORD) for a, b in zip(kinds, others))
    return len(kinds) == len(others) and differences <= 1


def _fits(heading: str, separator: str, width: int, slack: int) -> bool:
    """Whether a heading line has a cell for each column. A padded one may lack `slack` cells."""
    if separator != BLANKS and (separator in heading or width == 1):
        return len(delimited_names(heading, separator)) >= max(2, width - slack)
    counts = {len(way) for way in splittings(heading)}
    is_padded = "  " in heading.strip()
    return not is_assignment(heading) and (
        width in counts or (is_padded and width - slack in counts)
    )
