"""Picking a number out of what a program prints."""

import math
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from hopspy.errors import InputError
from hopspy.numerals import read_number
from hopspy.problem.points import Vector
from hopspy.text import with_line_feeds

# A comma before a digit stays in the word, which is then no number: 1,5 and 1,234 are not 1.
_NEXT_WORD = re.compile(r"(?:[^\S\n]|[=:])*((?:[^\s,;)\]]|,(?=\d))*)")
_EXPONENT = re.compile(r"[eEdDqQ][-+]?\d+(?![\w.])|[-+]\d{3}(?![\w.])")
_EMPTY_VALUE = re.compile(r"[=:][^\S\n]*\n\s*\Z")
_WORDS_FOLLOW = re.compile(r"[^\n]*[^\S\n][^\W\d]")
_PLAIN_SIGNS = r"; a plain bracket, * or + is written with a backslash, as in \("
_SIGN = re.compile(r"(?<!\\)[][()*+?|{}$]|(?<!\\)(?<=.)\^")
_BETWEEN_CELLS = re.compile(r"[ \t]*[,;][ \t]*|[ \t]+")
_INSIDE_A_WORD = re.compile(r"(?<=\w)\w")


def compile_pattern(text: str) -> re.Pattern[str]:
    """A regular expression, in which ^ and $ match at every line. The error follows its name."""
    try:
        pattern = re.compile(text, re.MULTILINE)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"is no regular expression: {error}{_PLAIN_SIGNS}") from None
    if pattern.groups > 1:
        advice = "write (?:...) for all but the number's"
        raise InputError(f"has more than one group; {advice}{_PLAIN_SIGNS}")
    return pattern


def pick(pattern: re.Pattern[str], text: str) -> float | None:
    """The number in the last match's group, or with no group the one that follows the match.

    Programs that iterate print their final value last. None if there is no such number.
    """
    return None if (last := last_match(pattern, text)) is None else _number_at(last)


def pick_all(pattern: re.Pattern[str], text: str) -> Vector | None:
    """The number of every match, and NaN for a match that has none. None if there is no match."""
    numbers = map(_number_at, _matches(pattern, text))
    return tuple(math.nan if each is None else each for each in numbers) or None


def pick_column(column: int, after: re.Pattern[str] | None, text: str) -> Vector | None:
    """That column, from 1, of the lines that are nothing but numbers; None if there is none.

    With a pattern, only the rows of the table that follows its last match count.
    """
    text, values = with_line_feeds(text), []
    if after is not None:
        if (last := last_match(after, text)) is None:
            return None
        text = text[max(last.start(), last.end() - 1) :].partition("\n")[2]
    for line in text.split("\n"):
        words = _BETWEEN_CELLS.split(line.strip(" \t,;"))
        if read_number(words[0]) is not None and None not in (row := list(map(read_number, words))):
            values.append(row[column - 1] if column <= len(row) else None)
        elif after is not None and values and line.strip():
            break
    if not values or values.count(None) == len(values):
        return None
    return tuple(math.nan if each is None else each for each in values)


def _number_at(last: re.Match[str]) -> float | None:
    found = last if last.re.groups else _NEXT_WORD.match(last.string, last.end())
    if not (found and found[1]) or _has_strayed(last, found):
        return None
    word = found[1].strip()
    if found.end(1) == found.end() and (exponent := _EXPONENT.match(found.string, found.end())):
        whole = read_number(word + exponent[0])  # a group such as ([\d.]+) has cut it off
        return read_number(word) if whole is None else whole
    return read_number(word)


def _has_strayed(match: re.Match[str], value: re.Match[str]) -> bool:
    r"""Whether a \s has led from an empty "mass =" into a line such as "0 of 12 steps done"."""
    start = value.end(1) - len(value[1].lstrip())
    return bool(
        r"\n" not in match.re.pattern
        and _EMPTY_VALUE.search(match.string, match.start(), start)
        and _WORDS_FOLLOW.match(match.string, start)
    )


def last_match(pattern: re.Pattern[str], text: str) -> re.Match[str] | None:
    """The last match, if there is any."""
    return next(iter(deque(_matches(pattern, text), maxlen=1)), None)


def _matches(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    """Without a group, a match cannot end inside a word: "f" must not read 2 from "f2 = 5"."""
    text = with_line_feeds(text)
    matches = pattern.finditer(text)
    return (m for m in matches if pattern.groups or not _INSIDE_A_WORD.match(text, m.end()))


def mended(pattern: re.Pattern[str], text: str) -> str | None:
    """A pattern like this one that does pick a number: with signs, indent or case allowed for."""
    plain = _SIGN.sub(r"\\\g<0>", pattern.pattern)
    guesses = [pattern.pattern, plain]
    guesses += [f"^ *{each[1:]}" for each in guesses if each.startswith("^")]
    guesses += [f"(?i){each}" for each in guesses]
    for guess in list(dict.fromkeys(guesses))[1:]:
        with suppress(InputError):
            if pick(compile_pattern(guess), text) is not None:
                return guess
    return None
