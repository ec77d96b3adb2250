"""What a citizen that plans its whole budget may spend, and which points it may build on."""

import math

from hopspy.citizens.base import Citizen
from hopspy.problem.points import Point


def evaluations_allowed(citizen: Citizen) -> float:
    """The lesser of what is left of the run's budget and of its own; infinite without either."""
    of_run, own = citizen.context.host.evaluations_left, citizen.budget_left
    return min(math.inf if of_run is None else of_run, math.inf if own < 0 else own)


def may_use(citizen: Citizen, point: Point) -> bool:
    """A point from elsewhere, such as a cache file, must be one that it could have asked for."""
    problem = citizen.problem
    return point.owner is citizen or (
        problem.is_integral(point.x) and problem.region.contains(point.x)
    )
