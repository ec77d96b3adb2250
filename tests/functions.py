"""Objectives for the tests of searches, and the defects that simulations add to them."""

import math
import random
import zlib

import numpy as np

from hopspy.vectors import Packed, packed

SEEDS = range(3)
_ROUNDING = 1e-15  # relative; a few units in the last place
_EXACT_DIGITS = 12  # a value with no more is a count or was printed, and no processor changes it


def chance(x, seed):
    """A number in [0, 1) that looks random, but is the same whenever x is evaluated."""
    return np.random.default_rng([seed, zlib.crc32(np.asarray(x, float).tobytes())]).random()


def with_noise(function, seed, share):
    return lambda x: function(x) * (1 + share * (2 * chance(x, seed) - 1))


def on_another_processor(function, seed):
    """The same function with other last digits, so that no test passes by luck of rounding."""
    return with_noise(function, seed, _ROUNDING if seed else 0.0)


def with_other_digits(value, seed):
    """A number, or a tuple of numbers, with other last digits. Equal values stay equal."""
    if isinstance(value, tuple):
        return tuple(with_other_digits(each, seed) for each in value)
    if isinstance(value, Packed):
        return packed(with_other_digits(tuple(value), seed))
    if not math.isfinite(value) or float(f"{value:.{_EXACT_DIGITS}g}") == value:
        return value
    return value * (1 + _ROUNDING * random.Random(f"{seed} {value}").uniform(-1, 1))


def failing_at_random(function, seed, share):
    return lambda x: math.nan if chance(x, seed + 1000) < share else function(x)


def bowl(x):
    return (x[0] - 0.3) ** 2 + 2 * (x[1] + 0.2) ** 2


def ripples(x):
    return sum(value**2 - 2 * math.cos(5 * value) + 2 for value in x)


def camel(point):
    x, y = point
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2


class Logged:
    """A function that lists the points at which it is called."""

    def __init__(self, function):
        self.function = function
        self.points = []

    def __call__(self, x):
        self.points.append(np.array(x))
        return self.function(x)
