"""Design problems in their own units: from textbooks, and families with a member for each seed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from hopspy.vectors import Array


@dataclass(frozen=True)
class Design:
    """`outputs` gives the cost, then a response for each limit, such as ("<=", 250)."""

    outputs: Callable[[Array], Sequence[float]]
    lower: Sequence[float]
    upper: Sequence[float]
    limits: Sequence[tuple[str, float]] = ()
    digits: int = 17  # with which the simulator prints

    def simulate(self, x: Array) -> Array:
        """The outputs as they are printed."""
        with np.errstate(all="ignore"):
            return np.array([float(f"{y:.{self.digits - 1}e}") for y in self.outputs(x)])


def _at_most(*limits: float) -> list[tuple[str, float]]:
    return [("<=", limit) for limit in limits]


# From textbooks. The generator is not used.


def welded_beam(_: Generator) -> Design:
    """Ragsdell and Phillips, J. Eng. Ind. 98 (1976), in the form of Rao's textbook."""

    def outputs(x: Array) -> list[float]:
        weld, length, depth, width = x
        radius = math.hypot(length / 2, (weld + depth) / 2)
        polar = 2 * math.sqrt(2) * weld * length * (length**2 / 12 + (weld + depth) ** 2 / 4)
        direct = 6000 / (math.sqrt(2) * weld * length)
        twist = 6000 * (14 + length / 2) * radius / polar
        shear = math.sqrt(direct**2 + direct * twist * length / radius + twist**2)
        buckling = 102372.4 * (1 - 0.0282346 * depth) * depth * width**3
        cost = 1.10471 * weld**2 * length + 0.04811 * depth * width * (14 + length)
        bending, sag = 504000 / (width * depth**2), 2.1952 / (depth**3 * width)
        return [cost, shear, bending, sag, weld / width, buckling]

    limits = [*_at_most(13600, 30000, 0.25, 1), (">=", 6000)]
    return Design(outputs, [0.125, 0.1, 0.1, 0.1], [2, 10, 10, 2], limits)


def spring(_: Generator) -> Design:
    """Arora, Introduction to Optimum Design (1989): a coil spring of least mass."""

    def outputs(x: Array) -> list[float]:
        wire, coil, turns = x
        shear = (4 * coil - wire) * coil / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
        travel, surge = coil**3 * turns / (71785 * wire**4), 140.45 * wire / (coil**2 * turns)
        return [(turns + 2) * coil * wire**2, shear, coil + wire, travel, surge]

    return Design(outputs, [0.05, 0.25, 2], [0.2, 1.3, 15], [*_at_most(1, 1.5), *[(">=", 1)] * 2])


def vessel(_: Generator) -> Design:
    """Sandgren, J. Mech. Des. 112 (1990): a pressure vessel, with plates of any thickness."""

    def outputs(x: Array) -> list[float]:
        shell, head, radius, length = x
        cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        cost += (3.1661 * length + 19.84 * radius) * shell**2
        volume = math.pi * radius**2 * (length + 4 * radius / 3)
        return [cost, shell - 0.0193 * radius, head - 0.00954 * radius, volume]

    limits = [(">=", 0), (">=", 0), (">=", 1296000)]
    return Design(outputs, [0.0625, 0.0625, 10, 10], [6, 6, 200, 200], limits)


def exchangers(_: Generator) -> Design:
    """Avriel and Williams' three heat exchangers: Hock and Schittkowski (1981), problem 106."""

    def outputs(x: Array) -> list[float]:
        a, b, c, t, u, v, w, z = x
        duties = [(833.33252 * t - 83333.333) / a + 100 - v, 1250 * (u - t) / b + t - w]
        return [a + b + c, t + v, u + w - t, z - u, *duties, (1250000 - 2500 * u) / c + u - z]

    lower, upper = [100, 1000, 1000, *[10] * 5], [*[1e4] * 3, *[1000] * 5]
    return Design(outputs, lower, upper, _at_most(400, 400, 100, 0, 0, 0))


