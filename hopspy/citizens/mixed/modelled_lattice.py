"""A lattice search that models f and the constraints, to try fewer assignments and better ones.

Symbols are as in lattice.py. `predicted` (m, k) has f, the equalities and the inequalities of m
candidates. An output's *doubt* is the largest of its latest errors of prediction. A candidate's
*odds* are by how many doubts it is predicted to lose, in f or in any constraint.
"""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from hopspy.citizens.local.core import natural_units
from hopspy.citizens.mixed.lattice import Lattice, offsets
from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.fit_model import model_of
from hopspy.models.quadratic.interpolation import Hyperparameters
from hopspy.models.quadratic.known import KnownFunctions
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.samples import Samples
from hopspy.models.quadratic.subproblem import shortfalls
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array, Vector

# The constants, found by experiment.
_WHOLE_STEPS, _SHARE = 2.0, 0.1  # the models' unit: of an integer, and of a real variable's size
_ROOM = 3.0  # such units by which the real variables may follow an assignment
_TRIES = 12  # predicted assignments for each variable, round one centre
_MOST_CANDIDATES = 4000  # at which the models are evaluated
_NEAR_IF_MIXED = 20  # or, with real variables, so many for each integer
_MOST_SOLVED = 6  # of those, for which the real variables are optimized on the models
_SPARE_CHECKS = 2  # nothing is passed over before q and this many predictions have been checked
# At which a candidate is still tried: any; and one a single step away, unless its cost is known.
_ODDS, _ODDS_BESIDE = 1.0, 3.0
_WORSE = 0.2  # the weight of an error if the search of the real variables has done worse
_CROWDED = 0.2  # of the models' unit; nearer points would only crowd out other assignments
_LEAST_DOUBT = 1e-6  # of an output's change within the models' unit


