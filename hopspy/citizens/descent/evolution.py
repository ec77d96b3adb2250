"""The search of `auto` and `global` for jumps, ripples and corners of failure."""

import math
from collections import deque
from collections.abc import Generator

import numpy as np

from hopspy.citizens.base import MOST_MODELLED, Abilities
from hopspy.citizens.descent.routine import Routine
from hopspy.citizens.local import LOCAL_PARAMETERS
from hopspy.citizens.reasons import CONVERGED, Reason, stalled
from hopspy.models.cma_es import CmaEs
from hopspy.problem.points import Array, Point

MOST_EVOLVED = 100  # variables; with more, a covariance takes too long to learn
_MOST_DRAWS = 20  # in a row that lead to known points; the distribution is then within the grain
_HOPE = 0.1  # found by experiment
_FLAT = stalled("Its samples no longer differ")


class Evolution(Routine):
    """Samples from a distribution that adapts its covariance. Only the order of values counts."""

    title = "CMA-ES"
    abilities = Abilities(nonlinear=True, integers=True, mixed=True, most_variables=MOST_MODELLED)
    parameters = LOCAL_PARAMETERS
    takes_turns = True
    level = -math.inf  # the best f of its latest population
    spread = math.inf  # from there to the median; the middle one of the last three

    @property
    def extents(self) -> Array:
        """The standard deviation of each coordinate."""
        return np.asarray(np.linalg.norm(self._axes, axis=1))

    def prepare(self) -> None:
        """Begin with the frame's shape."""
        super().prepare()
        size, workers = max(1, self.frame.size), self.context.host.workers
        self._distribution = CmaEs(size, max(4 + int(3 * math.log(size)), workers // 2))
        self._axes = self.frame.axes
        self._stock: deque[Array] = deque()
        self._spreads: deque[float] = deque(maxlen=3)

    @property
    def hope(self) -> float:
        """What a turn is worth while its samples are too far apart to beat a refined point."""
        return _HOPE * self.spread

    def course(self) -> Generator[None, None, Reason]:
        """Update the distribution whenever a population is back."""
        population = self._distribution.population
        sent: list[Point] = []
        while True:
            while len(back := [point for point in sent if point not in self.out]) >= population:
                sent = [point for point in sent if point not in back[:population]]
                self._learn(back[:population])
                if (self.extents <= self.resolution(self._centre)).all():
                    return CONVERGED
                if len(self._spreads) == self._spreads.maxlen and not self.spread:
                    return _FLAT
            for _ in range(0 if self.is_paused else max(self.idle_workers, not self.out)):
                if (point := self._draw()) is None:
                    return _FLAT
                sent.append(point)
            yield

    @property
    def _centre(self) -> Array:
        return np.asarray(self.origin + self.frame.axes @ self._distribution.mean)

    def _learn(self, points: list[Point]) -> None:
        """Of points that fail, the nearer to the mean count as the better."""
        distribution = self._distribution
        places = np.array(list(map(self.place_of, points)))
        apart = np.linalg.norm(
            np.linalg.solve(distribution.axes, (places - distribution.mean).T), axis=0
        )
        order = sorted(range(len(points)), key=lambda i: (self.problem.rank(points[i]), apart[i]))
        distribution.update(places[order])
        self._axes = self.frame.axes @ distribution.axes
        values = [point.f for point in points if self.problem.is_feasible(point)]
        self._spreads.append(
            float(np.median(values) - min(values)) if len(values) > 1 else math.inf
        )
        self.level = min(values, default=-math.inf)
        self.spread = float(np.median(self._spreads))

    def _draw(self) -> Point | None:
        """Samples come in orthogonal sets, which cover the directions better than chance does."""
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
