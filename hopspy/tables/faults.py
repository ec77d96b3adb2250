"""The errors of reading a value from a file, which name the file and the line."""

from hopspy.errors import InputError
from hopspy.text import printable

_LONGEST_QUOTE = 60


class ReadingError(InputError):
    """The wanted value is damaged or ambiguous. The text begins with the file, and any line."""


class AbsentError(ReadingError):
    """The wanted value is not in the file at all."""


def fault(file: str, line: int, text: str) -> ReadingError:
    """The error for a line of a file. `text` follows "FILE:LINE", as in "has ..."."""
    return ReadingError(f"{file}:{line} {text}")


def quoted(text: str) -> str:
    """A cell or a line for a message: short, and with single blanks."""
    text = printable(" ".join(text[: 10 * _LONGEST_QUOTE].split()))
    return f'"{text}"' if len(text) <= _LONGEST_QUOTE else f'"{text[:_LONGEST_QUOTE]}..."'
