"""`{name}` in a user's template or command line."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache

from hopspy.evaluators.formats import STYLE, Format

NAME = re.compile(r"[^\W\d]\w*")
_PLACEHOLDER = re.compile(rf"(?<!\$)\{{({NAME.pattern})(?::({STYLE}))?\}}")
_NUMBER_BEFORE = re.compile(r"(?<=[\d}])")
_NUMBER_AFTER = re.compile(r"[\d{]")
_format = cache(Format)  # a template may have thousands of placeholders, but has few formats


def placeholders(text: str) -> Iterator[re.Match[str]]:
    """Every `{name}` and `{name:FORMAT}`; group 1 is the name. `${name}` is the shell's."""
    return _PLACEHOLDER.finditer(text)


def format_of(found: re.Match[str]) -> Format:
    """The format of a placeholder, where it stands."""
    if not found[2]:
        return _format()
    text = found.string
    touches = _NUMBER_BEFORE.match(text, found.start()) or _NUMBER_AFTER.match(text, found.end())
    return _format(found[2], bool(touches))


def formats_in(texts: Iterable[str]) -> dict[str, tuple[Format, ...]]:
    """The different formats that each name has."""
    formats: dict[str, dict[Format, None]] = {}
    for text in texts:
        for found in placeholders(text):
            formats.setdefault(found[1], {})[format_of(found)] = None
    return {name: tuple(each) for name, each in formats.items()}


def fill(text: str, values: Mapping[str, float | str]) -> str:
    """The text with the values put in. Other braces stay, as many programs have a use for them."""

    def replacement(found: re.Match[str]) -> str:
        return as_text(values[found[1]], format_of(found)) if found[1] in values else found[0]

    return _PLACEHOLDER.sub(replacement, text)


def as_text(value: float | str, style: Format | None = None) -> str:
    """A number in a format, by default the exact one; a category as its text."""
    if isinstance(value, str) or not ((style and style.style) or isinstance(value, float)):
        return str(value)
    return (style or _format()).text(value)
