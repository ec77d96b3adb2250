"""Corrects the size of a variable whose first step has far too little effect, or far too much.

A start that is merely near 0 tells a wrong size, and one that is 0 leaves it to the bounds.

`changes` (2, k) holds the lesser and the greater change of each of k outputs, over a first step
each way along one variable. A variable's effect is its largest change as a share of the usual one,
which is that of the strongest first step.
"""

import math
from collections.abc import Generator

import numpy as np

from hopspy.citizens.local.core import SearchCore
from hopspy.citizens.tasks import Task, together
from hopspy.models.quadratic.samples import values_of
from hopspy.problem.point import Point
from hopspy.vectors import Array

# The constants, found by experiment.
_TOO_FAINT, _WANTED = 1e-3, 0.03  # a step with less effect is stretched, aiming at the second
_LEAST_USUAL = 1e-2  # the least change of f that counts as an effect of 1, as a share of f
_TOO_STRONG = 1e4  # times f, or the weakest change by a variable whose start tells its size
_LEAST_STRETCH, _MOST_STRETCH, _SHRINK_AFTER_FAILURE = 10.0, 1000.0, 0.03  # factors for one try
_BESIDE, _FINER = 3.0, 1e-3  # step tolerances over which an end is tested; then so much less
_MOST_REFINEMENTS = 2  # by that factor in a fit, whose peak may be seconds wide at a date's size
_MOST_TRIES = 6  # for each variable; a try costs two evaluations


class Sizing:
    """Measures each variable's effect round a centre with a value, and corrects the units."""

    def __init__(self, search: SearchCore, centre: Point, ends: dict[int, list[Point]]) -> None:
        """`ends` has the first steps along each variable that no linear equality ties."""
        self._search, self._centre, self._origin = search, centre, search.origin
        self._problem = problem = search.problem
        self._changes = {i: self._changes_at(points) for i, points in ends.items()}
        is_known = problem.space.sizes.is_stated | problem.space.sizes.is_log
        self._doubtful = [i for i in ends if not (is_known[i] or i in problem.space.integers)]

    def run(self) -> Task:
        """Shrink the steps that are too long, and then stretch those that still seem too short."""
        if not self._doubtful:
            return
        trusted = [each[0, 0] for i, each in self._changes.items() if self._origin[i]]
        weakest = min((each for each in trusted if 0 < each < math.inf), default=0.0)
        scale = max(abs(self._centre.f), weakest)
        is_bounded = self._problem.space.sizes.spans < np.inf
        from_bounds = [i for i in self._doubtful if is_bounded[i] and not self._origin[i]]
        yield from together(self._shrink(i, scale) for i in from_bounds if scale)
        changes = np.array(list(self._changes.values()))
        lesser, greater = np.where(changes < np.inf, changes, 0.0).max(axis=0)
        usual = np.where(lesser > 0, lesser, greater)  # a jump is seldom on both sides
        usual[0] = max(usual[0], _LEAST_USUAL * abs(self._centre.f))
        if self._problem.goal.is_fit:  # no step can gain more than f, however much another loses
            usual[0] = min(usual[0], self._centre.f)
        yield from together(self._stretch(i, usual) for i in self._doubtful)

    def _changes_at(self, ends: list[Point]) -> Array:
        """The lesser and the greater change of each output, shape (2, outputs); inf if all fail."""
        here = values_of(self._centre)
        rows = [values_of(end) for end in ends if end.f < math.inf and end is not self._centre]
        changes = [np.abs(row - here) for row in rows if len(row) == len(here)]
        if not changes:
            return np.full((2, len(here)), np.inf)
        return np.array([np.min(changes, axis=0), np.max(changes, axis=0)])

    def _try(self, i: int, size: float) -> Generator[None, None, Array]:
        move = self._search.settings["Initial Step"] * size * (np.arange(self._problem.size) == i)
        ends = yield from self._search.evaluate([self._origin + move, self._origin - move])
        return self._changes_at(ends)

    def _resize(self, i: int, size: float) -> None:
        self._search.units[i] = self._search.lengths[i] = size

    def _shrink(self, i: int, scale: float) -> Task:
        """Shorten a step that changes f out of all proportion, as if f rose with its 4th power."""
        for _ in range(_MOST_TRIES):
            if (change := self._changes[i][0, 0]) <= _TOO_STRONG * scale:
                return
            factor = (scale / change) ** 0.25 if change < math.inf else _SHRINK_AFTER_FAILURE
            self._resize(i, factor * self._search.units[i])
            self._changes[i] = yield from self._try(i, self._search.units[i])

    def _stretch(self, i: int, usual: Array) -> Task:
        """Lengthen a step until it has an effect, for as long as the effect grows with it."""
        size, effect = self._search.units[i], _effect(self._changes[i][1], usual)
        for _ in range(_MOST_TRIES):
            longest = self._longest(i, has_effect=effect > 0)
            if effect >= _TOO_FAINT or size * _LEAST_STRETCH > longest:
                return
            factor = min(_WANTED / effect if effect else math.inf, _MOST_STRETCH, longest / size)
            before, effect = effect, _effect((yield from self._try(i, size * factor))[1], usual)
            if effect < before * math.sqrt(factor):  # it levels off
                return
            size *= factor if effect < 1 / _WANTED else math.sqrt(factor)
            if effect:
                self._resize(i, size)

    def _longest(self, i: int, has_effect: bool) -> float:
        """The largest size to try: the range; or 1 for an unbounded variable with no effect yet."""
        if (span := float(self._problem.space.sizes.spans[i])) < math.inf:
            return span
        return math.inf if has_effect or self._problem.upper[i] < math.inf else 1.0


