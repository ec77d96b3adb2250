"""Parses the words of a deck's values into numbers, bools, vectors and letters.

The text of an InputError from here is to follow the parameter's name.
"""

import math
import re
import sys
from typing import Any

from hopspy.errors import InputError
from hopspy.numerals import plural, read_number, read_typed_number, read_whole
from hopspy.parameters import Kind

_TRUTHS = {"true": True, "t": True, "false": False, "f": False}


def number(word: str) -> float:
    """The value of a word that must be a number; NaN for DNE."""
    value = read_typed_number(word)
    if value is None and "," in word:
        raise InputError(_comma_fault(word))
    if value is None or (math.isnan(value) and word.upper() != "DNE"):
        raise InputError(f'has "{word}" where a number is due')
    return value


def _comma_fault(word: str) -> str:
    decimal, joined = word.replace(",", "."), word.replace(",", "")
    is_decimal = word[-1] != "," and read_number(decimal) is not None
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", word):
        other = f", or {decimal} if it is a decimal comma" if is_decimal else ""
        return f'has a comma in "{word}"; write {joined}{other}'
    if is_decimal:
        return f'has a decimal comma in "{word}"; write {decimal}'
    return f'has a comma in "{word}"; separate numbers with blanks'


def scalar(kind: str, word: str) -> Any:
    """An int, double or bool; None for DNE, which leaves a parameter unset."""
    if kind == "bool":
        if word.lower() not in _TRUTHS:
            raise InputError(f'must be true or false, not "{word}"')
        return _TRUTHS[word.lower()]
    if kind == "int" and re.fullmatch(r"[-+]?[0-9]{1,40}", word):
        return int(word)
    value = number(word)
    if kind == "int" and not (math.isnan(value) or value.is_integer()):
        raise InputError(
            f"is written as int, but {word} is not whole; round it, "
            "or write double if the parameter takes fractions"
        )
    return None if math.isnan(value) else value


def count(word: str) -> int:
    """The declared length of a vector, or a size of a matrix."""
    if (value := read_whole(word)) is None or not 0 <= value <= sys.maxsize:
        raise InputError(f'has "{word}" where its number of entries is due')
    return value


def entries(kind: str, due: int, text: str) -> tuple[Any, ...]:
    """Parse exactly `due` numbers, or for a charvec as many letters."""
    words = text.split()
    values = tuple(words) if kind == "charvec" else tuple(map(number, words))
    if len(values) != due:
        raise InputError(
            f"declares {due} entries, but the line has {plural(len(values), 'value')}; "
            "correct the count, and keep all entries on one line"
        )
    return values


def listed(text: str) -> tuple[str, tuple[Any, ...]]:
    """The kind of a list, "vector" of numbers or "charvec", and its entries."""
    words = text.split()
    has_number = any(re.match(r"[-+\u2212[(]?\.?\d", word) or word == "DNE" for word in words)
    kind = "vector" if has_number else "charvec"
    return kind, entries(kind, len(words), text)


def from_text(kind: Kind, text: str) -> Any:
    """Parse a value given in an option: it has no count, and ";" between the rows of a matrix."""
    if kind == "string":
        quoted = len(text) > 1 and text[0] == text[-1] == '"' and text.count('"') == 2
        return text[1:-1] if quoted else text
    if kind in ("int", "double", "bool"):
        return scalar(kind, text.strip())
    if kind != "matrix":
        spaced = text.strip(" []").replace(",", " ")
        return entries(kind, len(spaced.split()), spaced) or None
    rows = tuple(from_text("vector", row) or () for row in text.split(";"))
    if len({len(row) for row in rows}) > 1:
        raise InputError("has rows of different lengths")
    return rows if rows[0] else None


def converted(value: Any, written: str, due: Kind) -> Any:
    """A value converted from its written type to the parameter's, where that is unambiguous."""
    numbers = ("int", "double")
    if written == due or value is None or (written in numbers and due in numbers):
        return value
    if written in numbers and due == "vector":
        return (float(value),)
    raise InputError(f"is written as {written}, but must be {due}")
