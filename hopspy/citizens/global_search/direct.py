"""DIRECT: fills the cube evenly and, at the same time, more finely where values are low.

Jones, Perttunen and Stuckman, "Lipschitzian optimization without the Lipschitz constant", J. Optim.
Theory Appl. 79 (1993), with one side divided at a time (Jones, Encyclopedia of Optimization, 2001).

A box of the unit cube in d dimensions is its `centre` (d,) and its number of `cuts`, which fixes
its size. The paper's potentially optimal boxes are those that `_promising` chooses.
"""

import heapq
import itertools
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from hopspy.vectors import Array

_FINEST_LEVEL = 5  # below sides of 3**-5, a model search does better
_LEAST_GAIN = 0.01  # of the spread of the values, that dividing a box must be able to bring


class _Box(NamedTuple):
    value: float
    order: int
    centre: Array
    cuts: int  # how often it has been divided; the sides take turns


class Direct:
    """The boxes of DIRECT, in one heap by value for each number of cuts."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._boxes: dict[int, list[_Box]] = defaultdict(list)
        self._order = itertools.count()
        self._waiting: list[tuple[Array, Any]] = [(np.full(size, 0.5), 0)]
        self._highest = -math.inf

    def suggest(self, best: float, spread: float) -> tuple[Array, Any] | None:
        """A place to evaluate, and a note to hand back with its value."""
        if not self._waiting:
            for cuts in self._promising(best - _LEAST_GAIN * spread):
                self._divide(heapq.heappop(self._boxes[cuts]))
        return self._waiting.pop() if self._waiting else None

    def hear(self, place: Array, cuts: int, value: float) -> None:
        """Take in the value at a box's centre."""
        self._highest = max(self._highest, value) if value < math.inf else self._highest
        heapq.heappush(self._boxes[cuts], _Box(value, next(self._order), place, cuts))

    def _divide(self, box: _Box) -> None:
        level, axis = divmod(box.cuts, self._size)
        move = 3.0 ** -(level + 1) * (np.arange(self._size) == axis)
        self._waiting += [(box.centre + move, box.cuts + 1), (box.centre - move, box.cuts + 1)]
        self.hear(box.centre, box.cuts + 1, box.value)

    def _promising(self, goal: float) -> list[int]:
        """The sizes whose best box could hold the lowest value, for some Lipschitz constant."""
        sizes = sorted(cuts for cuts, boxes in self._boxes.items() if boxes)
        values = {cuts: min(self._boxes[cuts][0].value, max(self._highest, goal)) for cuts in sizes}
        chosen = sizes[:1]
        while chosen and (
            smaller := [cuts for cuts in sizes if chosen[-1] < cuts < _FINEST_LEVEL * self._size]
        ):
            last = chosen[-1]
            slopes = {
                cuts: (values[last] - values[cuts]) / (self._radius(last) - self._radius(cuts))
                for cuts in smaller
            }
            cuts = max(smaller, key=slopes.__getitem__)
            if slopes[cuts] <= 0 or values[cuts] - slopes[cuts] * self._radius(cuts) > goal:
                break
            chosen.append(cuts)
        return chosen

    def _radius(self, cuts: int) -> float:
        level, shorter = divmod(cuts, self._size)
        return float(3.0**-level * math.sqrt(self._size - shorter + shorter / 9))
