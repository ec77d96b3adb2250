"""The functions of expressions, and the picking of one entry from a vector."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import reduce
from typing import Any

import numpy as np

from hopspy.errors import InputError
from hopspy.expressions import intervals as iv
from hopspy.expressions import pieces
from hopspy.expressions.agreement import MEASURES
from hopspy.expressions.formulas import Formula, applied, constant, margin_of
from hopspy.expressions.gaps import as_peak, without_gaps
from hopspy.expressions.intervals import Interval, Operation
from hopspy.expressions.measurements import MismatchError, interpolated
from hopspy.numerals import plural
from hopspy.vectors import Array


def _rounded(values: Array) -> Array:
    """Round to whole numbers, with halves away from 0, as in C, Fortran and spreadsheets."""
    whole = np.trunc(values)
    return np.asarray(whole + np.sign(values) * (np.abs(values - whole) >= 0.5))


def _along(reduction: Callable[..., Any]) -> Callable[[Array], Any]:
    """A reduction over the entries. An array's variables may have a column for each of m points."""
    return lambda values: reduction(np.atleast_1d(values), axis=0)


def _deviation(a: Interval) -> Interval:
    is_known, deviation = _along(np.all)(iv.is_known(a)), _along(np.std)(a.low)
    return Interval(np.where(is_known, deviation, 0.0), np.where(is_known, deviation, np.inf))


OF_A_NUMBER: dict[str, Operation] = {
    "abs": iv.absolute,
    "exp": iv.rising(np.exp),
    "log": iv.rising_from_zero(np.log),
    "log10": iv.rising_from_zero(np.log10),
    "sqrt": iv.rising_from_zero(np.sqrt),
    "floor": iv.rising(np.floor),
    "ceil": iv.rising(np.ceil),
    "round": iv.rising(_rounded),
    "sin": iv.within(np.sin, -1, 1),
    "cos": iv.within(np.cos, -1, 1),
    "tan": iv.within(np.tan, -np.inf, np.inf),
    "asin": iv.within(np.arcsin, -np.pi / 2, np.pi / 2),
    "acos": iv.within(np.arccos, 0, np.pi),
    "atan": iv.rising(np.arctan),
    "sinh": iv.rising(np.sinh),
    "cosh": lambda a: iv.rising(np.cosh)(iv.absolute(a)),
    "tanh": iv.rising(np.tanh),
}
# Reductions of a vector, or in tuning of a measure's values on all problems, to one number.
OF_A_VECTOR: dict[str, Operation] = {
    "count": iv.rising(_along(np.sum)),
    "geomean": lambda a: OF_A_NUMBER["exp"](OF_A_VECTOR["mean"](OF_A_NUMBER["log"](a))),
    "max": iv.rising(_along(np.max)),
    "mean": iv.rising(_along(np.mean)),
    "median": iv.rising(_along(np.median)),
    "min": iv.rising(_along(np.min)),
    "std": _deviation,
    "sum": iv.rising(_along(np.sum)),
}
OF_SEVERAL: dict[str, Operation] = {"max": iv.larger, "min": iv.smaller}


def of_a_number(name: str, term: Any) -> Formula:
    """The formula that applies the named function to each entry of a term."""
    whole = applied(OF_A_NUMBER[name], term)
    if name in ("log", "log10") and (inner := term.contrast):
        return replace(whole, contrast=inner.as_residual if inner.is_ratio else None)
    return replace(whole, above=pieces.of_absolute(term)) if name == "abs" else whole


def of_several(name: str, terms: tuple[Any, ...]) -> Formula:
    """The formula for max() or min() of several arguments."""
    whole = applied(lambda *each: reduce(OF_SEVERAL[name], each), *terms)
    return replace(whole, **pieces.of_extreme(name, terms))


def over_a_vector(name: str, term: Formula) -> Formula:
    """The formula that reduces a vector to a number. count() of a non-comparison is its length."""

    def operation(present: Interval) -> Interval:
        if name == "count" and term.margin is None:
            return iv.exactly(np.size(present.low))
        return OF_A_VECTOR[name](present)

    whole = _as_one_number(applied(operation, without_gaps(term)))
    if name not in OF_SEVERAL:
        return whole
    extreme = np.nanargmax if name == "max" else np.nanargmin
    whole = replace(as_peak(whole), worst=lambda scope: 1 + int(extreme(term.at(scope))))
    return replace(whole, **pieces.of_extreme(name, [term]))


def _as_one_number(formula: Formula) -> Formula:
    return replace(formula, varies="", data=(), contrast=None, abscissa=None)


def _exact(function: Callable[..., Any]) -> Operation:
    """The interval operation for a function of whole vectors, which are always known exactly."""
    return lambda *terms: iv.exactly(function(*(np.asarray(term.low) for term in terms)))


