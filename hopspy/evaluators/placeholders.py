"""`{name}` in a user's template or command line."""

import re
from collections.abc import Iterator, Mapping

NAME = re.compile(r"[^\W\d]\w*")
_FORMAT = r"[-+ ]?#?0?\d{0,3}(?:(?:\.\d{1,3})?[eEfgG]|d)"
_PLACEHOLDER = re.compile(rf"(?<!\$)\{{({NAME.pattern})(?::({_FORMAT}))?\}}")


def placeholders(text: str) -> Iterator[re.Match[str]]:
    """Every `{name}` and `{name:FORMAT}`; group 1 is the name. `${name}` is the shell's."""
    return _PLACEHOLDER.finditer(text)


def fill(text: str, values: Mapping[str, float | str]) -> str:
    """The text with the values put in. Other braces stay, as many programs have a use for them."""

    def replacement(found: re.Match[str]) -> str:
        return as_text(values[found[1]], found[2]) if found[1] in values else found[0]

    return _PLACEHOLDER.sub(replacement, text)


def as_text(value: float | str, style: str | None = None) -> str:
    """A value in a format such as `.3e`, or else with just the digits that identify it."""
    if isinstance(value, str) or not style:
        return str(value)
    return format(round(value) if style.endswith("d") else value, style)
