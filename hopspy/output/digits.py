"""Rounds a result to the digits that mean something, for a page that is handed on."""

import math
from typing import Any

from hopspy.output.answer import shown

_USUAL = 4  # a search stops when about 1e-4 of the objective is left to gain
_OF_A_DIFFERENCE = 2  # digits, of a standard error or of a change from the start
_MOST = 15


def _decade(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _is_size(value: Any) -> bool:
    return isinstance(value, float) and 0 < abs(value) < math.inf


def rounded(value: Any, *, span: float = 0.0, beside: Any = None, error: float = 0.0) -> str:
    """A value as text, with four digits or as many as the arguments call for.

    It has more if it is large beside the `span` of its bounds, or close to the value that it stands
    `beside`. With a standard `error`, it ends at the second digit of that.
    """
    if not _is_size(value):
        return shown(value, _USUAL)
    digits = _USUAL + (max(_decade(value) - _decade(span), 0) if _is_size(span) else 0)
    if isinstance(beside, float) and _is_size(difference := value - beside):
        digits = max(digits, _OF_A_DIFFERENCE + _decade(value) - _decade(difference))
    if _is_size(error):
        digits = max(_OF_A_DIFFERENCE + _decade(value) - _decade(error), _OF_A_DIFFERENCE)
    digits = min(digits, _MOST)
    return shown(float(f"{value:.{digits}g}"), max(digits, 7))


def in_full(value: Any, **_: Any) -> str:
    """A value as the terminal shows it, with enough digits to be typed into a model."""
    return shown(value)
