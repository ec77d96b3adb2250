"""Chooses which assignment of the integer variables to try next.

An assignment is a tuple of the q free integers, and `candidates` (m, q) holds several. Each is
valued by the best point found with it. Predictions come from a weighted least-squares quadratic.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array, Vector

_MOST_OFFSETS = 20_000  # candidate moves round one centre, to bound the time and memory
_RUNNERS_UP = 3  # next best assignments whose neighbours are tried before giving up
_MOST_MODELLED = 12  # beyond this many variables the model has no cross terms


@cache
def offsets(size: int) -> Array:
    """Whole non-zero vectors in order of their L1 length, as many as are affordable."""
    most = max(2 * size, min(_MOST_OFFSETS, 40 * _MOST_OFFSETS // size))
    ordered = itertools.chain.from_iterable(_shell(size, radius) for radius in range(1, 100))
    return np.array(list(itertools.islice(ordered, most)))


def _shell(size: int, radius: int) -> Iterator[Array]:
    for axes in itertools.combinations_with_replacement(range(size), radius):
        lengths = np.bincount(axes, minlength=size).astype(float)
        used = np.flatnonzero(lengths)
        for signs in itertools.product((1, -1), repeat=len(used)):
            offset = lengths.copy()
            offset[used] *= signs
            yield offset


def _quadratic_terms(steps: Array) -> Array:
    size = steps.shape[1]
    first, second = np.triu_indices(size) if size <= _MOST_MODELLED else np.diag_indices(size)
    return np.hstack([np.ones((len(steps), 1)), steps, steps[:, first] * steps[:, second]])


class Lattice:
    """A local search over assignments, each valued by the best point found with it.

    Round the best assignment it tries the last successful move at twice the length, then its
    nearest feasible neighbours, then farther ones for which a quadratic fitted to the values
    predicts a gain. Those last find the way along valleys that no short move follows.
    Before it gives up, it tries the neighbours of the next best assignments.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._integers = list(problem.space.free_integers)
        size = len(self._integers)
        self._neighbour_count = min(2 * size * size, 6 * size + 8)
        self.points: dict[Vector, Point] = {}
        self._tried: set[Vector] = set()
        self._impossible: set[Vector] = set()
        self.centre: Vector | None = None
        self._moves: Iterator[Vector] = iter(())
        self._reconsidered: Vector | None = None

    def assignment(self, x: Vector) -> Vector:
        """The integer part of a point."""
        return tuple(x[i] for i in self._integers)

    def begin_at(self, assignment: Vector) -> None:
        """Name the first assignment to try."""
        self.centre = assignment
        self._moves = itertools.chain([assignment], self._round(assignment, None))

    def record(self, assignment: Vector, point: Point | None) -> None:
        """Record the best point found with an assignment, or None, and move there if it leads."""
        if point is None or point.f == math.inf:
            return
        best = self.points.get(self.centre or ())
        self.points[assignment] = point
        if best is None or self._problem.rank(point) < self._problem.rank(best):
            if assignment != self.centre:
                self._moves = self._round(assignment, self.centre)
            self.centre = assignment

    def rule_out(self, assignment: Vector) -> None:
        """Hear that no point with this assignment keeps the linear constraints."""
        self._impossible.add(assignment)

    def next_assignment(self) -> Vector | None:
        """The next untried assignment; None if there is none worth trying for now."""
        assignment = next((move for move in self._moves if move not in self._tried), None)
        if assignment is not None:
            self._tried.add(assignment)
        return assignment

    def reconsider(self) -> None:
        """Go round the centre again, with the values that came after its moves were chosen."""
        if self.centre is not None and self.centre != self._reconsidered:
            self._reconsidered = self.centre
            self._moves = self._round(self.centre, None)

    def _round(self, centre: Vector, before: Vector | None) -> Iterator[Vector]:
        """The assignments to try round a centre, in the order that the class describes."""
        candidates = self._plausible(centre + offsets(len(centre)))
        if before is not None:
            onward = np.array([3 * np.array(centre) - 2 * np.array(before)])
            yield from map(tuple, self._plausible(onward).tolist())
        yield from self._predicted(centre, candidates, tries=1)
        yield from self._neighbours(centre, candidates, self._neighbour_count)
        yield from self._predicted(centre, candidates, tries=2 * len(centre) + 2)
        expanded = {centre}
        for _ in range(_RUNNERS_UP):
            ranks = {z: self._problem.rank(p) for z, p in self.points.items() if z not in expanded}
            if ranks:
                expanded.add(runner_up := min(ranks, key=ranks.__getitem__))
                near = self._plausible(runner_up + offsets(len(centre)))
                yield from self._neighbours(runner_up, near, self._neighbour_count // 2)

    def _neighbours(self, centre: Vector, candidates: Array, count: int) -> Iterator[Vector]:
        """The nearest feasible assignments, by distance and then by predicted value."""
        nearest = candidates[: 50 * count]
        lengths = np.abs(nearest - centre).sum(axis=1)
        found = 0
        for length in np.unique(lengths):
            shell = nearest[lengths == length]
            for index in np.argsort(self._predictions(centre, shell), kind="stable"):
                neighbour = tuple(shell[index].tolist())
                yield neighbour
                found += neighbour not in self._impossible
                if found >= count:
                    return

    def _predicted(self, centre: Vector, candidates: Array, tries: int) -> Iterator[Vector]:
        for _ in range(tries if len(self.points) > 2 * len(centre) else 0):
            gains = self._predictions(centre, candidates)
            for index in np.argsort(gains)[: min(1000, int(np.sum(gains < 0)))]:
                candidate = tuple(candidates[index].tolist())
                if candidate not in self._tried:
                    yield candidate
                    if candidate not in self._impossible:
                        break

    def _predictions(self, centre: Vector, candidates: Array) -> Array:
        """The change in f from the centre, by a least-squares quadratic weighted towards it."""
        feasible = {z: p.f for z, p in self.points.items() if self._problem.is_feasible(p)}
        if centre not in feasible or not len(candidates):
            return np.zeros(len(candidates))
        steps = np.array(list(feasible)) - centre
        values = np.array(list(feasible.values()))
        changes = np.clip(values / 2 - feasible[centre] / 2, -1e100, 1e100)
        weights = 1 / (1 + (steps**2).sum(axis=1)) ** 1.5
        terms = _quadratic_terms(steps) * weights[:, None]
        model = np.linalg.lstsq(terms, changes * weights, rcond=None)[0]
        return np.asarray(_quadratic_terms(candidates - centre) @ model - model[0])

    def _plausible(self, candidates: Array) -> Array:
        """The candidates within the bounds for which each linear row, taken alone, could hold."""
        region, integers = self._problem.space.region, self._integers
        lower, upper = region.lower, region.upper
        inside = (candidates >= lower[integers]) & (candidates <= upper[integers])
        candidates = candidates[inside.all(axis=1)]
        for rows in (region.inequalities, region.equalities):
            for row, low, high in zip(*rows):
                rest = [i for i in np.flatnonzero(row) if i not in integers]
                ends = row[rest] * np.array([lower[rest], upper[rest]])
                value = candidates @ row[integers]
                give = 1e-9 * (1 + np.abs(value))
                reaches_low = value + ends.max(axis=0).sum() >= low - give
                reaches_high = value + ends.min(axis=0).sum() <= high + give
                candidates = candidates[reaches_low & reaches_high]
        return candidates
