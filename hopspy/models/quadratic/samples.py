"""The evaluated points that a model may use. Their number is bounded, and so is its cost."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.residuals import Basis
from hopspy.problem.constraint_sizes import ConstraintSizes
from hopspy.problem.noise import FULL_DIGITS, digits_of
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.sentinels import least_sentinel
from hopspy.space.coordinates import Coordinates
from hopspy.vectors import Array, Vector

DIFFERENCE = object()  # the note of a point so close to another that it would only crowd a fit
_HUGE = 1e100  # whose square does not overflow
_FINE_DIGITS = 5  # printed digits that are enough for differences
_TELLING = 8  # values of a vector, whose digits are counted
_MOST_FITTED = 100  # for few variables; the cost of a fit grows with its cube
_MOST_AXES = 2  # times that, in the basis of the residuals, before it is begun anew
_RECENT_REACH = 3.0  # radii, within which the latest points are fitted before nearer ones


def values_of(point: Point) -> Array:
    """A point's f, equalities and inequalities in one row, kept clear of overflow."""
    row = np.array((point.f, *point.equalities, *point.inequalities))
    if (huge := np.abs(row) > _HUGE).any():  # a logarithm keeps their order, which a cap would not
        sizes = np.minimum(np.abs(row[huge]), 1e308) / _HUGE
        row[huge] = np.sign(row[huge]) * _HUGE * (1 + np.log(sizes))
    return row


