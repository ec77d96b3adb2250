"""The runs of a random simulation, gathered by their points."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hopspy.problem.estimates import values_of
from hopspy.problem.point import Point
from hopspy.problem.sentinels import least_sentinel
from hopspy.vectors import Array, Vector

_LARGEST = 1e100  # whose square does not overflow


class Sites(NamedTuple):
    """The m points that have been run. Each has k values: f, and the constraints' margins."""

    x: Array  # (m, n)
    tries: Array  # (m,)
    counts: Array  # (m,): the runs that have values
    means: Array  # (m, k)
    scatters: Array  # (m, k): the sums of squares about the means
    seeds: list[list[int]]  # of the runs that have values

    def only(self, rows: Array) -> "Sites":
        """The sites in some of the rows."""
        x, tries, counts, means, scatters = (each[rows] for each in self[:5])
        return Sites(x, tries, counts, means, scatters, [self.seeds[row] for row in rows])

    def shared_seeds(self) -> Array:
        """For each pair of points, how many seeds they have in common."""
        rows_of = defaultdict(list)
        for row, seeds in enumerate(self.seeds):
            for seed in seeds:
                rows_of[seed].append(row)
        shared = np.zeros((len(self.seeds),) * 2)
        for rows in (rows for rows in rows_of.values() if len(rows) > 1):
            shared[np.ix_(rows, rows)] += 1
        np.fill_diagonal(shared, self.counts)
        return shared


class RunLog:
    """Holds every run once, by its point and seed."""

    def __init__(self) -> None:
        self.runs: dict[Vector, dict[int, Point]] = {}  # by point, and then by seed
        self.seeds: set[int] = set()
        self.count = 0
        self.width = 0  # how many values a run has; 0 until one has worked
        self.equalities = 0  # how many of its margins are those of equalities

    def add(self, run: Point) -> None:
        at_its_point = self.runs.setdefault(run.x, {})
        self.count += run.case.seed not in at_its_point
        at_its_point[run.case.seed] = run
        self.seeds.add(run.case.seed)
        if run.f < math.inf and not self.width:
            self.width, self.equalities = len(values_of(run)), len(run.equalities)

    def focus(self, centre: Vector, reach: Array) -> None:
        """Prepare the costs of the runs round a centre."""

    def cost(self, run: Point) -> float:
        """The number whose expectation is to be minimized."""
        return run.f

    def valued_at(self, x: Vector) -> list[Point]:
        """The runs at a point that have values."""
        return [run for run in self.runs.get(x, {}).values() if self._has_values(run)]

    def record_at(self, x: Vector) -> tuple[int, int]:
        """How many runs there have been at a point, and how many of them have failed."""
        tries = len(self.runs.get(x, ()))
        return tries, tries - len(self.valued_at(x))

    @property
    def failed_share(self) -> float:
        """The share of all runs that have failed."""
        return sum(self.record_at(x)[1] for x in self.runs) / (self.count or 1)

    @property
    def is_level(self) -> bool:
        """Whether no two runs have had different values."""
        every = (values_of(run) for x in self.runs for run in self.valued_at(x))
        first = next(every, None)
        return all(values == first for values in every)

    def _has_values(self, run: Point) -> bool:
        return run.f < math.inf and len(values_of(run)) == self.width

    def sites(self) -> Sites:
        """The statistics of the runs at each point. A sentinel f counts as a failure."""
        runs = [(row, run) for row, x in enumerate(self.runs) for run in self.valued_at(x)]
        x = np.array(list(self.runs))
        ceiling = least_sentinel(np.array([run.f for _, run in runs]), x.shape[1])
        runs = [(row, run) for row, run in runs if run.f < ceiling]
        rows = np.array([row for row, _ in runs])
        values = np.clip(
            [(self.cost(run), *run.score.margins) for _, run in runs], -_LARGEST, _LARGEST
        )
        counts = np.bincount(rows, minlength=len(x))
        means, scatters = np.zeros((2, len(x), self.width))
        np.add.at(means, rows, values / counts[rows, None])
        np.add.at(scatters, rows, (values - means[rows]) ** 2)
        seeds: list[list[int]] = [[] for _ in x]
        for row, run in runs:
            seeds[row].append(run.case.seed)
        tries = np.array(list(map(len, self.runs.values())))
        return Sites(x, tries, counts, means, scatters, seeds)
