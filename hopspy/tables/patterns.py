"""Picking numbers out of what a program prints, by regular expressions."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import chain, pairwise

from hopspy.errors import InputError
from hopspy.numerals import read_number
from hopspy.tables import suffixes
from hopspy.tables.faults import quoted
from hopspy.tables.outputs import Output, Window
from hopspy.text import REPLACED

Pattern = re.Pattern[str]
Match = re.Match[str]

# A comma before a digit stays in the word, which is then no number: 1,5 and 1,234 are not 1.
_NEXT_WORD = re.compile(r"(?:[^\S\n]|[=:])*((?:[^\s,;)\]]|,(?=\d))*)")
_EXPONENT = re.compile(r"[eEdDqQ][-+]?\d+(?![\w.])|[-+]\d{3}(?![\w.])")
_EMPTY_VALUE = re.compile(r"[=:][^\S\n]*\n\s*\Z")
_WORDS_FOLLOW = re.compile(r"[^\n]*[^\S\n][^\W\d]")
_PLAIN_SIGNS = r"; a plain bracket, * or + is written with a backslash, as in \("
_SIGN = re.compile(r"(?<!\\)[][()*+?|{}$]|(?<!\\)(?<=.)\^")
_INSIDE_A_WORD = re.compile(r"(?<=\w)\w")
_LINE_END = re.compile(r"[ \t=:]*\n\s*[-+.]*\d")
# The plain text with which every match of a pattern begins, but for any indent.
_LITERAL_START = re.compile(r"(\^ [*+]|\^?)((?:[\w =:,;/<>%-](?![*?{]))+)[^|]*", re.ASCII)
_BEYOND_ASCII = re.compile(r"(\\.|\[\^?\]?(?:\\.|[^]])*\])|[^\0-\x7f]")
_LOOKAHEAD = 2**16  # characters of the next block into which a match may extend
_LONGEST_LINE = 200


def compile_pattern(text: str, *, has_number: bool = True) -> Pattern:
    """Compile a deck's regex in multiline mode. An error's text follows the parameter's name."""
    try:
        pattern = re.compile(text, re.MULTILINE)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"is no regular expression: {error}{_PLAIN_SIGNS}") from None
    if has_number and pattern.groups > 1:
        advice = "write (?:...) for all but the number's"
        raise InputError(f"has more than one group; {advice}{_PLAIN_SIGNS}")
    return pattern


def last_matches(patterns: Iterable[Pattern], output: Output) -> dict[Pattern, Match]:
    """The last match of each pattern that has any. Programs print their final values last."""
    sought, found = set(patterns), dict[Pattern, Match]()
    for window in output.windows_from_end() if sought else ():
        found |= {each: match for each in sought if (match := _last_in(each, window))}
        if not (sought := sought - found.keys()):
            break
    return found


def _last_in(pattern: Pattern, window: Window) -> Match | None:
    text, tolerant = window.text, _tolerant(pattern)
    if start := _LITERAL_START.fullmatch(pattern.pattern):
        tried = (tolerant.match(text, at) for at in _places_from_end(start, window))
        return next(
            (m for m in tried if m and _ends_at_word_boundary(m) and m.end() <= window.stop), None
        )
    matches = filter(_ends_at_word_boundary, tolerant.finditer(text, window.start))
    return next(iter(deque((m for m in matches if m.end() <= window.stop), maxlen=1)), None)


def _places_from_end(start: Match, window: Window) -> Iterator[int]:
    """Offsets, last first, of a pattern's literal prefix. rfind is some 30 times quicker."""
    text, literal, stop = window.text, start[2], window.stop
    while (at := text.rfind(literal, window.start, stop)) >= 0:
        yield text.rfind("\n", 0, at) + 1 if " " in start[1] else at
        stop = at + len(literal) - 1