class ModelledLattice(Lattice):
    """Tries first the assignments with the best odds, and passes over those that clearly lose.

    Along a narrow valley or a constraint, few whole points lie close enough to gain, and they may
    be many steps apart. So the models are evaluated at thousands of assignments round the centre.
    """

    def __init__(self, problem: Problem, start: Vector) -> None:
        super().__init__(problem)
        self._coordinates = problem.space.coordinates(start)
        self._known = KnownFunctions(problem, self._coordinates)
        self._samples = Samples(self._coordinates, problem.tolerances.sizes, problem)
        self._has_reals = sum(problem.lower < problem.upper) > len(self._integers)
        self._knows_cost = problem.goal.source.knows_cost and not self._has_reals
        self._crowded = _CROWDED * _SHARE * natural_units(problem, start)
        self._crowded[self._integers] = 1e-9
        self._hyperparameters = Hyperparameters()
        self._fitted: tuple[LocalModel, Ellipsoid] | None = None  # until another result comes
        self._losers: set[Vector] = set()  # by those models
        self._expected: dict[Vector, Array] = {}
        self._errors: deque[Array] = deque(maxlen=len(self._integers) + _SPARE_CHECKS)

    def hear(self, points: Sequence[Point]) -> None:
        """Let the models learn from those points that lie in the problem."""
        fixed, bounds = (
            np.flatnonzero(self._problem.lower == self._problem.upper),
            self._problem.lower,
        )
        here = (point for point in points if all(point.x[i] == bounds[i] for i in fixed))
        for point in here:
            z, x = self._coordinates.encode(point.x), self._samples.x
            if not (self._has_reals and (np.abs(x - z) < self._crowded).all(axis=1).any()):
                self._samples.add([point], lambda _: True)

    def record(self, assignment: Vector, point: Point | None) -> None:
        """Record a result, and the errors of the prediction for it."""
        expected, self._fitted, self._losers = self._expected.pop(assignment, None), None, set()
        if point and expected is not None and not self._samples.has_failed(point):
            values = self._samples.row_of(point)
            if len(values) == len(expected):
                self._errors.append(self._error(point, values, expected))
        super().record(assignment, point)

    def _error(self, point: Point, values: Array, expected: Array) -> Array:
        """How far a prediction was off.

        A search of the real variables may have ended early or outside, and leaves slack where it
        likes. So only violations count, and a result that is worse than predicted counts little.
        """
        if not self._has_reals:
            return np.asarray(np.abs(values - expected))
        count = len(point.equalities)
        got, due = (np.append(y[0], np.abs(shortfalls(y[1:], count))) for y in (values, expected))
        got[0] = got[0] if self._problem.is_feasible(point) else due[0]
        return np.asarray(np.maximum(due - got, _WORSE * (got - due)))

    def next_assignment(self) -> Vector | None:
        """The next untried assignment that is not predicted to lose clearly."""
        while (assignment := super().next_assignment()) and self._fit():
            if assignment not in self._losers:
                (predicted,) = self._predicted_at(np.array([assignment]))
                if not self._clearly_loses(assignment, predicted):
                    self._expected[assignment] = predicted
                    break
                self._losers.add(assignment)
            self._tried.remove(assignment)  # another centre may judge it otherwise
        return assignment

    def _round(self, centre: Vector, before: Vector | None) -> Iterator[Vector]:
        most = _NEAR_IF_MIXED * len(centre) if self._has_reals else _MOST_CANDIDATES
        best = self.points.get(centre)
        if self._knows_cost and best and self._problem.is_feasible(best):
            candidates = self._plausible(centre + offsets(len(centre)))
            candidates = candidates[self._costs(best, candidates) < best.f][:most]
        else:
            candidates = self._plausible(centre + offsets(len(centre))[:most])
        for _ in range(_TRIES * len(centre)):
            if (likeliest := self._likeliest(candidates)) is None:
                break
            yield likeliest
        yield from super()._round(centre, before)

    def _fit(self) -> tuple[LocalModel, Ellipsoid] | None:
        """The models round the best point, with their frame; None if there are too few points."""
        centre, samples = self.points.get(self.centre or ()), self._samples
        if self._fitted or centre is None:
            return self._fitted
        samples.add([centre], lambda _: True)
        z, lengths = (
            self._coordinates.encode(centre.x),
            _SHARE * natural_units(self._problem, centre.x),
        )
        lengths[self._integers] = _WHOLE_STEPS * self._coordinates.whole_steps(z)[self._integers]
        frame = Ellipsoid(self._coordinates.region, lengths)
        samples.forget_far(frame, z)
        if (
            frame.size
            and len(samples.points) > frame.size + 1
            and (row := samples.index(centre)) >= 0
        ):
            view = model_of(samples, frame, row, self._known)
            if view.fit(self._hyperparameters):
                view.models.constants[:] = view.values[0]
                self._hyperparameters, self._fitted = view.hyperparameters, (view, frame)
        return self._fitted

    def _costs(self, point: Point, candidates: Array) -> Array:
        return self._problem.goal.source.known_costs(self._places(point, candidates))

    def _places(self, point: Point, candidates: Array) -> Array:
        x = np.tile(point.x, (len(candidates), 1))
        x[:, self._integers] = candidates
        return x

    def _predicted_at(self, candidates: Array, follows: bool = True) -> Array:
        """The outputs at some assignments. If it `follows`, the real variables are optimized."""
        assert self._fitted is not None
        view, frame = self._fitted
        places = self._coordinates.encode(self._places(view.point, candidates))
        steps = frame.coordinates(places - view.centre)
        for row, z in enumerate(places if self._has_reals and follows else ()):
            radius = float(np.linalg.norm(steps[row])) + _ROOM
            steps[row] = view.best_step(radius, {i: z[i] for i in self._integers}).u
        predicted = view.predicted_each(steps)
        if self._knows_cost:
            predicted[:, 0] = self._costs(view.point, candidates)
        return predicted

    def _odds(self, predicted: Array) -> Array:
        """The odds of each row, shape (m,). f counts only if the centre is feasible."""
        assert self._fitted is not None
        view, losses = self._fitted[0], -predicted
        doubts = np.max([_LEAST_DOUBT * view.models.sizes() + 1e-300, *self._errors], axis=0)
        equalities = slice(1, 1 + len(view.point.equalities))
        losses[:, equalities] = np.abs(losses[:, equalities])
        is_feasible = self._problem.is_feasible(view.point)
        losses[:, 0] = predicted[:, 0] - view.point.f if is_feasible else -np.inf
        return np.asarray((losses / doubts).max(axis=1))

    def _clearly_loses(self, assignment: Vector, predicted: Array) -> bool:
        centre = self.points[self.centre or ()]
        is_checked = len(self._errors) == self._errors.maxlen and self._problem.is_feasible(centre)
        steps = np.abs(np.subtract(assignment, self.centre or ())).max()
        longest = _ODDS if self._knows_cost else max(_ODDS, _ODDS_BESIDE / max(steps, 1))
        return is_checked and self._odds(predicted[None])[0] > longest

    def _likeliest(self, candidates: Array) -> Vector | None:
        """The untried candidate that is predicted to gain most, or else that has the best odds."""
        if (fitted := self._fit()) is None:
            return None
        view, seen = fitted[0], self._tried
        if not self._has_reals:
            seen = seen | {self.assignment(point.x) for point in self._samples.points}
            candidates = candidates[
                self._problem.space.conditions.hold(self._places(view.point, candidates))
            ]
        candidates = candidates[[each not in seen for each in map(tuple, candidates.tolist())]]
        if self._has_reals and len(candidates):
            candidates = self._by_lagrangian(view, candidates)[:_MOST_SOLVED]
        if not len(candidates):
            return None
        predicted = self._predicted_at(candidates)
        odds = self._odds(predicted)
        best = np.lexsort((predicted[:, 0], np.maximum(odds, _LEAST_DOUBT)))[0]
        likeliest = tuple(candidates[best].tolist())
        return None if self._clearly_loses(likeliest, predicted[best]) else likeliest

    def _by_lagrangian(self, view: LocalModel, candidates: Array) -> Array:
        """The candidates in the order of their Lagrangian, with the relaxed step's multipliers."""
        weights = np.append(1.0, -view.best_step(_ROOM).multipliers)
        return candidates[np.argsort(self._predicted_at(candidates, follows=False) @ weights)]