def himmelblau(_: Generator) -> Design:
    """Colville's process model: Hock and Schittkowski (1981), problem 83."""

    def outputs(x: Array) -> list[float]:
        a, b, c, d, e = x
        u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
        v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
        w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
        return [5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141, u, v, w, v, w]

    limits = [*_at_most(92, 110, 25), (">=", 90), (">=", 20)]
    return Design(outputs, [78, 33, 27, 27, 27], [102, 45, 45, 45, 45], limits)


def i_beam(_: Generator) -> Design:
    """Gold and Krishnamurty, ASME DETC (1997): the sag of an I-beam of limited section."""

    def outputs(x: Array) -> list[float]:
        height, width, web, flange = x
        inner = height - 2 * flange
        inertia = web * inner**3 + 2 * width * flange * (4 * flange**2 + 3 * height * inner)
        stress = 180000 * height / inertia + 15000 * width / (
            inner * web**3 + 2 * flange * width**3
        )
        return [60000 / inertia, 2 * width * flange + web * inner, stress]

    return Design(outputs, [10.1, 10, 0.9, 0.9], [80, 50, 5, 5], _at_most(300, 6))


def column(_: Generator) -> Design:
    """Rao, Engineering Optimization (2009), example 1.1: a tubular column."""

    def outputs(x: Array) -> list[float]:
        diameter, wall = x
        stress = 2500 / (math.pi * diameter * wall)
        buckling = math.pi**2 * 0.85e6 * (diameter**2 + wall**2) / (8 * 250**2)
        return [9.82 * diameter * wall + 2 * diameter, stress, stress / buckling]

    return Design(outputs, [2, 0.2], [14, 0.8], _at_most(500, 1))


def transformer(_: Generator) -> Design:
    """Bartholomew-Biggs' transformer: Hock and Schittkowski (1981), problem 93, within a box."""

    def outputs(x: Array) -> list[float]:
        a, b, c, d, flux, current = x
        iron, copper = a * d * (a + b + c), b * c * (a + 1.57 * b + d)
        cost = iron * (0.0204 + 0.0607 * flux**2) + copper * (0.0187 + 0.0437 * current**2)
        return [cost, 0.00062 * iron * flux**2 + 0.00058 * copper * current**2, np.prod(x)]

    return Design(outputs, [1, 1, 1, 1, 0.1, 0.1], [*[30] * 4, 2, 2], [("<=", 1), (">=", 2070)])


# Families.


def _limited_at(
    random: Generator, outputs: Callable[[Array], Sequence[float]], lower: Array, upper: Array
) -> Design:
    """A design whose limits are kept, with a little room, at a random point inside its bounds."""
    inside = lower + (upper - lower) * random.uniform(0.1, 0.5, len(lower))
    values = np.array(outputs(inside)[1:])
    limits = values + np.abs(values) * random.uniform(0.02, 0.3, len(values))
    return Design(outputs, lower, upper, _at_most(*limits))


def truss(random: Generator) -> Design:
    """The mass of a braced cantilever of one to three bays, with each stress and the tip's sag."""
    bays, height = random.integers(1, 4), random.uniform(0.6, 1.4)
    nodes = np.array([(bay, height * top) for bay in range(bays + 1) for top in (0, 1)])
    pattern = [(0, 2), (1, 3), (2, 3), (0, 3), (1, 2)]
    bars = np.array([np.add(bar, 2 * bay) for bay in range(bays) for bar in pattern])
    ways = nodes[bars[:, 1]] - nodes[bars[:, 0]]
    lengths = np.linalg.norm(ways, axis=1)
    strains = np.zeros((len(bars), len(nodes), 2))
    for end, sign in (0, -1), (1, 1):
        strains[np.arange(len(bars)), bars[:, end]] = sign * ways / lengths[:, None] ** 2
    strains = strains.reshape(len(bars), -1)[:, 4:]
    loads = random.normal(0, 3e4, 4 * bays) - np.tile([0, 1e5, 0, 0], bays)

    def outputs(areas: Array) -> list[float]:
        moves = np.linalg.solve(2e11 * (strains.T * areas * lengths) @ strains, loads)
        return [7850 * lengths @ areas, *np.abs(2e11 * strains @ moves), -moves[-3]]

    sag = outputs(np.full(len(bars), 1e-3 * bays))[-1] * random.uniform(0.8, 2)
    limits = _at_most(*[2.5e8] * len(bars), sag)
    return Design(outputs, [5e-5] * len(bars), [1e-2] * len(bars), limits)