def all_matches(pattern: Pattern, output: Output) -> Iterator[tuple[int, Match]]:
    """Every match, with the number of the line in which it begins."""
    start = _LITERAL_START.fullmatch(pattern.pattern)
    line, lead, taken = 1, "", 0  # `taken`: how far the last match reaches into this block
    for block, following in pairwise(chain(output.blocks(), [""])):
        text, counted, stop = lead + block + following[:_LOOKAHEAD], len(lead), len(lead + block)
        may_match = start is None or start[2] in text
        matches = _tolerant(pattern).finditer(text, counted + taken) if may_match else ()
        taken = 0
        for match in filter(_ends_at_word_boundary, matches):
            if following and match.start() >= stop:
                break
            line += text.count("\n", counted, match.start())
            counted, taken = match.start(), max(0, match.end() - stop)
            yield line, match
        line, lead = line + text.count("\n", counted, stop), "\n"


def _ends_at_word_boundary(match: Match) -> bool:
    """False if a match without a group ends inside a word: "f" must not read 2 from "f2 = 5"."""
    return bool(match.re.groups) or not _INSIDE_A_WORD.match(match.string, match.end())


@cache
def _tolerant(pattern: Pattern) -> Pattern:
    """The pattern, with each non-ASCII character such as ° also matching an undecodable byte."""
    text = _BEYOND_ASCII.sub(lambda each: each[1] or f"[{each[0]}{REPLACED}]", pattern.pattern)
    return re.compile(text, pattern.flags)


def number_at(match: Match) -> float | None:
    """The number in a match's group, or with no group the one that follows the match."""
    found = match if match.re.groups else _NEXT_WORD.match(match.string, match.end())
    if not (found and found[1]) or _overruns_empty_value(match, found):
        return None
    word = found[1].strip()
    if found.end(1) == found.end() and (exponent := _EXPONENT.match(found.string, found.end())):
        whole = read_number(word + exponent[0])  # a group such as ([\d.]+) has cut it off
        return read_number(word) if whole is None else whole
    if found is not match:
        return read_number(word)
    if (value := read_number(word)) is None:
        return suffixes.scaled(word, match.re.pattern)
    return None if suffixes.left_behind(match) else value


def _overruns_empty_value(match: Match, value: Match) -> bool:
    r"""Whether a \s has run from an empty "mass =" into a line such as "0 of 12 steps done"."""
    start = value.end(1) - len(value[1].lstrip())
    return bool(
        r"\n" not in match.re.pattern
        and _EMPTY_VALUE.search(match.string, match.start(), start)
        and _WORDS_FOLLOW.match(match.string, start)
    )


def line_of(match: Match) -> str:
    """The line in which a match begins, cut to `_LONGEST_LINE` characters."""
    start = match.string.rfind("\n", 0, match.start()) + 1
    return match.string[start : start + _LONGEST_LINE].partition("\n")[0]


def advice_at(match: Match) -> str:
    """Advice on a pattern whose match gives no number; empty if the cause is unknown."""
    if match.re.groups and (suffix := suffixes.left_behind(match)):
        return (
            f"; the suffix {quoted(suffix)} is left out of the group, and may change with the "
            rf"value: take it in to have it applied, as in ([-+.\d]+[pnumk]?), or if it is always "
            f"the same, write it after the group: (...){suffix}"
        )
    if _LINE_END.match(match.string, match.end()):
        return r"; if the value is due on the next line, end the pattern in .*\n"
    return ""


def mended(pattern: Pattern, output: Output) -> str | None:
    """A variant of a pattern that picks a number: escaped, indented or caseless; else None."""
    plain = _SIGN.sub(r"\\\g<0>", pattern.pattern)
    guesses = [pattern.pattern, plain]
    guesses += [f"^ *{each[1:]}" for each in guesses if each.startswith("^")]
    guesses += [f"(?i){each}" for each in guesses]
    end = next(output.windows_from_end())  # only the end: every failed evaluation pays for this
    for guess in list(dict.fromkeys(guesses))[1:]:
        with suppress(InputError):
            if (match := _last_in(compile_pattern(guess), end)) and number_at(match) is not None:
                return guess
    return None
