"""Multilevel single linkage (MLSL), in its healed topographical form. `Mlsl` has the source.

A graph minimum is a sample point that is better than its nearest neighbours. A search starts from
each one that has no better point within the critical distance. The stop rule compares the number of
minima found, the paper's w, with the number of graph minima so far, its t.

For m points in a unit cube of d dimensions, `places` is (m, d), and `ranks` (m,) orders their
values from 0, the best.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from hopspy.citizens.base import Citizen, Context
from hopspy.citizens.classic.family import FAMILY_PARAMETERS
from hopspy.citizens.global_search.unit_cube import PenalizedValue, UnitCube
from hopspy.citizens.searches import SearchStarter, local_method
from hopspy.parameters import Parameter
from hopspy.problem.point import Point
from hopspy.vectors import Array, Vector

_GROWTH = 0.1  # an iteration adds at least this share of the sample, so all of them cost N log N
_BARREN_ITERATIONS = 30  # after which it stops although no search has found a minimum
_LEAF_SIZE = 64  # with more than a few variables, a query must visit most of the leaves nearby


class Mlsl(SearchStarter):
    """Finds every local minimum, with as few searches for each as it can.

    Theos, Lagaris and Papageorgiou, Comput. Phys. Commun. 159 (2004), section 2.2. The graph
    minima are taken over the whole sample so far, so a point may become a start once the critical
    distance has shrunk. Sampling goes on while searches run, if workers are idle.
    """

    title = "MLSL"
    parameters = (
        Parameter(
            "Sample Size",
            "int",
            None,
            "New points in each iteration, or a tenth of all so far if that is more. "
            "Default: 20 for each variable.",
            at_least=2,
        ),
        Parameter(
            "Neighbors",
            "int",
            None,
            "A graph minimum is better than this many nearest points. Default: the number of "
            "variables and 2.",
            at_least=1,
        ),
        Parameter(
            "Sigma",
            "double",
            1.0,
            "Scales the critical distance. Above 4, the number of searches is provably finite.",
            above=0,
            below=1e100,
        ),
        Parameter(
            "Healing", "double", 5.0, "Delays the stop by about this many iterations.", above=0
        ),
        Parameter("Minimum Iterations", "int", 5, "It never stops sooner.", at_least=1),
        Parameter(
            "Uncovered Share",
            "double",
            0.003,
            "It goes on until the basins not yet found seem to fill no more of the region.",
            above=0,
        ),
        local_method("model"),
        *FAMILY_PARAMETERS,
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._cube = UnitCube(self.problem, self.start, self.random)
        self._sample: dict[Vector, Point] = {}
        self._started: set[Vector] = set()
        self._asked = self._heard = self._iteration = 0
        self._due = self._batch()  # the iteration ends when this many points have come back
        self._trials = 0.0  # the paper's t: the graph minima so far, discounted while healing
        self._is_covered = False
        self._ask(self.start)

    def _batch(self) -> int:
        size: int = self.settings.get("Sample Size", 20 * max(1, self._cube.size))
        return max(size, int(_GROWTH * len(self._sample)))

    def _ask(self, x: Vector) -> None:
        self.enqueue(x)
        self._asked += 1

    def turn(self, points: Sequence[Point]) -> None:
        """Close an iteration when its sample is in, and go on sampling when it is time to."""
        super().turn(points)
        for point in points:
            if point.owner is self:
                self._heard += 1
                self._sample[point.x] = point
        if self.reason is None and self._heard >= self._due:
            self._iterate()
            self._due = self._heard + self._batch()
        if self._is_covered and not self.searches:
            self.finish(self.verdict("The basins found cover the region"))
        elif self.reason is None:
            has_spare = self.context.host.workers > len(self.searches)
            wanted = 0 if self.searches else min(self._due - self._asked, 1 - len(self.queue))
            for _ in range(max(wanted, self.idle_workers * has_spare)):
                self._ask(self._cube.sample())

    def _iterate(self) -> None:
        """Start a search from each new graph minimum that qualifies, and update the stop rule."""
        self._iteration += 1
        points = [*self.minima, *self._sample.values()]
        values = np.array(list(map(PenalizedValue(self.problem, points), points)))
        minima, starts, radius = self._topography(points, values)
        known = len(self.minima)
        fresh = [points[i] for i in starts if i >= known and points[i].x not in self._started]
        for point in sorted(fresh, key=self.problem.rank):
            self._started.add(point.x)
            hints = {"Initial Step": min(0.1, radius / 3), "Steps By Range": True}
            self.search_from(point, hints | {"Use Idle Workers": False})
        healed = math.tanh(self._iteration / (2 * self.settings["Healing"]))  # the paper's alpha
        self._trials += len(fresh) + healed * (len(minima) - len(fresh))
        self._update_estimate()
        self._is_covered = self._has_covered() and not fresh
        self.remark(2, f"iteration {self._iteration} starts {len(fresh)} searches")

    def _topography(self, points: list[Point], values: Array) -> tuple[list[int], list[int], float]:
        cube = self._cube
        if not cube.dimension:
            return [0], [0], 1.0
        radius = critical_distance(self._heard, cube.dimension, cube.share, self.settings["Sigma"])
        ranks = np.argsort(np.argsort(values, kind="stable"))  # so that a plateau has few minima
        places = cube.unit(np.array([point.x for point in points]))
        neighbours = self.settings.get("Neighbors", cube.dimension + 2)
        minima, starts = graph_minima(places, ranks, neighbours, radius)
        is_low = values < values.max()  # neither a failure nor on a plateau at the top
        return minima[is_low[minima]].tolist(), starts[is_low[starts]].tolist(), radius

    def _has_covered(self) -> bool:
        """Whether the Bayesian stop of Boender and Rinnooy Kan, Math. Program. 37 (1987), holds."""
        found, trials = len(self.minima), self._trials
        if self._iteration < self.settings["Minimum Iterations"]:
            return False
        if not found:
            return self._iteration >= _BARREN_ITERATIONS
        uncovered = found * (found + 1) / max(trials * (trials - 1), 1e-300)
        has_enough_trials = 2 * found**2 + 3 * found + 2 < trials
        return has_enough_trials and uncovered < self.settings["Uncovered Share"]

    def _update_estimate(self) -> None:
        found, trials = len(self.minima), self._trials
        spare = trials - found - 2
        self.estimated_minima = found * (trials - 1) / spare if trials > found + 2 else None

    def search_ended(self, last: Citizen) -> None:
        """Note the minimum, if the search came to one."""
        self.note_minimum_of(last)
        self._update_estimate()


def critical_distance(samples: int, dimension: int, measure: float, sigma: float) -> float:
    """The radius of a ball that is expected to hold sigma * log(samples) of the samples.

    Rinnooy Kan and Timmer, "Stochastic global optimization methods, part II: multi level methods",
    Math. Program. 39 (1987).
    """
    volume = measure * sigma * math.log(max(samples, 2)) / samples
    log_radius = (math.lgamma(1 + dimension / 2) + math.log(volume)) / dimension
    return math.exp(log_radius) / math.sqrt(math.pi)


def graph_minima(
    places: Array, ranks: Array, neighbours: int, radius: float
) -> tuple[Array, Array]:
    """The rows that beat their nearest neighbours, and those of them best within `radius`.

    A k-d tree makes the cost m log m.
    """
    order = scipy.spatial.KDTree(
        places
    ).indices  # neighbours then lie together in memory, and in the cache
    places, ranks = places[order], ranks[order]
    tree = scipy.spatial.KDTree(places, _LEAF_SIZE)
    count = min(neighbours + 1, len(places))
    candidates = np.arange(len(places))
    # Most points have a better one among their very nearest, and need no wider search.
    for wanted in sorted({min(4, count), count}):
        nearest = np.reshape(tree.query(places[candidates], wanted)[1], (len(candidates), wanted))
        candidates = candidates[ranks[nearest].min(axis=1) >= ranks[candidates]]
    balls = tree.query_ball_point(places[candidates], radius)
    alone = [ranks[ball].min() >= ranks[index] for index, ball in zip(candidates, balls)]
    minima = order[candidates]
    return np.sort(minima), np.sort(minima[np.array(alone, dtype=bool)])
