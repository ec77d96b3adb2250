"""The functions that declare the variables of `hopspy.optimize` and the parameters of `tune`.

A `default` is where the search starts. `optimize` takes None for the middle of the range.
`only_if` is a comparison of other variables; while it is false, this one keeps its default.
With a `count`, each returns an array for `optimize`, whose default and bounds may be lists.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from hopspy.errors import InputError
from hopspy.parameters import plain_value
from hopspy.problem.listed import PartError, entries_of
from hopspy.variables import (
    MOST_ENTRIES,
    MOST_IN_CATALOGUE,
    Variable,
    standard_sizes,
    with_catalogue,
)

Numbers = float | Sequence[float] | None  # one, or in an array one for each entry
Declared = Any  # a Variable; with a count, a list of them


def real(
    name: str,
    default: Numbers,
    lower: Numbers = None,
    upper: Numbers = None,
    *,
    log: bool = False,
    only_if: str = "",
    count: int | None = None,
) -> Declared:
    """A real number. On a log scale it is searched by factors."""
    start = _each(default, lambda value: None if value is None else float(value), count)
    variable = Variable(
        name, "real", start, *_bounds(lower, upper, count), bool(log), only_if=only_if
    )
    return _checked(variable, count)


def integer(
    name: str,
    default: Numbers,
    lower: Numbers = None,
    upper: Numbers = None,
    *,
    log: bool = False,
    only_if: str = "",
    count: int | None = None,
) -> Declared:
    """A whole number. On a log scale it is searched by factors."""
    start, bounds = _each(default, plain_value, count), _bounds(lower, upper, count)
    return _checked(Variable(name, "integer", start, *bounds, bool(log), only_if=only_if), count)


def binary(
    name: str, default: bool | Sequence[bool] | None, *, only_if: str = "", count: int | None = None
) -> Declared:
    """A switch that is on or off."""
    start = _each(default, plain_value, count)
    return _checked(Variable(name, "binary", start, only_if=only_if), count)


def discrete(
    name: str,
    default: Numbers,
    values: Iterable[float],
    *,
    only_if: str = "",
    count: int | None = None,
) -> Declared:
    """A number that comes only in standard sizes."""
    try:
        sizes = standard_sizes(values)
    except (TypeError, ValueError):
        advice = "for words, use categorical()"
        raise InputError(f'parameter "{name}": values must be numbers; {advice}') from None
    start = _each(default, plain_value, count)
    return _checked(Variable(name, "discrete", start, values=sizes, only_if=only_if), count)


def categorical(
    name: str,
    default: Any,
    values: Iterable[Any],
    neighbours: Mapping[Any, Sequence[Any]] | None = None,
    *,
    only_if: str = "",
    count: int | None = None,
) -> Declared:
    """One of some values that have no order. `neighbours` says which to try in place of each."""
    more: dict[str, Any] = {"values": tuple(values), "neighbours": dict(neighbours or {})}
    is_one = str(default) in map(str, more["values"])
    start = _each([default] if count and is_one else default, lambda value: value, count)
    return _checked(Variable(name, "categorical", start, only_if=only_if, **more), count)


def catalogue(
    name: str,
    default: Any,
    rows: Mapping[Any, Mapping[str, Any]] | str | os.PathLike[str],
    *,
    only_if: str = "",
    count: int | None = None,
) -> Declared:
    """One row of a table: a file, or a dict of rows by their sizes or names.

    In expressions, `name.price` is the chosen row's entry under that heading.
    """
    from hopspy.api.vocabulary import table_of

    table = table_of(f'catalogue "{name}"', rows, MOST_IN_CATALOGUE, has_names=False)
    variable = Variable(name, "discrete", _each(default, plain_value, count), only_if=only_if)
    return _checked(with_catalogue(variable, *table), count)


def as_bounds(lower: float | None, upper: float | None) -> tuple[float, float]:
    """The bounds, infinite where there is none."""
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def _bounds(lower: Numbers, upper: Numbers, count: int | None) -> tuple[Any, Any]:
    return (
        _each(lower, lambda value: as_bounds(value, None)[0], count),
        _each(upper, lambda value: as_bounds(None, value)[1], count),
    )


def _each(given: Any, convert: Callable[[Any], Any], count: int | None) -> Any:
    """A converted value; or in an array, a tuple of those if a list is given."""
    is_list = isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) == 1
    return tuple(map(convert, given)) if count is not None and is_list else convert(given)


def _checked(variable: Variable, count: int | None) -> Declared:
    count = plain_value(count)
    if count is not None and not (isinstance(count, int) and 1 <= count <= MOST_ENTRIES):
        text = f"count must be a whole number from 1 to {MOST_ENTRIES}, not {count!r}"
        raise InputError(f'parameter "{variable.name}": {text}')
    try:
        entries = [variable] if count is None else entries_of(variable, count)
    except PartError as error:
        raise InputError(
            f'parameter "{variable.name}": {error.fault[0].lower()} {error.fault[1]}'
        ) from None
    for each in entries:
        for part, fault in each.faults():
            raise InputError(f'parameter "{each.name}": {part.lower()} {fault}')
    return variable if count is None else entries
