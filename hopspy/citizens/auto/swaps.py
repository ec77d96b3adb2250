"""New starts for a search over standard sizes, in which the smallest parts swap their roles.

A network or a truss has a local minimum for each choice of the parts that carry next to nothing.
No short step leads from one to another, as a part must grow before its rival can shrink.
"""

from collections.abc import Iterator

import numpy as np

from hopspy.citizens.base import Citizen
from hopspy.problem.problem import Problem
from hopspy.vectors import Array

# The constants, found by experiment on looped water networks.
_FEWEST_PARTS = 5  # with fewer, there is hardly a second path for a load
_RESTORED = 0.6  # the place in its range to which a part of the least sizes is raised
_MOST_FRUITLESS, _GAIN = 2, 3e-3  # starts in a row that gain less than this share of f
_MOST_ROUNDS = 25  # of n + 1 evaluations, after which no further start is made


def may_have_rival_paths(problem: Problem) -> bool:
    """Whether a problem is to pick the cheapest sizes for many parts, under constraints."""
    space, free = problem.space, np.flatnonzero(problem.lower < problem.upper).tolist()
    are_sizes = len(free) >= _FEWEST_PARTS and all(space.variables[i].sizes for i in free)
    return are_sizes and problem.goal.is_constrained and problem.goal.source.knows_cost


def swapped_starts(citizen: Citizen) -> Iterator[Array]:
    """Starts near the citizen's best point as it is at each time, for as long as they pay.

    The parts that have one of their two least sizes are raised, and as many of the next smallest
    are put at their least, each only once.
    """
    lower, upper = citizen.problem.lower, citizen.problem.upper
    lowered, fruitless = np.array(lower == upper), 0
    while (best := citizen.best) and fruitless < _MOST_FRUITLESS:
        if citizen.evaluations > _MOST_ROUNDS * (len(lower) + 1):
            return
        steps = np.array(best.x) - lower
        shares, is_least = steps / np.maximum(upper - lower, 1), (steps <= 1) & (lower < upper)
        rivals = [i for i in np.argsort(shares, kind="stable") if not (is_least[i] or lowered[i])]
        rivals = rivals[: max(1, is_least.sum())]
        shares[is_least], shares[rivals], lowered[rivals] = _RESTORED, 0.0, True
        yield lower + shares * (upper - lower)
        has_gained = citizen.best is not None and citizen.best.f < best.f - _GAIN * abs(best.f)
        fruitless = 0 if has_gained else fruitless + 1