def stepped_beam(random: Generator) -> Design:
    """A cantilever of two to six rectangular steps, after Thanedar and Vanderplaats (1995)."""
    steps, load = random.integers(2, 7), random.uniform(2e4, 6e4)
    arms = np.arange(steps, 0, -1) * (length := 500 / steps)

    def outputs(x: Array) -> list[float]:
        widths, heights = np.split(x, 2)
        sag = np.sum(4 * load * (arms**3 - (arms - length) ** 3) / (2e7 * widths * heights**3))
        stresses = 6 * load * arms / (widths * heights**2)
        return [length * widths @ heights, *stresses, *(heights / widths), sag]

    limits = _at_most(*[14000] * steps, *[20] * steps, random.uniform(1.5, 4))
    return Design(outputs, np.repeat([1, 10], steps), np.repeat([8, 100], steps), limits)


def posynomials(random: Generator) -> Design:
    """A geometric program: each output is a sum of products of a few variables' powers."""
    size, count = random.integers(3, 13), random.integers(1, 8)
    lower = 10 ** random.uniform(-3, 3, size)
    upper = lower * 10 ** random.uniform(0.5, 2, size)

    def terms(number: int) -> tuple[Array, Array]:
        powers = random.choice([-2, -1, -0.5, 0.5, 1, 2], (number, size))
        return random.uniform(0.2, 1, number), powers * (random.random((number, size)) < 2.5 / size)

    sums = [terms(size + 2), *(terms(random.integers(1, 5)) for _ in range(count))]

    def outputs(x: Array) -> list[float]:
        return [c @ np.exp(powers @ np.log(x / np.sqrt(lower * upper))) for c, powers in sums]

    return _limited_at(random, outputs, lower, upper)


def response_surfaces(random: Generator) -> Design:
    """Convex quadratics with offsets, as from a regression: no power laws, though x is positive."""
    size, count = random.integers(3, 11), random.integers(0, 5)
    lower = 10 ** random.uniform(-1, 2, size)
    upper = lower * random.uniform(1.5, 20, size)
    roots = random.normal(size=(1 + count, size, size)) * random.uniform(
        0.2, 1, (1 + count, size, 1)
    )
    centres = random.uniform(-0.2, 1.2, (1 + count, size))
    offsets = random.uniform(0.5, 5, 1 + count) * random.choice([1, 1, -1], 1 + count)

    def outputs(x: Array) -> Array:
        moves = np.einsum("kij,kj->ki", roots, (x - lower) / (upper - lower) - centres)
        return offsets + (moves**2).sum(axis=1)

    return _limited_at(random, outputs, lower, upper)


def saturating(random: Generator) -> Design:
    """Yields that level off, an Arrhenius term and a phase; some variables may be 0."""
    size, count = random.integers(3, 10), random.integers(1, 5)
    upper = 10 ** random.uniform(0, 3, size)
    lower = upper * random.choice([0, 0.05, 0.3, 0.6], size)
    prices, mix = random.uniform(0.2, 1, size), random.exponential(1, (count, size))
    mix *= random.random((count, size)) < 0.7
    phases = random.normal(0, 1 / math.sqrt(size), (count, size))

    def outputs(x: Array) -> list[float]:
        z = (x - lower) / (upper - lower)
        cost = 1 + prices @ (z + 0.5 * z**2) + 0.3 * np.exp(-3 / (0.5 + z[0]) + 2 * z[1])
        losses = 100 / (1 + mix @ np.tanh(2 * z + 0.1)) + 5 * np.sin(phases @ z)
        return [cost, *losses]

    return _limited_at(random, outputs, lower, upper)


def rounded(random: Generator) -> Design:
    """A member of another family, printed with six or seven digits."""
    family = random.choice([truss, stepped_beam, posynomials, response_surfaces, saturating])
    return replace(family(random), digits=int(random.integers(6, 8)))


PUBLISHED = (welded_beam, spring, vessel, exchangers, himmelblau, i_beam, column, transformer)
FAMILIES = (truss, stepped_beam, posynomials, response_surfaces, saturating, rounded)
