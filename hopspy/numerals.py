"""Numbers in text: read as C and Fortran programs write them, and counted in messages."""

import math
import re

_DECIMAL = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?", re.ASCII)
_NOT_A_NUMBER = re.compile(r"dne|[-+]?nan(?:\(\w*\))?")
_HEXADECIMAL = re.compile(r"[-+]?0x[0-9a-f]+(?:\.[0-9a-f]*)?(?:p[-+]?\d{1,4})?", re.ASCII)
# Fortran drops the letter to make room for a third digit: 0.25+101.
_BARE_EXPONENT = re.compile(r"([-+]?\d*\.\d+)([-+]\d{3})", re.ASCII)
_FORTRAN_AND_TYPESET = str.maketrans("d\u2212\u2010\u2011\u2012\u2013\u2014", "e------")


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


def _hexadecimal(word: str) -> float:
    try:
        return float.fromhex(word)
    except OverflowError:
        return -math.inf if word[0] == "-" else math.inf


def plural(count: int, noun: str) -> str:
    """'1 value', '2 values'."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
