"""Picking a number out of what a program prints."""

import re
from collections import deque

from hopspy.errors import InputError
from hopspy.numerals import read_number

# A comma before a digit stays in the word, which is then no number: 1,5 and 1,234 are not 1.
_NEXT_WORD = re.compile(r"[\s=:]*((?:[^\s,;)\]]|,(?=\d))*)")
_INSIDE_A_WORD = re.compile(r"(?<=\w)\w")


def compile_pattern(text: str) -> re.Pattern[str]:
    """A regular expression, in which ^ and $ match at every line. The error follows its name."""
    try:
        pattern = re.compile(text, re.MULTILINE)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"is no regular expression: {error}") from None
    if pattern.groups > 1:
        raise InputError("has more than one group; write (?:...) for all but the number's")
    return pattern


def pick(pattern: re.Pattern[str], text: str) -> float | None:
    """The number in the last match's group, or with no group the one that follows the match.

    Programs that iterate print their final value last. None if there is no such number.
    """
    if (last := last_match(pattern, text)) is None:
        return None
    found = last if pattern.groups else _NEXT_WORD.match(last.string, last.end())
    return read_number(found[1].strip()) if found and found[1] else None


def last_match(pattern: re.Pattern[str], text: str) -> re.Match[str] | None:
    """Without a group, a match cannot end inside a word: "f" must not read 2 from "f2 = 5"."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    matches = pattern.finditer(text)
    whole = (m for m in matches if pattern.groups or not _INSIDE_A_WORD.match(text, m.end()))
    return next(iter(deque(whole, maxlen=1)), None)
