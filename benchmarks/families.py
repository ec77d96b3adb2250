"""Families of test problems. Each seed gives a new member, so there is always an unseen one."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from hopspy.vectors import Array

Function = Callable[[Array], float]


@dataclass(frozen=True)
class Task:
    """A problem. `outputs` gives f, then the inequalities (<= 0), then the equalities."""

    outputs: Callable[[Array], Any]
    start: Array
    lower: Array | float = -math.inf
    upper: Array | float = math.inf
    inequalities: tuple[float, ...] = ()  # the size of each; solvers that need it are told
    equalities: tuple[float, ...] = ()
    rows: tuple[Array, Array] | None = None  # A and b of A x <= b
    whole: Array | None = None
    least: float | None = None  # if it is known
    # What the solver is told for the true f at x; NaN is a failure.
    observe: Callable[[Array, float], float] = field(default=lambda x, f: f)


def chance(x: Array) -> float:
    """A number in [0, 1) that depends on x alone, and looks random."""
    return zlib.crc32(np.sin(x * 1e3).tobytes()) / 2**32


def printed(task: Task, digits: int) -> Task:
    """Its objective with so many significant digits."""
    return replace(task, observe=lambda x, f: float(f"{f:.{digits - 1}e}"))


def _rotation(random: Generator, size: int) -> Array:
    return np.linalg.qr(random.normal(size=(size, size)))[0]


def _in_units(random: Generator, function: Function, z0: Array) -> Task:
    """A function with its least value 0 at z = 0, with a shift and units of its own."""
    size = len(z0)
    units, shift = 10 ** random.uniform(-1, 1, size), random.uniform(-2, 2, size)
    return Task(lambda x: function(x / units - shift), (z0 + shift) * units, least=0.0)


def bowl(random: Generator, size: int) -> Task:
    """Convex and ill-conditioned, with quartic or nearly linear flanks."""
    turn = _rotation(random, size) * np.logspace(0, random.uniform(0.5, 2), size)[:, None]
    is_steep = random.random() < 0.5

    def function(z: Array) -> float:
        y = turn @ z
        return float(np.sum(y**2 + 0.01 * y**4 if is_steep else np.sqrt(9 + y**2) - 3))

    return _in_units(random, function, random.normal(size=size))


def valley(random: Generator, size: int) -> Task:
    """A curved valley, in which each coordinate follows a parabola in the one before."""
    turn, steep = _rotation(random, size), 10 ** random.uniform(1, 2.3)
    bends, tilts = random.uniform(-1, 1, size - 1), random.uniform(-1, 1, size - 1)

    def function(z: Array) -> float:
        y = turn @ z
        return float(steep * np.sum((y[1:] - (bends * y[:-1] + tilts) * y[:-1]) ** 2) + y @ y)

    y0 = np.full(size, random.uniform(1, 2))
    for i in range(size - 1):  # the start lies beside the valley's floor
        y0[i + 1] = np.clip((bends[i] * y0[i] + tilts[i]) * y0[i], -2, 2) + 0.3 * random.normal()
    return _in_units(random, function, y0 @ turn)


def decay(random: Generator, size: int) -> Task:
    """The misfit of a sum of exponentials and a constant."""
    count, times = size // 2, np.linspace(0, 1, 30) ** 2 * 6
    rates = 0.4 * 5.0 ** np.arange(count) * random.uniform(0.7, 1.4, count)
    truth = np.r_[random.uniform(1, 4, count), rates, random.uniform(1, 2, size % 2)]

    def curve(x: Array) -> Array:
        return x[:count] @ np.exp(-np.outer(x[count : 2 * count], times)) + x[2 * count :].sum()

    start = truth * 2 ** random.uniform(-1.3, 1.3, size)
    return Task(lambda x: np.sum((curve(x) - curve(truth)) ** 2), start, least=0.0)


def smooth(random: Generator, size: int) -> Task:
    """One of the three kinds above."""
    return (bowl, valley, decay)[random.integers(3 if size < 8 else 2)](random, size)


def boxed(random: Generator, size: int) -> Task:
    """Bounds cut off the minimum in about a third of the variables."""
    task = bowl(random, size)
    reach = np.abs(task.start) * np.where(random.random((2, size)) < 0.4, 0.3, 5.0)
    return replace(task, lower=task.start - reach[0], upper=task.start + reach[1], least=None)


def curved(random: Generator, size: int) -> Task:
    """Convex constraints, some of them active, whose multipliers are chosen first."""
    count = int(random.integers(1, size + 3))
    normals, bends = random.normal(size=(count, size)), random.uniform(0, 0.3, (count, size))
    normals[:, 0] = np.abs(normals[:, 0]) + 0.3  # so that there is room inside
    is_active = np.arange(count) < max(1, min(size, 2 * count // 3))
    slope = -(random.uniform(0.3, 2, count) * is_active) @ normals
    turn = _rotation(random, size) * np.logspace(-0.7, 0.5, size)[:, None]
    shift, units = random.uniform(-2, 2, size), 10 ** random.uniform(-2, 2, count)

    def outputs(x: Array) -> Array:
        z = x - shift
        f = slope @ np.expm1(z / 4) * 4 + np.sum((turn @ z) ** 2) + np.abs(slope) @ z**2 / 2
        return np.r_[f, units * (normals @ z + bends @ z**2 - ~is_active)]

    start = shift + random.normal(size=size)
    return Task(outputs, start, inequalities=tuple(units), least=0.0)


def integer(random: Generator, size: int) -> Task:
    """A bowl, in which half of the variables or all are whole."""
    turn = _rotation(random, size) * np.logspace(0, 0.7, size)[:, None]
    centre, whole = random.uniform(-6, 6, size), np.arange(size) < random.choice([size // 2, size])
    start = np.round(random.uniform(-9, 9, size))
    return Task(lambda x: np.sum((turn @ (x - centre)) ** 2), start, -10, 10, whole=whole)


def noisy(random: Generator, size: int) -> Task:
    """Relative noise of 0.1%, on a function whose least value is not 0."""
    task = smooth(random, size)
    floor = task.outputs(task.start) * 10 ** random.uniform(-3, -1)
    return replace(task, observe=lambda x, f: (f + floor) * (1 + 2e-3 * (chance(x) - 0.5)))


def digits(random: Generator, size: int) -> Task:
    """Four significant digits, of a function whose least value is not 0."""
    task = smooth(random, size)
    floor = task.outputs(task.start) * 10 ** random.uniform(-3, -1)
    return replace(task, observe=lambda x, f: float(f"{f + floor:.3e}"))


def flaky(random: Generator, size: int) -> Task:
    """A fifth of all points fail, though not the start."""
    task = smooth(random, size)
    return replace(
        task, observe=lambda x, f: math.nan if chance(x) < 0.2 and (x != task.start).any() else f
    )


def walled(random: Generator, size: int) -> Task:
    """The minimum lies on one or two walls, flat or curved, beyond which everything fails."""
    count = int(random.choice([1, 1, 2]))
    normals, bend = _rotation(random, size)[:count], random.choice([0, 0, 0.15, -0.1])
    turn = _rotation(random, size) * np.logspace(0, random.uniform(0.3, 1), size)[:, None]
    slope = -random.uniform(1, 4, count) @ normals
    z0 = random.normal(size=size)
    z0 -= (np.maximum(normals @ z0, 0) + 1 + abs(bend) * (z0 @ z0)) @ normals
    while (normals @ z0 + bend * (z0 @ z0)).max() > 0:
        z0 = 0.8 * z0 - 0.1 * normals.sum(axis=0)

    def function(z: Array) -> float:
        is_beyond = (normals @ z + bend * (z @ z)).max() > 0
        return math.nan if is_beyond else float(slope @ z + np.sum((turn @ z) ** 2))

    return _in_units(random, function, z0)


def pieces(random: Generator, size: int) -> Task:
    """The largest of many smooth functions, several of which meet at the minimum."""
    active = int(random.integers(2, size + 2))
    slopes = random.normal(size=(active + size, size))
    slopes[:active] -= random.dirichlet(np.full(active, 3.0)) @ slopes[:active]
    turns = random.normal(size=(len(slopes), size, size)) / math.sqrt(2 * size)
    gaps = np.r_[np.zeros(active), random.uniform(0.1, 1, size)]

    def function(z: Array) -> float:
        return float(np.max(slopes @ z + np.sum((turns @ z) ** 2, axis=1) - gaps))

    return _in_units(random, function, random.normal(size=size))


def creases(random: Generator, size: int) -> Task:
    """A sum of absolute values of curved functions, and a shallow bowl."""
    count = int(random.integers(1, 2 * size))
    slopes, bends = random.normal(size=(count, size)), random.uniform(-0.15, 0.15, (count, size))

    def function(z: Array) -> float:
        return float(np.abs(slopes @ z + bends @ z**2).sum() + 0.3 * z @ z)

    return _in_units(random, function, random.normal(size=size))


def hidden_few(random: Generator, size: int) -> Task:
    """A valley in five mixtures of many variables."""
    task, basis = valley(random, 5), _rotation(random, size)[:5]
    return Task(lambda x: task.outputs(basis @ x), task.start @ basis, least=0.0)


def chain(random: Generator, size: int) -> Task:
    """Springs between neighbours that stiffen as they stretch, as in a discretized field."""
    rest, stiffness = random.normal(size=size), 10 ** random.uniform(0, 1, size + 1)

    def function(x: Array) -> float:
        strains = np.diff(x - rest, prepend=0, append=0)
        return float(stiffness @ (strains**2 + strains**4) + 0.1 * np.sum((x - rest) ** 2))

    return Task(function, rest + 1 + random.normal(size=size) / 2, least=0.0)


def _on_cube(random: Generator, function: Function, size: int) -> Task:
    return Task(function, random.random(size), 0, 1)


def pits(random: Generator, size: int) -> Task:
    """Some hollows of different depths and widths, each an ellipsoid."""
    count = int(random.integers(4, 10))
    centres, depths = random.uniform(0.1, 0.9, (count, size)), random.uniform(0.4, 1, count)
    widths = 10 ** random.uniform(-1.2, -0.5, (count, 1)) * random.uniform(0.6, 1.6, (count, size))
    return _on_cube(
        random, lambda x: -depths @ (1 / (1 + np.sum(((x - centres) / widths) ** 2, axis=1))), size
    )


def combs(random: Generator, size: int) -> Task:
    """A sum of functions of one variable, each with several minima."""
    rates, phases = random.uniform(6, 30, (3, size)), random.uniform(0, 7, (3, size))
    return _on_cube(random, lambda x: np.sum(np.sin(rates * x + phases) / np.sqrt(rates)), size)


def funnel(random: Generator, size: int) -> Task:
    """Ripples on a bowl or a cone, turned against the axes."""
    turn, centre = _rotation(random, size), random.uniform(0.2, 0.8, size)
    rate, height = random.uniform(25, 70), 10 ** random.uniform(-1.5, -0.7)
    power = random.choice([0.5, 1])

    def function(x: Array) -> float:
        y = turn @ (x - centre)
        return float((y @ y) ** power + height * np.mean(1 - np.cos(rate * y)))

    return replace(_on_cube(random, function, size), least=0.0)


def hills(random: Generator, size: int) -> Task:
    """Long waves in random directions, in a steep basin."""
    waves, phases = random.normal(size=(12, size)) * 14 / size**0.5, random.uniform(0, 7, 12)
    return _on_cube(
        random, lambda x: np.sum(np.sin(waves @ x + phases)) + 6 * np.sum((2 * x - 1) ** 4), size
    )


Family = Callable[[Generator, int], Task]
SMOOTH: tuple[Family, ...] = (bowl, valley, decay, boxed, curved, integer)
ROUGH: tuple[Family, ...] = (noisy, digits, flaky, walled, pieces, creases)
MULTIMODAL: tuple[Family, ...] = (pits, combs, funnel, hills)
LARGE: tuple[Family, ...] = (bowl, valley, boxed, chain, hidden_few, noisy)