class Samples:
    """Points with values, as rows of `x` and of `values`; and the points that failed.

    `x` is in search coordinates. A row whose f is a sentinel counts as a failure too, for as long
    as the other values make it look like one.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        constraints: ConstraintSizes,
        composite: Problem | None = None,
    ) -> None:
        """With a `composite` problem, each point's residuals and pieces are kept too."""
        self.coordinates = coordinates
        self._composite = composite
        self.is_composite = False
        self.is_fit = composite is not None and composite.goal.is_fit
        self._basis: Basis | None = None  # of the residuals, if they are many
        self._beneath: dict[Point, tuple[Array, list[Array]]] = {}
        self._constraints = constraints
        size, self._encode = coordinates.region.size, coordinates.encode
        self._most = max(_MOST_FITTED, 5 * size // 2)
        self.points: list[Point] = []
        self._rows: dict[Vector, int] = {}
        self.x = np.zeros((0, size))
        self._values = np.zeros((0, 0))
        self._eligible = np.zeros(0, dtype=bool)
        self._least_sentinel = math.inf
        self._failures = np.zeros((0, size))
        self._digits = 0  # the most significant digits that any f has had
        self._printed_digits = 0  # the same for the responses, of which f may be an expression

    def add(self, points: Iterable[Point], eligible: Callable[[Point], bool]) -> None:
        """Take in evaluated points; one that is here already may only become eligible."""
        new: dict[Vector, tuple[Point, bool]] = {}
        for point in points:
            if point.note is DIFFERENCE:
                continue
            if point.f == math.inf:
                self._failures = np.vstack([self._failures, self._encode(point.x)])
            elif point.x in self._rows:
                self._eligible[self._rows[point.x]] |= eligible(point)
            elif point.x not in new or eligible(point):
                new[point.x] = point, eligible(point)
        if new:
            self._append(list(new.values()))

    def _append(self, entries: list[tuple[Point, bool]]) -> None:
        rows = [values_of(point) for point, _ in entries]
        if not self.points:
            problem = self._composite
            self.is_composite = bool(problem and problem.goal.is_composite(entries[0][0]))
            self._values = np.zeros((0, len(rows[0])))
        width = self._values.shape[1]
        fitting = [(*entry, row) for entry, row in zip(entries, rows) if len(row) == width]
        if not fitting:
            return
        points, flags, values = zip(*fitting)
        for point in points:
            self._rows[point.x] = len(self.points)
            self.points.append(point)
            if self._digits < FULL_DIGITS:
                self._digits = max(self._digits, digits_of(point.f))
            if self._printed_digits < FULL_DIGITS:
                responses = (point.outcome.named or {"f": point.f}).values()
                printed = [each for value in responses for each in np.ravel(value)[:_TELLING]]
                self._printed_digits = max([self._printed_digits, *map(digits_of, printed)])
        self.x = np.concatenate([self.x, self._encode(np.array([point.x for point in points]))])
        self._values = np.concatenate([self._values, values])
        self._eligible = np.concatenate([self._eligible, flags])
        self._least_sentinel = least_sentinel(self._values[:, 0], self.x.shape[1])

    @property
    def values(self) -> Array:
        """A row (f, equalities, inequalities) for each point."""
        return self._without_implied(self._values)

    def _parts(self, row: int) -> tuple[Array, list[Array]]:
        point, problem = self.points[row], self._composite
        assert problem is not None
        if point not in self._beneath:
            residuals = problem.goal.criterion.squared_terms(point.score)
            if len(residuals) > self._most:
                self._basis = self._basis or Basis(len(residuals))
                residuals = self._basis.coordinates(residuals)
            self._beneath[point] = residuals, problem.goal.source.pieces(point)
        return self._beneath[point]

    def residuals(self, rows: Array) -> Array:
        """The residuals of a fit, shape (rows, p); if they are many, in fewer coordinates."""
        if self._basis and self._basis.size > _MOST_AXES * self._most:
            self._basis, self._beneath = None, {}
        found = [self._parts(row)[0] for row in rows]
        residuals = np.zeros((len(found), max(map(len, found))))
        for row, each in zip(residuals, found):
            row[: len(each)] = each
        return residuals

    def pieces(self, rows: Array) -> list[Array]:
        """For the objective and each constraint, its pieces, shape (rows, pieces).

        Pieces that differ in number from point to point cannot be followed, and count as one.
        """
        whole = list(self.values[rows].T[:, :, None])
        for k, each in enumerate(zip(*(self._parts(row)[1] for row in rows))):
            if len({len(part) for part in each}) == 1 and len(each[0]) > 1:
                whole[k] = np.clip(each, -_HUGE, _HUGE)
        return whole

    def index(self, point: Point) -> int:
        """A point's row; -1 if it has none."""
        return self._rows.get(point.x, -1)

    def row_of(self, point: Point) -> Array:
        """The row (f, equalities, inequalities) of any point."""
        return self._without_implied(values_of(point))

    def _without_implied(self, values: Array) -> Array:
        """The values with 0 for implied constraints, whose rounding error would bar the way."""
        if not self._constraints.implied:
            return values
        is_implied = np.isin(np.arange(values.shape[-1]) - 1, self._constraints.implied)
        return np.where(is_implied, 0.0, values)

    @property
    def is_ordinary(self) -> Array:
        """For each row, whether its f is no sentinel."""
        return np.asarray(self._values[:, :1].ravel() < self._least_sentinel)

    @property
    def eligible(self) -> Array:
        """For each row, whether it may be the centre."""
        ordinary = self._eligible & self.is_ordinary
        return ordinary if ordinary.any() else self._eligible

    def retire(self, rows: Array) -> None:
        """Bar some rows from becoming the centre."""
        self._eligible[rows] = False

    @property
    def failures(self) -> Array:
        """The coordinates of the points that failed or gave a sentinel, as rows."""
        return np.vstack([self._failures, self.x[~self.is_ordinary]])

    def has_failed(self, point: Point) -> bool:
        """Whether a point has no value, or a sentinel."""
        return point.f == math.inf or bool(values_of(point)[0] >= self._least_sentinel)

    def quantum(self, f: float) -> float:
        """The last digit's worth, if the evaluator seems to print only a few; else 0."""
        if not 3 <= self._digits < FULL_DIGITS or not f:
            return 0.0
        return float(10.0 ** (math.floor(math.log10(abs(f))) - self._digits + 1))

    @property
    def print_error(self) -> float:
        """The relative error that printing has left in the values, if they are still fine."""
        is_fine = _FINE_DIGITS <= self._printed_digits < FULL_DIGITS
        return 10.0 ** (1 - self._printed_digits) if is_fine else 0.0

    def choose(self, steps: Array, centre: int) -> Array:
        """The rows to fit to: the centre, the latest if they are near, and the nearest.

        They are half as many again as a quadratic has coefficients, so that noise shows.
        """
        size = steps.shape[1]
        squares = (steps**2).sum(axis=1)
        latest = squares[-1 - size :]
        latest[latest < _RECENT_REACH**2] = 0.0
        squares[~self.is_ordinary] = np.inf
        squares[centre] = -1.0
        count = min(self._most, 3 * (size + 1) * (size + 2) // 4 + 6, int((squares < np.inf).sum()))
        return np.argsort(squares, kind="stable")[:count]

    def keep(self, rows: Array) -> None:
        """Forget the other points."""
        self.points = [self.points[row] for row in rows]
        self._rows = {point.x: row for row, point in enumerate(self.points)}
        self._beneath = {p: parts for p, parts in self._beneath.items() if p.x in self._rows}
        self.x, self._values = self.x[rows], self._values[rows]
        self._eligible = self._eligible[rows]

    def forget_far(self, frame: Ellipsoid, centre: Array) -> None:
        """When there are too many points, keep the nearest."""

        def nearest(x: Array) -> Array:
            squares = (frame.coordinates(x - centre) ** 2).sum(axis=1)
            return np.sort(np.argsort(squares)[: 2 * self._most])

        if len(self.x) > 3 * self._most:
            self.keep(nearest(self.x))
        if len(self._failures) > 3 * self._most:
            self._failures = self._failures[nearest(self._failures)]
