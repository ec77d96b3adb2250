"""The problem, the same whichever dialect or front door it came through."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from hopspy.problem.constraint_sizes import ConstraintSizes
from hopspy.problem.goal import Goal
from hopspy.problem.labels import Labels
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Point
from hopspy.problem.request import Request
from hopspy.problem.tolerances import Tolerances
from hopspy.space.space import Space
from hopspy.vectors import Array, Vector


@dataclass(frozen=True)
class Problem:
    """Where a citizen may evaluate, what is better, and how closely the constraints must hold."""

    space: Space
    goal: Goal = field(default_factory=Goal)
    tolerances: Tolerances = field(default_factory=Tolerances)
    start_outcome: Outcome | None = None  # the values at the start, if a classic deck gives them
    labels: Labels = field(default_factory=Labels)

    @property
    def size(self) -> int:
        """The number of variables."""
        return self.space.size

    @property
    def lower(self) -> Array:
        """The lower bounds, minus infinity where there is none."""
        return self.space.lower

    @property
    def upper(self) -> Array:
        """The upper bounds, infinity where there is none."""
        return self.space.upper

    @property
    def scaling(self) -> Array:
        """The unit of each variable, in which steps and tolerances are measured."""
        return self.space.region.scaling

    @property
    def start_request(self) -> Request | None:
        """The simulation of the start. A random one has none yet, as a citizen draws its seeds."""
        if self.space.start is None or self.goal.is_random:
            return None
        return Request(self.space.as_simulated(self.space.start))

    @property
    def is_beyond_originals(self) -> bool:
        """Whether it has something that the classic text cannot show: names, errors or a front."""
        return bool(self.space.names or self.goal.criterion.takes_vector or self.goal.is_random)

    @property
    def usual_budget(self) -> int | None:
        """The evaluations for a front that is given no budget: 50 (n + 1) for n free variables."""
        return 50 * (int((self.lower < self.upper).sum()) + 1) if self.goal.has_front else None

    def with_space(self, **changes: Any) -> "Problem":
        """The problem with these fields of its space changed."""
        return replace(self, space=replace(self.space, **changes))

    def within(self, lower: Array, upper: Array) -> "Problem":
        """The problem in other bounds, with no start."""
        return replace(self, space=self.space.within(lower, upper), start_outcome=None)

    def holding(self, variables: tuple[int, ...], values: Vector) -> "Problem":
        """The problem with these variables fixed, and with no start."""
        return replace(self, space=self.space.holding(variables, values), start_outcome=None)

    def under_noise(self, takes_seed: bool) -> "Problem":
        """The problem for a random simulation: no value is known, and no classic rule holds."""
        space = replace(self.space.sized(), twin_share=1.0)
        goal = replace(self.goal, is_random=True, takes_seed=takes_seed)
        return Problem(space, goal, Tolerances(self.tolerances.absolute))

    def without_noise(self) -> "Problem":
        """The problem as a method sees it that runs with one seed throughout."""
        return replace(self, goal=replace(self.goal, is_random=False))

    def unlearnt(self) -> "Problem":
        """The problem with tolerances of its own, which know nothing of the constraints' sizes."""
        return replace(self, tolerances=replace(self.tolerances, sizes=ConstraintSizes()))

    def assign(self, point: Point, outcome: Outcome) -> None:
        """Give a point an outcome, and the score that the goal makes of it."""
        point.take(outcome, self.goal.score(point.request, outcome))

    def learn_from(self, point: Point) -> None:
        """Let a new result tell how large the nonlinear constraints are."""
        if self.goal.is_constrained and point.f < math.inf:
            space = self.space
            is_tied = len(space.region.equalities.matrix) > 0 and len(space.integers) < space.size
            self.tolerances.sizes.learn(point.x, point.score, space.sizes.lengths, is_tied)

    def infeasibility(self, point: Point) -> float:
        """The worst violation, in its constraint's units; 0 if all are within tolerance."""
        return point.violation and self.tolerances.infeasibility(point.score)

    def is_feasible(self, point: Point) -> bool:
        """Whether a point has a value and keeps the nonlinear constraints."""
        return point.f < math.inf and not self.infeasibility(point)

    def may_be_feasible(self, point: Point) -> bool:
        """Whether a point keeps the constraints by its means, whatever their standard errors."""
        return point.f < math.inf and not self.tolerances.infeasibility(point.score.by_means())

    def rank(self, point: Point) -> tuple[float, float]:
        """A key that sorts feasible points first, by f; then the others, by infeasibility."""
        if point.f == math.inf:
            return math.inf, math.inf
        return self.infeasibility(point), point.f
