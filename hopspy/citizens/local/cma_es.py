"""CMA-ES as a citizen, which `auto` and `global` use for jumps, ripples and failing corners.

A sample is centre + axes @ z in search coordinates, with `axes` (n, d) and z (d,) standard normal.
The distribution's update and its sources are in hopspy.models.
"""

import math
from collections import deque
from collections.abc import Generator

import numpy as np

from hopspy.citizens.local.search import GeneratorSearch
from hopspy.citizens.reasons import CONVERGED, Reason, stalled
from hopspy.citizens.supervised import Standing
from hopspy.models.cma_es import SearchDistribution
from hopspy.problem.point import Point
from hopspy.vectors import Array

MOST_FOR_CMA_ES = 100  # variables; with more, a covariance takes too long to learn
_MOST_DRAWS = 20  # in a row that give known points; the variables then allow no finer samples
# Of the spread, credited to a turn while samples are too wide to win; by experiment.
_EXPECTED_GAIN = 0.1
_FLAT = stalled("Its samples no longer differ")


class CmaEs(GeneratorSearch):
    """Asynchronous CMA-ES. Only the ranking of the values counts, so f may be discontinuous."""

    title = "CMA-ES"
    takes_turns = True
    _best_f, _spread = -math.inf, math.inf  # see Standing

    @property
    def extents(self) -> Array:
        """The standard deviation of each coordinate."""
        return np.asarray(np.linalg.norm(self._axes, axis=1))

    def prepare(self) -> None:
        """Start the distribution with the shape of the first frame."""
        super().prepare()
        size, workers = max(1, self.frame.size), self.context.host.workers
        population = max(4 + int(3 * math.log(size)), workers // 2)
        self._distribution = SearchDistribution(size, population)
        self._axes = self.frame.axes
        self._stock: deque[Array] = deque()
        self._spreads: deque[float] = deque(maxlen=3)

    @property
    def standing(self) -> Standing:
        """A snapshot of the search, with the values of its latest population."""
        return super().standing._replace(
            population_best=self._best_f,
            spread=self._spread,
            expected_gain=_EXPECTED_GAIN * self._spread,
        )

    def course(self) -> Generator[None, None, Reason]:
        """Update the distribution whenever a population is back."""
        population = self._distribution.population
        sent: list[Point] = []
        while True:
            while len(back := [point for point in sent if point not in self.out]) >= population:
                sent = [point for point in sent if point not in back[:population]]
                self._update_distribution(back[:population])
                if (self.extents <= self.resolution(self._centre)).all():
                    return CONVERGED
                if len(self._spreads) == self._spreads.maxlen and not self._spread:
                    return _FLAT
            for _ in range(0 if self.is_paused else max(self.idle_workers, not self.out)):
                if (point := self._draw()) is None:
                    return _FLAT
                sent.append(point)
            yield

    @property
    def _centre(self) -> Array:
        return np.asarray(self.origin + self.frame.axes @ self._distribution.mean)

    def _update_distribution(self, points: list[Point]) -> None:
        """Update CMA-ES from one population. Of failed points, those nearer the mean rank first."""
        distribution = self._distribution
        places = np.array(list(map(self.place_of, points)))
        standardized = np.linalg.solve(distribution.axes, (places - distribution.mean).T)
        apart = np.linalg.norm(standardized, axis=0)
        order = sorted(range(len(points)), key=lambda i: (self.problem.rank(points[i]), apart[i]))
        distribution.update(places[order])
        self._axes = self.frame.axes @ distribution.axes
        values = [point.f for point in points if self.problem.is_feasible(point)]
        spread = float(np.median(values) - min(values)) if len(values) > 1 else math.inf
        self._spreads.append(spread)
        self._best_f = min(values, default=-math.inf)
        self._spread = float(np.median(self._spreads))

    def _draw(self) -> Point | None:
        """Ask for a new sample, if there is one. Orthogonal sets cover the directions best."""
        size = self.frame.size
        for _ in range(_MOST_DRAWS):
            if not self._stock:
                normal = self.random.normal(size=(size, min(size, self._distribution.population)))
                directions, triangle = np.linalg.qr(normal)
                lengths = np.linalg.norm(normal, axis=0) * np.sign(triangle.diagonal())
                self._stock.extend((directions * lengths).T)
            if point := self.ask(self._centre + self._axes @ self._stock.pop()):
                return point
        return None
