"""Finds and fills the `{name}` placeholders in a user's template or command line."""

import re
import shlex
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from hopspy.evaluators.program.formats import STYLE, Format

NAME = re.compile(r"[^\W\d]\w*")
_INDEX = r"(?:\[-?\d{1,9}\])?"
REFERENCE = rf"{NAME.pattern}{_INDEX}(?:\.{NAME.pattern}{_INDEX})?"  # such as d, d[3] or d[3].area
_PLACEHOLDER = re.compile(rf"\{{(?<!\$\{{)({REFERENCE})(?::({STYLE}))?\}}")
_NUMBER_BEFORE = re.compile(r"(?<=[\d}])")
_NUMBER_AFTER = re.compile(r"[\d{]")
_CLOSED = re.compile(r"""\A(?:[^'"\\]|\\.?|'[^']*'|"(?:[^"\\]|\\.)*")*""", re.DOTALL)
_format = cache(Format)  # a template may have thousands of placeholders, but has few formats


def name_faults(names: Iterable[str], reserved: Collection[str] = ()) -> Iterator[tuple[int, str]]:
    """The position and the fault of each invalid, reserved or repeated name."""
    taken = set()
    for position, name in enumerate(names):
        if not NAME.fullmatch(name):
            yield position, f'"{name}" is no name: use letters, digits and _, and no digit first'
        elif name in ("and", "or", "not", *reserved):
            yield position, f'the name "{name}" is built in; choose another'
        elif name in taken:
            yield position, f'the name "{name}" is used twice'
        taken.add(name)


def placeholders(text: str) -> Iterator[re.Match[str]]:
    """Every `{name}` and `{name:FORMAT}`; group 1 is the name. `${name}` is the shell's."""
    return _PLACEHOLDER.finditer(text)


def format_of(found: re.Match[str]) -> Format:
    """The format of a placeholder, which is packed if it touches a digit or another placeholder."""
    if not found[2]:
        return _format()
    text = found.string
    touches = _NUMBER_BEFORE.match(text, found.start()) or _NUMBER_AFTER.match(text, found.end())
    return _format(found[2], bool(touches))


def formats_in(texts: Iterable[str]) -> dict[str, tuple[Format, ...]]:
    """The distinct formats of each placeholder's name in these texts."""
    formats: dict[str, dict[Format, None]] = {}
    for text in texts:
        for found in placeholders(text):
            formats.setdefault(found[1], {})[format_of(found)] = None
    return {name: tuple(each) for name, each in formats.items()}


def fill(text: str, values: Mapping[str, Any]) -> str:
    """The text with the values put in. Other braces stay, as many programs have a use for them."""

    def replacement(found: re.Match[str]) -> str:
        return as_text(values[found[1]], format_of(found)) if found[1] in values else found[0]

    return _PLACEHOLDER.sub(replacement, text)


def fill_command(line: str, values: Mapping[str, Any]) -> str:
    """A shell command with the values put in. Categories are quoted, so they stay mere text."""

    def replacement(found: re.Match[str]) -> str:
        if (value := values.get(found[1])) is None:
            return found[0]
        quote, style = open_quote(line[: found.start()]), format_of(found)
        words = value if isinstance(value, list) else [value]
        return " ".join(
            _quoted(w, quote) if isinstance(w, str) else as_text(w, style) for w in words
        )

    return _PLACEHOLDER.sub(replacement, line)


def _quoted(word: str, quote: str) -> str:
    quoted = shlex.quote(word)
    return word if quoted == word else f"{quote}{quoted}{quote}"


def open_quote(start: str) -> str:
    """The quote that is still open after the start of a line of the shell, if any."""
    return _CLOSED.sub("", start)[:1]


def as_text(value: float | str | list[Any], style: Format | None = None) -> str:
    """A number in a format, by default the plain one; a text as it is; a list with blanks."""
    if isinstance(value, list):
        return " ".join(as_text(each, style) for each in value)
    value = int(value) if isinstance(value, bool) else value
    if isinstance(value, str) or not ((style and style.style) or isinstance(value, float)):
        return str(value)
    return (style or _format()).text(value)
