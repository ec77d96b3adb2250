"""Tells the rows of a table, however damaged, from the text around them."""

import re
from collections.abc import Sequence
from functools import cached_property

from hopspy.tables.cells import (
    BLANKS,
    DATE,
    GAP,
    NUMBER,
    SPOILT,
    WORD,
    cells_of,
    fields_in,
    kind_of,
    kinds_of,
    masked,
    number_in,
)
from hopspy.tables.lines import is_comment, is_empty, is_remark, is_rule
from hopspy.tables.remarks import ERROR, NOTHING
from hopspy.tables.shape import Shape

SUM = re.compile(r"(?i)\W*(?:(?:grand |sub-?)?totals?|sum|summe|somme|gesamt|\u03a3)\W*")
STATISTIC = re.compile(
    r"(?i)\W*(?:mean|average|avg|mittel(?:wert)?|median|min(?:imum)?|max(?:imum)?|std\w*|rms|all)\W*"
)
_ASSIGNMENT = re.compile(r"=|[^\W\d][)\]]? ?:(?:\s|$)")
_COUNT_IN_PROSE = re.compile(r"\s*[\d.]+ (?:[A-Za-z]?[a-z]{2,}s\b|of \d)")  # as "12 nodes written"
_NUMBER_THEN_TEXT = re.compile(r"\s*(\d{1,9}|[-+]?\d+[.,]\d+)[-+]?(?:[a-z*]{3}|NaN|Inf|1\.#)")
_TITLE_WORD = (
    "(?i:page|step|(?:load ?|sub)?case|time|iteration|increment|run|table|mode|level|zone)"
)
_NUMBERED_TITLE = re.compile(rf"\W*{_TITLE_WORD}(?: (?i:no\.))? +\d+(?: of \d+)?\W*")
_PAGE_HEADER = re.compile(r"\s*(?i:page) +\d+\s")
_LAST_WORD = re.compile(
    r"(?i)\b(?:done|end|finished|completed?|stop(?:ped)?|success\w*)\b|^\s*(?:converged|ok)\W*$|:\s*$"
)
_STUCK_NUMBER = re.compile(r"(?<=[^\W\d])(?:-?\d+[.,]\d+|\*{3,})$")
_FORMATS = re.compile(r"\d*[sdn](?:\t\d*[sdn])+\s*")  # the row below the heading of an RDB file
_CARRIAGE_CONTROL = re.compile(r"[01](?:\s*$|\s+\D.*\b(?:PAGE|SUBCASE)\b)")  # of a line printer
_STARS = re.compile(r"\s*(?:\*{3,}[\s,;]*)+")
_FRACTION = re.compile(r"[.,].*")
_FURTHEST_STEP = 10  # times the last step, by which the first column may advance in a damaged row


def is_never_a_row(text: str) -> bool:
    """Whether a line is text in a table of any shape."""
    return (
        is_empty(text)
        or is_comment(text)
        or bool(_FORMATS.fullmatch(text) or _PAGE_HEADER.match(text))
    )


def is_assignment(text: str) -> bool:
    """Whether a line has words as in "mass = 12.5" or "Elapsed time: 3"."""
    return bool(_ASSIGNMENT.search(text))


def is_title_word(cell: str) -> bool:
    """Whether a word makes a title when a number follows it, as in "Step 2"."""
    return bool(re.fullmatch(_TITLE_WORD, cell))


def is_stars(text: str) -> bool:
    """Whether a line has only runs of stars: it is a rule, or a row that has overflowed."""
    return bool(_STARS.fullmatch(text))


def continues(value: float, keys: Sequence[float]) -> bool:
    """Whether `value` plausibly continues a first column whose nearest values are `keys`."""
    if len(keys) < 2 or keys[-1] == keys[-2]:
        return bool(keys) and abs(value - keys[-1]) <= 1
    return 0 < (value - keys[-1]) / (keys[-1] - keys[-2]) <= _FURTHEST_STEP