def _effect(change: Array, usual: Array) -> float:
    """The largest change of any output, as a share of its usual one."""
    return float(np.max(change[usual > 0] / usual[usual > 0], initial=0.0))


def shrink_steep(
    search: SearchCore, end: Point, known: list[Point], scale: float
) -> Generator[None, None, bool]:
    """Shrink the size of each variable that changes f greatly within the step tolerance.

    A narrow peak far from 0 is such a case. `scale` is that of f. Nothing is evaluated unless the
    `known` points beside the end differ greatly from it. Returns whether any size has changed.
    """
    space, encode = search.problem.space, search.coordinates.encode
    z, great = encode(end.x), math.sqrt(search.settings["Step Tolerance"]) * scale
    steps = search.resolution(z)
    unlike = [point.x for point in known if great < abs(point.f - end.f) < math.inf]
    if not (unlike and (np.abs(encode(np.array(unlike)) - z) <= _BESIDE * steps).all(axis=1).any()):
        return False
    is_doubtful = ~(search.is_sized | space.sizes.is_log) & (space.lower < space.upper)
    is_doubtful[list(space.integers)] = False
    before = search.is_sized.sum()

    def change_over(i: int, step: float) -> Generator[None, None, float]:
        move = step * (np.arange(len(z)) == i)
        ends = yield from search.evaluate([z + move, z - move])
        return max((abs(each.f - end.f) for each in ends if each.f < math.inf), default=0.0)

    def shrink(i: int) -> Task:
        step = _BESIDE * steps[i]
        change = yield from change_over(i, step)
        for _ in range(_MOST_REFINEMENTS if search.problem.goal.is_fit else 1):
            if change <= great:
                return
            # Noise and a jump are as large over a far shorter step, and a slope is not.
            fine = yield from change_over(i, _FINER * step)
            if 0 < fine < math.sqrt(_FINER) * change:
                share = min(scale / change, _FINER * scale / fine)
                search.units[i] = search.lengths[i] = step * share
                search.is_sized[i] = True
                return
            step, change = _FINER * step, fine

    yield from together(map(shrink, np.flatnonzero(is_doubtful).tolist()))
    return bool(search.is_sized.sum() > before)
