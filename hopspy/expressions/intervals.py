"""Interval arithmetic: the range of a formula while some of its inputs are unknown.

Moore, "Interval Analysis" (1966). A known value is an interval of one point, on which every
operation gives just what floating point does. NaN is no value. Truth is 1, and falsehood 0.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np


class Interval(NamedTuple):
    """The ends of [low, high]: two numbers, or two arrays with an entry for each problem."""

    low: Any
    high: Any


Scope = Mapping[str, Interval]  # the variables and the responses, by name
Operation = Callable[..., Interval]


def exactly(value: Any) -> Interval:
    """The one-point interval of a known number, or of an array of them."""
    number = np.float64(value) if isinstance(value, float) else np.asarray(value, float)[()]
    return Interval(number, number)


def rising(function: Callable[..., Any]) -> Operation:
    """The interval extension of a function that is nondecreasing in every argument."""
    return lambda *terms: Interval(*(function(*ends) for ends in zip(*terms)))


def rising_from_zero(function: Callable[..., Any]) -> Operation:
    """The interval extension of a nondecreasing function that is undefined below 0."""
    return lambda a: Interval(function(np.minimum(np.maximum(a.low, 0), a.high)), function(a.high))


def is_known(a: Interval) -> Any:
    """Whether an interval is one point or NaN; for arrays, entry by entry."""
    return ~np.less(a.low, a.high)


def within(function: Callable[..., Any], least: float, most: float) -> Operation:
    """An interval extension that gives [least, most] unless every argument is known."""

    def operation(*terms: Interval) -> Interval:
        known = reduce(np.logical_and, map(is_known, terms))
        values = function(*(term.low for term in terms))
        return Interval(np.where(known, values, least), np.where(known, values, most))

    return operation


def _corners(function: Callable[..., Any], a: Interval, b: Interval, unless: Any) -> Interval:
    """The range of a function monotone in each argument, ignoring NaN corners like 0 * inf."""
    values = np.broadcast_arrays(*(function(x, y) for x in a for y in b))
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    return Interval(np.where(unless, -np.inf, low), np.where(unless, np.inf, high))


add = rising(np.add)
smaller = rising(np.minimum)
larger = rising(np.maximum)


def negate(a: Interval) -> Interval:
    """-a"""
    return Interval(-a.high, -a.low)


def subtract(a: Interval, b: Interval) -> Interval:
    """a - b"""
    return add(a, negate(b))


def multiply(a: Interval, b: Interval) -> Interval:
    """a * b"""
    return _corners(np.multiply, a, b, unless=False)


def divide(a: Interval, b: Interval) -> Interval:
    """a / b"""
    unsigned = Interval(b.low + 0.0, b.high + 0.0)  # adding 0.0 turns -0.0 into 0.0
    return _corners(np.divide, a, unsigned, unless=(b.low < 0) & (b.high >= 0))


def absolute(a: Interval) -> Interval:
    """|a|"""
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high))


def power(a: Interval, b: Interval) -> Interval:
    """a ^ b"""
    is_fixed = b.low == b.high
    is_even = is_fixed & (b.low % 2 == 0)
    base = Interval(*(np.where(is_even, size, end) + 0.0 for size, end in zip(absolute(a), a)))
    is_known = is_fixed & (a.low == a.high)
    return _corners(np.power, base, b, unless=(base.low < 0) & ~is_known)


def _truth(certain: Any, impossible: Any) -> Interval:
    return Interval(np.where(certain, 1.0, 0.0), np.where(impossible, 0.0, 1.0))


def less(a: Interval, b: Interval) -> Interval:
    """a < b"""
    return _truth(a.high < b.low, a.low >= b.high)


def at_most(a: Interval, b: Interval) -> Interval:
    """a <= b"""
    return opposite(less(b, a))


def equal(a: Interval, b: Interval) -> Interval:
    """a == b"""
    return smaller(at_most(a, b), at_most(b, a))


def opposite(truth: Interval) -> Interval:
    """not truth"""
    return Interval(1 - truth.high, 1 - truth.low)


def choice(truth: Interval, margin: Interval, a: Interval, b: Interval) -> Interval:
    """a where `truth` holds, and else b; NaN if it is undecided because `margin` is NaN."""
    either = np.minimum(a.low, b.low), np.maximum(a.high, b.high)
    cases = [np.isnan(margin.low) & (truth.low != truth.high), truth.low > 0, truth.high <= 0]
    return Interval(*(np.select(cases, [np.nan, x, y], both) for x, y, both in zip(a, b, either)))
