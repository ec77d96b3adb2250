"""Nearest-better clustering, which chooses the starts of local searches.

For m sampled points in a unit cube of d dimensions, `places` is (m, d) and `values` is (m,). `gaps`
(m,) is each point's distance to the nearest better one. The class has the source.
"""

import math

import numpy as np

from hopspy.problem.point import Point
from hopspy.vectors import Array

_LEAST_GAP = 0.25  # of the spacing of an even sample; a start needs a wider gap
_SHORTEST_STEP = 0.01  # with which a search starts, as a share of the cube
_CAPACITY = 2000  # points, to bound the cost of adding one


class NearestBetterClustering:
    """Sampled points, each with the distance to the nearest better one.

    A good point that is far from any better one probably lies in a basin of its own (Preuss,
    "Niching the CMA-ES via nearest-better clustering", GECCO 2010).
    """

    def __init__(self, size: int) -> None:
        self._points: list[Point | None] = []  # None for one that is not to be started from
        self._tested: set[Point] = set()
        self._places = np.zeros((0, size))
        self._values = np.zeros(0)
        self._gaps = np.zeros(0)
        self._ends = np.zeros((0, size))
        self.end_values = np.zeros(0)  # at which searches have ended

    def add(self, point: Point | None, place: Array, value: float) -> None:
        """Add a point to the sample, and update the gaps."""
        if value == math.inf:
            return
        distances = np.linalg.norm(self._places - place, axis=1)
        better = self._values <= value
        self._gaps = np.where(better, self._gaps, np.minimum(self._gaps, distances))
        self._gaps = np.append(self._gaps, distances[better].min(initial=math.inf))
        self._places = np.vstack([self._places, place])
        self._values = np.append(self._values, value)
        self._points.append(point)
        if len(self._points) > _CAPACITY:  # forget the worse half, so that the cost stays bounded
            keep = np.argsort(self._values)[: _CAPACITY // 2]
            self._points = [self._points[row] for row in keep]
            self._places, self._values = self._places[keep], self._values[keep]
            self._gaps = self._gaps[keep]

    def next_start(self) -> Point | None:
        """The unsearched point that best combines a low value with a wide gap."""
        count, size = self._places.shape
        unused = np.array([point is not None for point in self._points], dtype=bool)
        unused &= self._gaps > _LEAST_GAP * max(count, 1) ** (-1 / size)
        if not unused.any():
            return None
        ranks = np.argsort(np.argsort(self._values)) + 2
        promise = np.minimum(self._gaps, 1.0) ** 0.5 / ranks
        return self._points[int(np.argmax(np.where(unused, promise, -1.0)))]

    def take_halfway(self, start: Point) -> Array | None:
        """The midpoint between a start and the nearest better point; only once for each start."""
        row = self._points.index(start)
        place, better = self._places[row], self._places[self._values < self._values[row]]
        if start in self._tested or not len(better):
            return None
        self._tested.add(start)
        return np.asarray((place + better[np.argmin(np.linalg.norm(better - place, axis=1))]) / 2)

    def rule_out(self, start: Point) -> None:
        """Start no search from this point."""
        self._points = [None if point is start else point for point in self._points]

    def begin_search(self, start: Point, place: Array, longest: float) -> float:
        """Note a search's start, and return a first step that suits the spacing there."""
        self.rule_out(start)
        distances = np.sort(np.linalg.norm(self._places - place, axis=1))
        spacing = distances[min(len(place), len(distances) - 1)] / math.sqrt(len(place))
        return float(np.clip(0.5 * spacing, _SHORTEST_STEP, longest))

    def end_search(self, place: Array, value: float) -> None:
        """Note where a search has ended."""
        self.add(None, place, value)
        self._ends = np.vstack([self._ends, place])
        self.end_values = np.append(self.end_values, value)

    def is_near_better_end(self, place: Array, value: float, radius: float) -> bool:
        """Whether an earlier search ended close by, and no higher."""
        near = np.linalg.norm(self._ends - place, axis=1) < radius
        return bool((near & (self.end_values <= value)).any())
