"""The functions that declare the variables of `hopspy.optimize` and the parameters of `tune`.

A `default` is where the search starts. `optimize` takes None for the middle of the range.
`only_if` is a comparison of other variables; while it is false, this one keeps its default.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hopspy.errors import InputError
from hopspy.parameters import plain_value
from hopspy.variables import Variable, standard_sizes


def real(
    name: str,
    default: float | None,
    lower: float | None = None,
    upper: float | None = None,
    *,
    log: bool = False,
    only_if: str = "",
) -> Variable:
    """A real number. On a log scale it is searched by factors."""
    start, bounds = None if default is None else float(default), as_bounds(lower, upper)
    return _checked(Variable(name, "real", start, *bounds, bool(log), only_if=only_if))


def integer(
    name: str,
    default: int | None,
    lower: int | None = None,
    upper: int | None = None,
    *,
    log: bool = False,
    only_if: str = "",
) -> Variable:
    """A whole number. On a log scale it is searched by factors."""
    start, bounds = plain_value(default), as_bounds(lower, upper)
    return _checked(Variable(name, "integer", start, *bounds, bool(log), only_if=only_if))


def binary(name: str, default: bool | None, *, only_if: str = "") -> Variable:
    """A switch that is on or off."""
    return _checked(Variable(name, "binary", plain_value(default), only_if=only_if))


def discrete(
    name: str, default: float | None, values: Iterable[float], *, only_if: str = ""
) -> Variable:
    """A number that comes only in standard sizes."""
    try:
        sizes = standard_sizes(values)
    except (TypeError, ValueError):
        advice = "for words, use categorical()"
        raise InputError(f'parameter "{name}": values must be numbers; {advice}') from None
    start = plain_value(default)
    return _checked(Variable(name, "discrete", start, values=sizes, only_if=only_if))


def categorical(
    name: str,
    default: Any,
    values: Iterable[Any],
    neighbours: Mapping[Any, Sequence[Any]] | None = None,
    *,
    only_if: str = "",
) -> Variable:
    """One of some values that have no order. `neighbours` says which to try in place of each."""
    more: dict[str, Any] = {"values": tuple(values), "neighbours": dict(neighbours or {})}
    return _checked(Variable(name, "categorical", default, only_if=only_if, **more))


def as_bounds(lower: float | None, upper: float | None) -> tuple[float, float]:
    """The bounds, infinite where there is none."""
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def _checked(variable: Variable) -> Variable:
    for part, fault in variable.faults():
        raise InputError(f'parameter "{variable.name}": {part.lower()} {fault}')
    return variable
