"""Numbers in text: read as C and Fortran programs write them, and counted in messages."""

import math
import re
from collections.abc import Sequence

_DECIMAL = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?", re.ASCII)
_NOT_A_NUMBER = re.compile(r"dne|[-+]?nan(?:\(\w*\))?")
_HEXADECIMAL = re.compile(r"[-+]?0x[0-9a-f]+(?:\.[0-9a-f]*)?(?:p[-+]?\d{1,4})?", re.ASCII)
# Fortran drops the letter to make room for a third digit, as in 0.25+101 and 1.-100; ENDF and
# Nastran always do, as in 1.25+2.
_BARE_EXPONENT = re.compile(r"([-+]?(?:\d+\.\d*|\.\d+))([-+]\d{1,3})", re.ASCII)
_FORTRAN_AND_TYPESET = str.maketrans("dq\u2212\u2010\u2011\u2012\u2013\u2014", "ee------")
_LIKE_A_RANGE = re.compile(r"[-+]?\d*\.\d{0,2}[-+\u2010-\u2014\u2212]\d{1,2}")
_LONGEST_WHOLE = 40  # digits; Python refuses to convert more than a few thousand
_TIME = re.compile(r"(\S+?) *([a-z]+)")
_SECONDS_IN = {
    **dict.fromkeys(("ms", "msec"), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}


def read_number(word: str) -> float | None:
    """The value of a word that is wholly a number, NaN for DNE, and None for any other word."""
    if _DECIMAL.fullmatch(word):
        return float(word)
    lower = word.lower()
    plain = lower.translate(_FORTRAN_AND_TYPESET)
    if _DECIMAL.fullmatch(plain):
        return float(plain)
    if _NOT_A_NUMBER.fullmatch(lower):
        return math.nan
    if parts := _BARE_EXPONENT.fullmatch(plain):
        return float(f"{parts[1]}e{parts[2]}")
    return _hexadecimal(lower) if _HEXADECIMAL.fullmatch(lower) else None


def read_typed_number(word: str) -> float | None:
    """The value of a number that a person has typed: 1.5-3 is a range or a sum, not 0.0015."""
    return None if _LIKE_A_RANGE.fullmatch(word) else read_number(word)


def read_whole(word: str) -> int | None:
    """The value of a whole number, even one that is written as 1.0 or 1e3."""
    if word.isascii() and word.isdigit() and len(word) <= _LONGEST_WHOLE:
        return int(word)
    value = read_typed_number(word)
    return int(value) if value is not None and value.is_integer() else None


def read_time(text: str) -> float | None:
    """The seconds in a number with a unit of time, such as "10 min" or "2h"; else None."""
    parts = _TIME.fullmatch(" ".join(text.lower().split()))
    value = read_typed_number(parts[1]) if parts and parts[2] in _SECONDS_IN else None
    return value * _SECONDS_IN[parts[2]] if parts and value is not None else None


def _hexadecimal(word: str) -> float:
    try:
        return float.fromhex(word)
    except OverflowError:
        return -math.inf if word[0] == "-" else math.inf


def first_few(entries: Sequence[object], most: int) -> str:
    """The entries joined as 'a, b'; or as 'a, b, ...' if there are more than `most`."""
    return ", ".join(map(str, entries[:most])) + ", ..." * (len(entries) > most)


def plural(count: int, noun: str) -> str:
    """A count with its noun: '1 value', '2 values'."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
