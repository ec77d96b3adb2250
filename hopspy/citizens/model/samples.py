"""The evaluated points that a model may use. Their number is bounded, and so is its cost."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from hopspy.citizens.model.frame import Frame
from hopspy.problem.points import Array, Point, Vector

_HUGE = 1e100
_FULL_DIGITS = 10
_MOST_FITTED = 100  # for few variables; the cost of a fit grows with its cube


def values_of(point: Point) -> Array:
    """A point's f, equalities and inequalities in one row, kept clear of overflow."""
    row = np.array((point.f, *point.equalities, *point.inequalities))
    if (huge := np.abs(row) > _HUGE).any():  # a logarithm keeps their order, which a cap would not
        sizes = np.minimum(np.abs(row[huge]), 1e308) / _HUGE
        row[huge] = np.sign(row[huge]) * _HUGE * (1 + np.log(sizes))
    return row


class Samples:
    """Points with values, as rows of `x` and of `values`; and the points that failed."""

    def __init__(self, size: int) -> None:
        self._most = max(_MOST_FITTED, 5 * size // 2)
        self.points: list[Point] = []
        self._rows: dict[Vector, int] = {}
        self.x = np.zeros((0, size))
        self.values = np.zeros((0, 0))
        self.eligible = np.zeros(0, dtype=bool)  # to be the centre
        self.failures = np.zeros((0, size))
        self._digits = 0  # the most significant digits that any f has had

    def add(self, points: Iterable[Point], eligible: Callable[[Point], bool]) -> None:
        """Take in evaluated points; one that is here already may only become eligible."""
        new: dict[Vector, tuple[Point, bool]] = {}
        for point in points:
            if point.f == math.inf:
                self.failures = np.vstack([self.failures, point.x])
            elif point.x in self._rows:
                self.eligible[self._rows[point.x]] |= eligible(point)
            elif point.x not in new or eligible(point):
                new[point.x] = point, eligible(point)
        if new:
            self._append(list(new.values()))

    def _append(self, entries: list[tuple[Point, bool]]) -> None:
        rows = [values_of(point) for point, _ in entries]
        if not self.points:
            self.values = np.zeros((0, len(rows[0])))
        fitting = [
            (*entry, row) for entry, row in zip(entries, rows) if len(row) == self.values.shape[1]
        ]
        if not fitting:
            return
        points, flags, values = zip(*fitting)
        for point in points:
            self._rows[point.x] = len(self.points)
            self.points.append(point)
            if self._digits < _FULL_DIGITS:
                mantissa = f"{abs(point.f):.{_FULL_DIGITS}e}".partition("e")[0]
                self._digits = max(self._digits, len(mantissa.rstrip("0")) - 1)
        self.x = np.concatenate([self.x, [point.x for point in points]])
        self.values = np.concatenate([self.values, values])
        self.eligible = np.concatenate([self.eligible, flags])

    def quantum(self, f: float) -> float:
        """The last digit's worth, if the evaluator seems to print only a few; else 0."""
        if not 3 <= self._digits < _FULL_DIGITS or not f:
            return 0.0
        return float(10.0 ** (math.floor(math.log10(abs(f))) - self._digits + 1))

    def choose(self, steps: Array, centre: int) -> Array:
        """The rows to fit to: the centre, the latest if they are near, and the nearest.

        They are half as many again as a quadratic has coefficients, so that noise shows.
        """
        size = steps.shape[1]
        squares = (steps**2).sum(axis=1)
        latest = squares[-1 - size :]
        latest[latest < 9] = 0.0
        squares[centre] = -1.0
        count = min(self._most, 3 * (size + 1) * (size + 2) // 4 + 6)
        return np.argsort(squares, kind="stable")[:count]

    def keep(self, rows: Array) -> None:
        """Forget the other points."""
        self.points = [self.points[row] for row in rows]
        self._rows = {point.x: row for row, point in enumerate(self.points)}
        self.x, self.values, self.eligible = self.x[rows], self.values[rows], self.eligible[rows]

    def forget_far(self, frame: Frame, centre: Array) -> None:
        """When there are too many points, keep the nearest."""

        def nearest(x: Array) -> Array:
            squares = (frame.coordinates(x - centre) ** 2).sum(axis=1)
            return np.sort(np.argsort(squares)[: 2 * self._most])

        if len(self.x) > 3 * self._most:
            self.keep(nearest(self.x))
        if len(self.failures) > 3 * self._most:
            self.failures = self.failures[nearest(self.failures)]