def place_in(index: Any) -> int:
    """The number in an index: 1 for the first entry, and -1 for the last."""
    number = applied(iv.negate, index).constant
    if number is None or not number.is_integer() or not number:
        raise InputError("has an index that is no whole number from 1 up, or from -1 down")
    return -int(number)


def entry(vector: Formula, index: Any) -> Formula:
    """The formula for one entry of a vector."""
    place, name = place_in(index), vector.varies or min(vector.responses)

    def pick(values: Array) -> Any:
        if abs(place) > values.size:
            raise MismatchError(f"{name} has {plural(values.size, 'value')}, so no entry {place}")
        return values.flat[place - (place > 0)]

    return _as_one_number(applied(_exact(pick), vector))


def _diff(vector: Formula) -> Formula:
    """The differences of neighbouring entries. One is missing if either entry is."""

    def steps(values: Array) -> Array:
        if values.size < 2:
            raise MismatchError("diff() has only one value, and needs two")
        return np.diff(values)

    data = tuple(
        replace(d, values=np.diff(d.values), lines=d.lines[1:], dates=None) for d in vector.data
    )
    return replace(applied(_exact(steps), vector), data=data, contrast=None, abscissa=None)


def _cumsum(vector: Formula) -> Formula:
    for each in vector.data:
        for gap in np.flatnonzero(np.isnan(each.values))[:1]:
            raise InputError(f"has cumsum() across a missing value, at {each.place(gap)}")
    return replace(applied(_exact(np.cumsum), vector), contrast=None)


def _trapezoid(y: Formula, x: Formula) -> Formula:
    """The integral of y over x: the sum of (x[i+1] - x[i]) (y[i] + y[i+1]) / 2, across gaps."""

    def is_whole(up: Array, across: Array) -> Array:
        if up.size < 2 or up.shape != across.shape:
            raise MismatchError(f"trapezoid() has {up.size} values of y, and {across.size} of x")
        return up

    def integral(up: Array, across: Array) -> Any:
        return np.diff(across) @ (up[1:] + up[:-1]) / 2

    rows = applied(_exact(is_whole), y, x), beside(x, y)
    return _as_one_number(applied(_exact(integral), *map(without_gaps, rows)))


def beside(term: Any, other: Any) -> Formula:
    """The formula for a term in the rows of both terms: as long as they, and with their gaps."""
    return applied(_exact(lambda own, others: np.broadcast_arrays(own, others)[0]), term, other)


def agreement(name: str, simulated: Formula, measured: Formula) -> Formula:
    """The formula for a measure of agreement, of two vectors that are `beside` each other."""
    rows = map(without_gaps, (simulated, measured))
    return replace(_as_one_number(applied(_exact(MEASURES[name]), *rows)), lone=frozenset())


def _interp(at: Formula, xs: Formula, ys: Formula) -> Formula:
    """The piecewise linear interpolant of the points (xs, ys), evaluated at `at`."""
    source = at.data[0] if at.data else None
    applied(iv.add, xs, ys)  # refuses data of different lengths
    operation = _exact(lambda places, across, up: interpolated(places, across, up, source))
    points = (replace(each, data=()) for each in (xs, ys))
    whole = applied(operation, at, *points, is_entrywise=False)
    return replace(whole, varies=at.varies, abscissa=at)


def _where(test: Any, first: Any, second: Any) -> Formula:
    whole = applied(iv.choice, test, margin_of(test, "where"), first, second)
    return replace(whole, contrast=applied(iv.larger, first, second).contrast)  # not the test's


def _atan2(y: Any, x: Any) -> Formula:
    return applied(iv.within(np.arctan2, -np.pi, np.pi), y, x)


def _date(text: Any) -> Formula:
    """An ISO date as seconds since 1970, in UTC unless the text has a zone."""
    try:
        moment = datetime.fromisoformat(text)
    except (TypeError, ValueError):
        example = "date('2013-01-31') or date('2013-01-31 12:00')"
        raise InputError(f"has a date that is not like {example}, or does not exist") from None
    return constant(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


# Further functions, each with its arguments as the manual names them.
OTHERS: dict[str, tuple[Callable[..., Formula], str]] = {
    "atan2": (_atan2, "y, x"),
    "date": (_date, "'2013-01-31'"),
    "where": (_where, "test, a, b"),
}
# Functions that need ordered entries, and so are not available over the problems of tuning.
OF_A_SERIES: dict[str, tuple[Callable[..., Formula], str]] = {
    "cumsum": (_cumsum, "v"),
    "diff": (_diff, "v"),
    "interp": (_interp, "at, xs, ys"),
    "trapezoid": (_trapezoid, "y, x"),
}
NAMES = sorted({*OF_A_NUMBER, *OF_A_VECTOR, *OTHERS, *OF_A_SERIES, *MEASURES})
