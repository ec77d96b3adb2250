"""Why something could not be read from a file, with the place."""

from hopspy.errors import InputError
from hopspy.text import printable

_LONGEST_QUOTE = 60


class ReadingError(InputError):
    """What is wanted is damaged or ambiguous. The text begins with the file, and any line."""


class AbsentError(ReadingError):
    """What is wanted is not in the file at all."""


def fault(file: str, line: int, text: str) -> ReadingError:
    """The error for a line. `text` goes on from its place, as in "has ..."."""
    return ReadingError(f"{file}:{line} {text}")


def quoted(text: str) -> str:
    """A cell or a line for a message: short, and with single blanks."""
    text = printable(" ".join(text[: 10 * _LONGEST_QUOTE].split()))
    return f'"{text}"' if len(text) <= _LONGEST_QUOTE else f'"{text[:_LONGEST_QUOTE]}..."'
