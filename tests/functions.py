"""Objectives for the tests of searches, and the defects that simulations add to them."""

import math
import zlib

import numpy as np

SEEDS = range(3)


def chance(x, seed):
    """A number in [0, 1) that looks random, but is the same whenever x is evaluated."""
    return np.random.default_rng([seed, zlib.crc32(np.asarray(x, float).tobytes())]).random()


def with_noise(function, seed, share):
    return lambda x: function(x) * (1 + share * (2 * chance(x, seed) - 1))


def on_another_processor(function, seed):
    """The same function with other last digits, so that no test passes by luck of rounding."""
    return with_noise(function, seed, 1e-15 if seed else 0.0)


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