class RowTest:
    """Tells the rows of one table from the lines round it."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape

    @cached_property
    def log_word(self) -> str:
        """The word with which all rows begin, as the lines of a log do: "iter 5 0.01"."""
        shape = self.shape
        firsts = {cells[0] for cells in shape.samples}
        is_log = shape.separator == BLANKS and shape.kinds[0] == WORD and len(shape.rows) > 1
        return firsts.pop() if is_log and len(firsts) == 1 else ""

    @cached_property
    def _has_assignments(self) -> bool:
        return self.shape.separator != BLANKS or all(map(is_assignment, self.shape.rows))

    @cached_property
    def _key_forms(self) -> tuple[str, ...]:
        """The digit patterns of the first cells, if those are dates or labels such as N12."""
        firsts = {
            _form(cells[0]) for cells in self.shape.samples if kind_of(cells[0]) in WORD + DATE
        }
        return tuple(each for each in firsts if "0" in each)

    def is_row(self, text: str, keys: Sequence[float], is_attached: bool = True) -> bool:
        """Whether a line is a row. `keys` has the nearest rows' first numbers, nearest last."""
        shape = self.shape
        if is_never_a_row(text) or self._is_carriage_control(text):
            return False
        cells = cells_of(text, shape.separator)
        kinds = kinds_of(cells)
        if is_rule(text):
            return self._is_drawn_row(text, kinds)
        if WORD not in kinds:
            return self._is_wordless_row(text, kinds) or max(map(fields_in, cells)) > 1
        if is_assignment(text) and not (self._has_assignments and len(cells) > 1):
            return False
        if self.begins_as_a_row(text, keys):
            return True
        if len(cells) == 1 < shape.width and shape.kinds[0] != WORD:
            return False
        if shape.kinds[0] == WORD:
            return self._is_labelled_row(text, cells, kinds, is_attached)
        if kinds[0] == WORD:
            return self._is_row_with_word_first(text, cells, kinds, is_attached)
        return self._is_row_with_key(text, cells, kinds, keys)

    def begins_as_a_row(self, text: str, keys: Sequence[float]) -> bool:
        """Whether a line begins with a label or date like the rows', or a key stuck to a word."""
        if _form(text.lstrip(' \t"')).startswith(self._key_forms):
            return True
        stuck = _NUMBER_THEN_TEXT.match(text)
        return bool(stuck and (not stuck[1].isdigit() or continues(int(stuck[1]), keys)))

    def _is_carriage_control(self, text: str) -> bool:
        is_listing = self.shape.width > 1 and all(row.startswith(" ") for row in self.shape.rows)
        return is_listing and bool(_CARRIAGE_CONTROL.match(text))

    def _is_drawn_row(self, text: str, kinds: str) -> bool:
        """Whether a line like a rule is a row with stars or missing values in every field."""
        shape = self.shape
        if not is_stars(text):
            return kinds == GAP * shape.width and "--" not in text
        if len(kinds) == shape.width:
            return shape.width > 1 or len(text) <= 2 * max(map(len, shape.rows)) + 8
        may_overflow = all("." in cell for cell in shape.samples[0])  # an index cannot overflow
        return may_overflow and len(text.rstrip()) == len(shape.rows[0].rstrip())

    def _is_wordless_row(self, text: str, kinds: str) -> bool:
        """Whether a line with no word is a row, and no time stamp, "100%" or part of a log."""
        if self.log_word:
            return bool(self.shape.by_place(text)) and len(kinds) == self.shape.width
        if self.shape.kinds[0] == WORD and self.shape.width != len(kinds):
            return bool(self._key_forms or self.shape.by_place(text) or self.shape.separator)
        is_dated = DATE in kinds and DATE in self.shape.kinds
        is_whole = len(kinds) == self.shape.width and (DATE not in kinds or SPOILT in kinds)
        return NUMBER in kinds or "***" in text or is_dated or is_whole

    def _is_labelled_row(self, text: str, cells: list[str], kinds: str, is_attached: bool) -> bool:
        shape, values = self.shape, len(kinds) - kinds.count(WORD) - kinds.count(GAP)
        if cells[0] == self.log_word:
            return True
        if _NUMBERED_TITLE.fullmatch(text) and (not is_attached or self._has_fractions):
            return False
        if is_attached and self.has_lost_its_values(text, cells):
            return True
        if not is_attached and len(kinds) > shape.width and self._has_short_labels:
            return False
        if len(kinds) == shape.width:
            hits = sum(kind != WORD != due for kind, due in zip(kinds, shape.kinds))
            has_only_gaps = hits == shape.value_count and (is_attached or shape.separator != BLANKS)
            is_other_log = bool(self.log_word) and not shape.is_regular(kinds)
            return bool((hits and values) or has_only_gaps) and not is_other_log
        if is_remark(text) or not values:
            return False
        if shape.separator != BLANKS:
            return len(cells) > 1
        is_nearly_whole = values >= max(shape.value_count - 1, 1 + (shape.value_count > 1))
        return bool(shape.by_place(text)) or (is_attached and is_nearly_whole)

    def has_lost_its_values(self, text: str, cells: list[str]) -> bool:
        """Whether a line has a label like the rows', but lacks cells or reports a failure."""
        name, rest = _STUCK_NUMBER.sub("", cells[0]), " ".join(cells[1:])
        if self.is_prose or _lettering(name) not in self._letterings or re.search("[,;]", name):
            return False
        if is_remark(name) or _LAST_WORD.search(text):
            return False
        is_failure = is_rule(rest) or NOTHING.search(rest) or ERROR.search(rest)
        return bool(is_failure) or len(cells) < self.shape.width

    @cached_property
    def is_prose(self) -> bool:
        """Whether the rows are mostly words, as the sentences of a log are."""
        return all(3 * kinds_of(row).count(WORD) > 2 * len(row) for row in self.shape.samples)

    @cached_property
    def _letterings(self) -> set[tuple[bool, bool, bool]]:
        return {_lettering(row[0]) for row in self.shape.samples}

    @cached_property
    def _has_fractions(self) -> bool:
        return any("." in cell or "," in cell for row in self.shape.samples for cell in row[1:])

    @cached_property
    def _has_short_labels(self) -> bool:
        return self.shape.separator == BLANKS and self.shape.kinds.count(WORD) == 1

    def _is_row_with_word_first(
        self, text: str, cells: list[str], kinds: str, is_attached: bool
    ) -> bool:
        """Whether a line that begins with a name or flag is a row; no total, nor "mass 12.5"."""
        shape, first = self.shape, cells[0]
        if SUM.fullmatch(first.split()[0]) or STATISTIC.fullmatch(first) or is_remark(text):
            return False
        if shape.width == 1:
            return len(cells) == 1 and bool(shape.by_place(text)) and text.startswith(" ")
        if not any(map(str.isalnum, first)):
            return len(kinds) - kinds.count(WORD) >= shape.value_count - 1
        rest = cells[1 : shape.width]
        if not shape.is_regular(shape.kinds[0] + kinds_of(rest)) or NUMBER not in kinds:
            return False
        if kinds[shape.width :].strip(WORD + GAP):
            return False
        if shape.separator != BLANKS or not first.isalpha():
            return True
        is_alike = _decimals(rest) == _decimals(shape.samples[0][1:])
        is_lined_up = bool(shape.by_place(text)) and "  " in text.strip()
        return is_alike and (is_lined_up or (is_attached and shape.width > 2 and not shape.fields))

    def _is_row_with_key(
        self, text: str, cells: list[str], kinds: str, keys: Sequence[float]
    ) -> bool:
        """Whether a line that begins with a value, but has words in it, is a row."""
        shape = self.shape
        values = len(kinds) - kinds.count(WORD) - kinds.count(GAP)
        extra = kinds.count(WORD) - shape.kinds.count(WORD)
        if shape.is_regular(kinds):
            return values > 0
        if kinds[0] == GAP or _COUNT_IN_PROSE.match(text):
            return values >= max(2, shape.value_count) and values > kinds.count(WORD)
        if shape.separator != BLANKS or (kinds[0] == NUMBER and shape.by_place(text)):
            return values > 0
        if kinds[0] == SPOILT and NUMBER not in kinds:
            return False
        if kinds[0] == DATE:
            return shape.kinds[0] == DATE
        if (values > extra and 2 * values > shape.value_count) or ERROR.search(text):
            return kinds[0] == NUMBER or values > extra
        key = number_in(cells[0])
        is_one_word_off = extra == 1 and abs(len(kinds) - shape.width) <= 1
        return is_one_word_off or (key is not None and continues(key, keys))


def key_of(cell: str) -> list[float]:
    """A row's first cell as [number], or [] if it is no number."""
    return [number_in(cell) or 0.0] if kind_of(cell) == NUMBER else []


def _lettering(label: str) -> tuple[bool, bool, bool]:
    return label.islower(), label.isupper(), any(map(str.isdigit, label))


def _form(label: str) -> str:
    return re.sub("0+", "0", masked(label))


def _decimals(cells: Sequence[str]) -> list[int]:
    return [len(found[0]) if (found := _FRACTION.search(cell)) else 0 for cell in cells]
