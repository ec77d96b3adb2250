"""Writing a deck: the reverse of the parser."""

import math
from collections.abc import Sequence
from typing import Any

from hopspy.parameters import Parameter


def entry_lines(parameter: Parameter, value: Any) -> list[str]:
    """The lines that give a parameter exactly this value."""
    start = f'"{parameter.name}" {parameter.kind}'
    if parameter.kind == "matrix":
        return [f"{start} {len(value)} {len(value[0])}", *(f"  {_words(row)}" for row in value)]
    if parameter.kind in ("vector", "charvec"):
        return [f"{start} {len(value)}  {_words(value)}"]
    return [f'{start} "{value}"' if parameter.kind == "string" else f"{start} {_word(value)}"]


def _words(values: Sequence[Any]) -> str:
    return " ".join(map(_word, values))


def _word(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return "DNE" if math.isnan(value) else repr(value).removesuffix(".0")
    return str(value)
