"""The acquisition optimizer: a few generations of an evolution, in which every candidate survives.

An acquisition is cheap for many points at once, has many peaks, and may have integers and
categories among its variables, so no gradient is used. Candidates are rows x of shape (k, n). Each
search supplies the first ones, and the mutations that suit its variables.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from hopspy.vectors import Array, Vector


class Candidates(NamedTuple):
    """k points, with the acquisition's values."""

    x: Array  # (k, n)
    scores: Array  # (k,): the acquisition, which is to be large
    details: tuple[Array, ...] = ()  # whatever else a search keeps, with a row for each

    def only(self, rows: Array) -> "Candidates":
        """The candidates in some of the rows."""
        details = tuple(each[rows] for each in self.details)
        return Candidates(self.x[rows], self.scores[rows], details)

    def best(self, count: int | None = None) -> "Candidates":
        """The best `count` candidates, or all, with the highest score first."""
        return self.only(np.argsort(-self.scores, kind="stable")[:count])


def maximize(
    acquisition: Callable[[Array], Candidates],
    first: Array,
    offspring: Callable[[Candidates, int], Array],
    generations: int,
    known: Iterable[Vector] = (),
) -> Candidates:
    """Score the `first` points, and then each generation's `offspring` of all candidates so far.

    No point is scored twice, and none that is `known`, so there may be no candidates at all.
    """
    found, seen = Candidates(first[:0], np.zeros(0)), set(known)
    for generation in range(-1, generations):
        x = first if generation < 0 else offspring(found, generation)
        new = []
        for row, point in enumerate(map(tuple, x.tolist())):
            if point not in seen:
                seen.add(point)
                new.append(row)
        if new:
            scored = acquisition(np.ascontiguousarray(x[new]))
            parts = [found, scored] if len(found.x) else [scored]
            x, scores, *details = map(np.concatenate, zip(*((*p[:2], *p.details) for p in parts)))
            found = Candidates(x, scores, tuple(details))
        if not len(found.x):
            break
    return found


def step_lengths(ends: tuple[float, float], count: int, random: np.random.Generator) -> Array:
    """Lengths of shape (count, 1) between two ends, with uniform logarithms."""
    return np.asarray(ends[0] * (ends[1] / ends[0]) ** random.random((count, 1)))


def mutated_coordinates(shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """A mask of shape (count, size). Each row has at least one coordinate, and most have few."""
    count, size = shape
    mask = random.random(shape) < random.random((count, 1)) ** 2
    return np.asarray(mask | (np.arange(size) == random.integers(max(1, size), size=(count, 1))))
