"""Every run so far, and what the runs say about the problems."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from hopspy.problem.points import Array, Point, Vector
from hopspy.problem.variables import Setting

_BRIEF_SECONDS = 0.05


class RunTable:
    """The measures by setting and problem. A run that failed has none: an empty tuple."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._runs: dict[Setting, dict[int, Vector]] = defaultdict(dict)
        self._seconds: dict[int, float] = {}
        self._successes: Counter[int] = Counter()
        self.size = 0
        self.blame: Counter[int] = Counter()  # how often a problem has ruled a setting out

    def enter(self, run: Point) -> None:
        """Take in a run: its x is a setting and then a problem."""
        problem, measures = int(run.x[-1]), run.outcome.objectives
        self.size += problem not in self._runs[run.x[:-1]]
        self._runs[run.x[:-1]][problem] = measures
        if measures:
            self._successes[problem] += 1
            self._seconds[problem] = self._seconds.get(problem, 0.0) + measures[0]
        else:
            self.blame[problem] += 1

    def missing(self, setting: Setting, problems: Iterable[int]) -> list[int]:
        """Those of the problems that the setting has not been run on."""
        runs = self._runs[setting]
        return [problem for problem in problems if problem not in runs]

    def solved(self, setting: Setting, problems: Iterable[int]) -> list[int]:
        """Those on which its run has succeeded."""
        runs = self._runs[setting]
        return [problem for problem in problems if runs.get(problem)]

    def failed(self, setting: Setting, problems: Iterable[int]) -> set[int]:
        """Those on which its run has failed."""
        runs = self._runs[setting]
        return {problem for problem in problems if runs.get(problem) == ()}

    def rows(self, setting: Setting, solved: Sequence[int]) -> Array:
        """Its measures on these problems."""
        runs = self._runs[setting]
        return np.reshape([runs[problem] for problem in solved], (-1, self._width))

    def urgency(self, problem: int) -> tuple[int, int]:
        """Sorts first the problems that have failed most, then the long ones.

        Times count only to a factor of two, so that their noise seldom changes a seeded run.
        """
        seconds = self._seconds.get(problem, 0.0) / max(1, self._successes[problem])
        return -self.blame[problem], -int(math.log2(1 + seconds / _BRIEF_SECONDS))
