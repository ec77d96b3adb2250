"""Picking a number out of what a program prints."""

import re
from collections import deque

from hopspy.errors import InputError
from hopspy.numerals import read_number

_NEXT_WORD = re.compile(r"[\s=:]*([^\s,;)\]]*)")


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
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    last = deque(pattern.finditer(text), maxlen=1)
    if not last:
        return None
    found = last[0] if pattern.groups else _NEXT_WORD.match(text, last[0].end())
    return read_number(found[1].strip()) if found and found[1] else None
