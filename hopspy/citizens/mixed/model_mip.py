"""The search of `auto` over the integer variables, with models to try fewer assignments.

Symbols are as in lattice.py. The models are fitted to `steps` (m, q) from the centre, and to
`values` (m, k): f, the equalities and the inequalities.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hopspy.citizens.local.trust_region.model import Model
from hopspy.citizens.mixed.lattice import Lattice, offsets
from hopspy.citizens.mixed.mip import Mip
from hopspy.citizens.supervised import Supervised
from hopspy.models.quadratic.interpolation import Hyperparameters, fit
from hopspy.models.quadratic.samples import values_of
from hopspy.models.quadratic.subproblem import shortfalls
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array, Vector

# The constants, found by experiment.
_RADIUS = 2.0  # in steps of a variable: the unit in which the models are fitted
_MOST_FITTED = 40  # the nearest assignments, to which the models are fitted
_TRIES = 12  # predicted assignments for each variable, round one centre
_MOST_CANDIDATES = 5000  # at which the models are evaluated
_SPARE_CHECKS = 2  # pruning waits for q and this many checked predictions
_DOUBT = 2.0  # and needs a predicted loss of this many times their largest error


class ModelMip(Mip, Supervised):
    """GSS-MIP's search over assignments, with models for the continuous variables."""

    title = "Model-MIP"
    abilities = replace(Mip.abilities, mixed=True)

    def new_lattice(self, only_integers: bool) -> Lattice:
        """Create a pruning lattice search; with only integers, one that models all known points."""
        if not only_integers:
            return PruningLattice(self.problem)
        return ModelledLattice(self.problem, self.start, self.context.host.known_points())

    def search_options(self, problem: Problem, tolerance: float) -> tuple[str, dict[str, Any]]:
        """The model search, with a short first step since it starts at a neighbour's solution."""
        options = {"Step Tolerance": tolerance, "Initial Step": 0.1, "Use Idle Workers": False}
        return "model", self.child_options(Model) | options


class PruningLattice(Lattice):
    """Passes over assignments predicted to lose by far more than predictions have erred."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._errors: deque[float] = deque(maxlen=len(self._integers) + _SPARE_CHECKS)

    def _rise(self, assignment: Vector) -> float:
        return float(self._predictions(self.centre or (), np.array([assignment]))[0]) * 2

    def record(self, assignment: Vector, point: Point | None) -> None:
        """Record a result, and the error of the prediction for it if it is feasible."""
        centre, is_feasible = self.points.get(self.centre or ()), self._problem.is_feasible
        if centre and point and is_feasible(centre) and is_feasible(point):
            self._errors.append(abs(point.f - centre.f - self._rise(assignment)))
        super().record(assignment, point)

    def next_assignment(self) -> Vector | None:
        """The next untried assignment that is not predicted to lose clearly."""
        is_checked = len(self._errors) == self._errors.maxlen
        doubt = _DOUBT * max(self._errors) if is_checked else np.inf
        while (assignment := super().next_assignment()) and self._rise(assignment) > doubt:
            self._tried.remove(assignment)  # another centre may judge it otherwise
        return assignment


class ModelledLattice(PruningLattice):
    """A lattice search that first tries the best assignments by models of f and the constraints.

    Along a narrow valley or a constraint, few whole points lie close enough to gain, and they may
    be many steps apart. So the models are evaluated at thousands of assignments round the centre. A
    positive objective may be a norm, whose square is the smooth one; every other try takes it so.
    """

    def __init__(self, problem: Problem, start: Vector, known: Sequence[Point]) -> None:
        super().__init__(problem)
        self._coordinates = problem.space.coordinates(start)
        self._start = np.array(start)
        self._hyperparameters = Hyperparameters()
        self._squares = False
        fixed = np.flatnonzero(problem.lower == problem.upper)
        here = (p for p in known if p.f < np.inf and all(p.x[i] == start[i] for i in fixed))
        self._known = {self.assignment(point.x): point for point in here}

    def _round(self, centre: Vector, before: Vector | None) -> Iterator[Vector]:
        candidates = self._plausible(centre + offsets(len(centre))[:_MOST_CANDIDATES])
        for _ in range(_TRIES * len(centre)):
            self._squares = not self._squares
            ranked = (tuple(each.tolist()) for each in self._ranked(centre, candidates))
            fresh = (a for a in ranked if a not in self._tried and a not in self._known)
            if (likeliest := next(fresh, None)) is None:
                break
            yield likeliest
        yield from super()._round(centre, before)

    def _places(self, assignments: Array) -> Array:
        x = np.tile(self._start, (len(assignments), 1))
        x[:, self._integers] = assignments
        return x

    def _steps(self, centre: Vector, assignments: Array) -> Array:
        z = self._coordinates.encode(self._places(np.vstack([centre, assignments])))
        steps = (z[1:] - z[0]) / self._coordinates.whole_steps(z[0])
        return np.asarray(steps[:, self._integers] / _RADIUS)

    def _ranked(self, centre: Vector, candidates: Array) -> Array:
        """The candidates sorted by their predicted violation, and then by their predicted f."""
        points, conditions = self._known | self.points, self._problem.space.conditions
        if centre not in points or len(points) <= 2 * len(centre) or not len(candidates):
            return candidates[:0]
        if conditions:
            candidates = candidates[conditions.hold(self._places(candidates))]
        steps = self._steps(centre, np.array(list(points)))
        rows = np.argsort((steps**2).sum(axis=1), kind="stable")[:_MOST_FITTED]
        values = np.array(list(map(values_of, points.values())))
        if self._squares and (values[:, 0] > 0).all():
            values[:, 0] **= 2
        with np.errstate(all="ignore"):
            fitted = fit(steps[rows], values[rows], self._hyperparameters)
        if fitted is None:
            return candidates[:0]
        self._hyperparameters = fitted.hyperparameters
        predicted = fitted.models.at_each(self._steps(centre, candidates))
        margins = predicted[:, 1:] / self._problem.tolerances.units(values.shape[1] - 1)
        violations = np.abs(shortfalls(margins, len(points[centre].equalities))).sum(axis=1)
        return candidates[np.lexsort((predicted[:, 0], violations))]
