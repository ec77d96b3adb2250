"""The evaluations left to a citizen that plans its whole budget, and the points it may use."""

import math

from hopspy.citizens.base import Citizen
from hopspy.problem.point import Point


def evaluations_allowed(citizen: Citizen) -> float:
    """The evaluations left in the run's budget or the citizen's own, whichever is less; or inf."""
    of_run, own = citizen.context.host.evaluations_left, citizen.budget_left
    return min(math.inf if of_run is None else of_run, math.inf if own < 0 else own)


def may_use(citizen: Citizen, point: Point) -> bool:
    """Whether a point is the citizen's own, or keeps the linear constraints and integrality."""
    problem = citizen.problem
    return point.owner is citizen or (
        problem.space.is_integral(point.x) and problem.space.region.contains(point.x)
    )
