"""Reads the titles above a table's rows, to decide which table the rows belong to."""

import re
from collections.abc import Sequence
from itertools import pairwise

from hopspy.tables.faults import ReadingError, fault, quoted
from hopspy.tables.finding import Head
from hopspy.tables.lines import Line, is_empty, is_remark, is_rule, wording
from hopspy.tables.remarks import ERROR, NOTHING
from hopspy.tables.rows import is_assignment

_PAGE = re.compile(r"(?i)\f|\b(?:page|continued|cont'?d|cont\.)(?!\w)")
_CONTINUED = re.compile(r"(?i)\b(?:page|of|continued|cont'?d|cont)\b")
_MANY_WORDS = 4  # two titles that share this many words are related
_COLUMNS = re.compile(r"\S(?: {2,}|\t|[;,](?=\S))\s*\S")
_SPACED_OUT = re.compile(r"\s*\S(?: \S){3}(?: +\S){2,}\s*")  # as D I S P L A C E M E N T S


def is_page_header(text: str) -> bool:
    """Whether a line marks a page break: a form feed, "page" or "continued"."""
    return bool(_PAGE.search(text.strip("\f") or text))


def words_of(title: str) -> list[str]:
    """The words of a title that stay the same on each of its pages."""
    return re.findall(r"\w+", _CONTINUED.sub("", wording(title)))


def is_sibling(title: str, other: str) -> bool:
    """Whether two titles share enough words, as "Node Results:" and "Link Results:" do."""
    first, second = set(words_of(title)), set(words_of(other))
    shared = len(first & second)
    return shared >= _MANY_WORDS or 2 * shared >= max(len(first), len(second), 1)


def title_above(head: Head) -> Line | None:
    """The nearest line above a piece that is no heading, rule, remark or page header."""
    headings = head.headings.fitting
    for line in reversed(head.gap):
        text = line.text
        if not (line in headings or is_rule(text) or is_remark(text) or is_page_header(text)):
            return line
    return None


def is_heading(text: str) -> bool:
    """Whether a line has words that are set apart in columns."""
    is_title = _SPACED_OUT.fullmatch(text)
    has_values = is_assignment(text) or re.search(r"(?<!\S)[-+]?\d", text)
    return bool(_COLUMNS.search(text)) and not (is_title or has_values or is_page_header(text))


def fault_of_rows_below(title: Line, head: Head, file: str) -> ReadingError | None:
    """The error if a title's own table seems empty, and the rows below are a later table's."""
    lines = [line for line in head.gap if not is_rule(line.text)]
    own = head.headings.fitting
    others = [line for line in lines if line not in own and not is_page_header(line.text)]
    for line in others:
        is_lost = NOTHING.search(line.text) or ERROR.search(line.text)
        is_last = line == others[-1] and not own
        if (is_lost and not is_last and line == others[0]) or _is_like(title, line, head.gap):
            return _empty(file, title, line)
    strays = _after_a_heading([title, *head.gap], own, head.first)
    return _empty(file, title, strays[0]) if strays else None


def _is_like(title: Line, line: Line, gap: Sequence[Line]) -> bool:
    """Whether a line is another title of the same rank as `title`."""
    is_apart = any(is_empty(each.text) for each in gap if each.number < line.number)
    is_shouted = all(
        each.isupper() and not re.search(r"\d", each) and not _COLUMNS.search(each)
        for each in (title.text, line.text)
    )
    is_same = words_of(title.text) == words_of(line.text)
    return is_apart and (is_sibling(title.text, line.text) or is_shouted or is_same)


def _after_a_heading(lines: list[Line], own: Sequence[Line], first: Line) -> list[Line]:
    """The titles or headings that follow another table's heading, with no rows between."""
    texts = [line for line in [*lines, first] if not is_rule(line.text)]
    empty = [line.number for line in lines if is_empty(line.text)]
    return [
        below
        for above, below in pairwise(texts)
        if below != first
        and above not in own
        and not (is_remark(below.text) or is_page_header(below.text))
        and _ends_a_table(above, below, own, any(above.number < n < below.number for n in empty))
    ]


def _ends_a_table(above: Line, below: Line, own: Sequence[Line], is_apart: bool) -> bool:
    """Whether `above` is the heading of an empty table, and `below` begins something else."""
    words, own_words = above.text.split(), [line.text.split() for line in own]
    if below in own:
        return is_apart and is_heading(above.text) and words not in own_words
    is_like_own = any(len(words) == len(each) and {*words} & {*each} for each in own_words)
    is_title = bool(own) and not is_heading(below.text)
    return (is_heading(above.text) or is_like_own) and (is_apart or is_title)


def _empty(file: str, title: Line, line: Line) -> ReadingError:
    text = f"has {quoted(line.text)} where the rows below line {title.number} are due"
    advice = 'if they do follow, let "Pattern" match the last line of text above them'
    return fault(file, line.number, f"{text}; {advice}")
