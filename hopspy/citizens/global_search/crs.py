"""Controlled random search (CRS). `Crs` has the source.

The population of m points in a unit cube of d dimensions is `places` (m, d), with the penalized
`values` (m,). A trial point is made from d + 1 members drawn at random.
"""

import math
from collections.abc import Sequence

import numpy as np

from hopspy.citizens.base import Citizen, Context
from hopspy.citizens.classic.family import FAMILY_PARAMETERS
from hopspy.citizens.global_search.unit_cube import PenalizedValue, UnitCube
from hopspy.citizens.reasons import CUT_SHORT, NO_VALUE, Status
from hopspy.citizens.searches import SearchStarter, local_method
from hopspy.parameters import Parameter
from hopspy.problem.point import Point
from hopspy.vectors import Array

_REDRAWS = 20  # attempts at a trial point inside the cube
_VALUE_TOLERANCE = 1e-7  # as a share of the first spread
_TIGHT = 0.1  # the population's width, in step tolerances, at which its best point is polished
_PATIENCE = 20  # populations' worth of trials in a row without a replacement
_POLISH_ROUNDS = 20  # evaluations for each variable that a budget keeps for the polish


class Crs(SearchStarter):
    """A population whose worst member gives way to reflections through weighted centroids.

    Theos, Lagaris and Papageorgiou, "PANMIN: sequential and parallel global optimization
    procedures with a variety of options for the local search strategy", Comput. Phys. Commun. 159
    (2004), section 2.1. Here each idle worker gets a trial point from the population as it stands.
    """

    title = "CRS"
    parameters = (
        Parameter("Population Size", "int", None, "Default: 25 for each variable.", at_least=3),
        Parameter(
            "Value Tolerance",
            "double",
            None,
            "The best point is polished once the population's values differ by no more. "
            "Default: 1e-7 of their first spread.",
            at_least=0,
        ),
        Parameter(
            "Weight Constant",
            "double",
            1000.0,
            "The larger, the longer the centroids stay nearly unweighted.",
            above=0,
            below=1e100,
        ),
        local_method("auto"),
        *FAMILY_PARAMETERS,
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._cube = UnitCube(self.problem, self.start, self.random)
        size = self._cube.size
        self._count = max(size + 2, self.settings.get("Population Size", 25 * size))
        self._first: list[Point] = []  # the first sample, as it comes back
        self._score: PenalizedValue | None = None
        self._places = np.zeros((0, size))
        self._values = np.zeros(0)
        self._first_range = 1.0
        self._out = self._trials = self._successes = self._in_vain = 0
        self._polishing = False
        for x in [self.start, *(self._cube.sample() for _ in range(self._count - 1))]:
            self._ask(np.array(x))

    def _ask(self, x: Array, fallback: Array | None = None) -> None:
        self.enqueue(self.problem.space.nearest_allowed(x) or self.start, fallback)
        self._out += 1

    def turn(self, points: Sequence[Point]) -> None:
        """Let the new points into the population, and make more."""
        super().turn(points)
        if self._polishing or self.reason is not None:
            return
        for point in points:
            if point.owner is self:
                self._out -= 1
                self._hear(point)
        if self._is_done():
            self._polish()
            return
        for _ in range(max(self.idle_workers, self._out == 0)):
            if self._score is None:
                self._ask(np.array(self._cube.sample()))
            else:
                self._try_reflection()

    def _hear(self, point: Point) -> None:
        """Add a point to the first sample, or let it replace the worst member, or else contract."""
        self._in_vain += 1
        if self._score is None:
            self._first += [point] * (point.f < math.inf)
            if len(self._first) == self._count:
                self._score = PenalizedValue(self.problem, self._first)
                self._places = self._cube.unit(np.array([each.x for each in self._first]))
                values = np.array(list(map(self._score, self._first)))
                worst = values[values < math.inf].max() + self._score.spread  # for a sentinel
                self._values = np.minimum(values, worst)
                self._first_range = float(np.ptp(self._values)) or 1.0
            return
        self._trials += 1
        worst, value, place = np.argmax(self._values), self._score(point), self._cube.unit(point.x)
        if value < self._values[worst] and not (self._places == place).all(axis=1).any():
            self._places[worst], self._values[worst] = place, value
            self._successes += 1
            self._in_vain = 0
        elif point.note is not None and 2 * self._successes <= self._trials:
            self._ask(point.note)

    def _try_reflection(self) -> None:
        """Reflect the worse of a member and a centroid through the better of the two."""
        values, least = self._values, self._values.min()
        spread = values.max() - least
        damping = self.settings["Weight Constant"] * spread * (spread / self._first_range) + 1e-300
        for _ in range(_REDRAWS):
            first, *others = self.random.choice(self._count, self._cube.size + 1, replace=False)
            weights = damping / (values[others] - least + damping)
            weights /= weights.sum()
            centroid, member = weights @ self._places[others], self._places[first]
            excess = values[first] - weights @ values[others]
            mirrored = 2 * centroid - member if excess >= 0 else 2 * member - centroid
            trial = mirrored + (member - centroid) * excess / (spread + damping)
            if ((trial >= 0) & (trial <= 1)).all():
                break
        # The paper contracts towards an x_N that it does not define. The member that was
        # reflected takes that place here, as in the simplex method that the step comes from.
        self._ask(self._cube.point(trial), self._cube.point((centroid + member) / 2))

    def _is_done(self) -> bool:
        budgets = [self.context.host.evaluations_left, self.budget_left]
        left = min((each for each in budgets if each is not None and each >= 0), default=math.inf)
        reserve = min(_POLISH_ROUNDS * (self._cube.size + 1), self.evaluations / 3)
        if left <= reserve or self._in_vain > _PATIENCE * self._count or not self._cube.size:
            return self._out == 0 or self.best is not None
        if self._score is None:
            return False
        is_tight = np.ptp(self._places, axis=0).max() <= _TIGHT * self.tolerance
        level = self.settings.get("Value Tolerance", _VALUE_TOLERANCE * self._score.spread)
        return bool(is_tight or np.ptp(self._values) <= level)

    def _polish(self) -> None:
        self._polishing = True
        self.retract()
        if self.best is None:
            self.finish(NO_VALUE)
        else:
            self.search_from(self.best, {"Initial Step": 0.02, "Steps By Range": True})

    def search_ended(self, last: Citizen) -> None:
        """Finish, since the only local search is the final polish."""
        reason = last.reason or CUT_SHORT
        self.finish(CUT_SHORT if reason.status is Status.BUDGET and self.budget_left else reason)
