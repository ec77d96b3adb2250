"""The table of all runs so far, by setting and problem."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from hopspy.problem.point import Origin, Point
from hopspy.variables import Setting
from hopspy.vectors import Array, Vector


class RunTable:
    """The measures by setting and problem. A run that failed has none: an empty tuple.

    Replicates count by their means, and as a failure if any of them is one.
    """

    def __init__(self, measures: Sequence[str], defaults: Setting) -> None:
        self._names, self._defaults = measures, defaults
        self._runs: dict[Setting, dict[int, Vector]] = defaultdict(dict)
        self._replicates: dict[tuple[Setting, int], dict[int, Vector]] = defaultdict(dict)
        self._counted_seeds: dict[Setting, Collection[int]] = {}
        self._seconds: dict[int, float] = {}
        self._successes: Counter[int] = Counter()
        self.size = 0
        # The measures of a run that had worked, and was made again. They are in no mean.
        self.repeats: dict[tuple[Setting, int], Vector] = {}
        self.blame: Counter[int] = Counter()  # how often a problem has ruled a setting out

    def enter(self, run: Point) -> None:
        """Record a run, as a replicate or as a repeat of an earlier one."""
        setting, problem, responses = run.x, run.case.scenario or 0, run.outcome.responses
        given = (np.ravel(responses.get(name, math.nan))[0] for name in self._names)
        measures = () if run.score.failure else tuple(map(float, given))
        earlier = self._replicates[setting, problem].get(run.case.seed)
        if earlier and run.origin in (Origin.EVALUATED, Origin.RECALLED):
            self.size += 1
            self.repeats[setting, problem] = measures
            return
        self.size += earlier is None
        self._replicates[setting, problem][run.case.seed] = measures
        self._average(setting, problem)
        if measures:
            self._successes[problem] += 1
            self._seconds[problem] = self._seconds.get(problem, 0.0) + measures[0]
        else:
            self.blame[problem] += 1

    def _average(self, setting: Setting, problem: int) -> None:
        rows = self.replicates(setting, problem)
        is_plain = len(rows) == 1 or not all(rows)
        self._runs[setting][problem] = (
            min(rows) if is_plain else tuple(np.mean(rows, axis=0).tolist())
        )

    def replicates(self, setting: Setting, problem: int) -> list[Vector]:
        """The measures of each run that counts."""
        runs, counted = self._replicates[setting, problem], self._counted_seeds.get(setting, ())
        return [runs[seed] for seed in counted if seed in runs] or list(runs.values())

    def count_only(self, setting: Setting, seeds: Collection[int]) -> None:
        """Leave out a setting's runs with other seeds, on the problems where it has these."""
        self._counted_seeds[setting] = seeds
        for problem in self._runs[setting]:
            self._average(setting, problem)

    @property
    def counts_only_some(self) -> bool:
        """Whether `count_only` has left out any setting's runs."""
        return bool(self._counted_seeds)

    @property
    def setting_count(self) -> int:
        """How many settings have been run."""
        return sum(map(bool, self._runs.values()))

    def knows(self, setting: Setting) -> bool:
        """Whether a setting has been run on any problem."""
        return bool(self._runs.get(setting))

    def has(self, setting: Setting, problem: int, seed: int) -> bool:
        """True if a setting has run on this problem with this seed."""
        return seed in self._replicates[setting, problem]

    def missing(self, setting: Setting, problems: Iterable[int]) -> list[int]:
        """The problems, of those given, that a setting has not run on."""
        runs = self._runs[setting]
        return [problem for problem in problems if problem not in runs]

    def solved(self, setting: Setting, problems: Iterable[int]) -> list[int]:
        """The problems, of those given, on which a setting's run has succeeded."""
        runs = self._runs[setting]
        return [problem for problem in problems if runs.get(problem)]

    def failed(self, setting: Setting, problems: Iterable[int]) -> set[int]:
        """The problems, of those given, on which a setting's run has failed."""
        runs = self._runs[setting]
        return {problem for problem in problems if runs.get(problem) == ()}

    def rows(self, setting: Setting, solved: Sequence[int]) -> Array:
        """A setting's measures on these problems, each row followed by the defaults'."""
        runs = self._runs[setting]
        return self.rows_of((problem, runs[problem]) for problem in solved)

    def row(self, setting: Setting, problem: int) -> Vector:
        """A setting's measures and then the defaults', on a problem that both have solved."""
        return self._runs[setting][problem] + self._runs[self._defaults][problem]

    def rows_of(self, runs: Iterable[tuple[int, Vector]]) -> Array:
        """Rows from (problem, measures) pairs, each followed by the defaults' measures or NaN."""
        defaults, unknown = self._runs[self._defaults], (math.nan,) * len(self._names)
        return np.reshape(
            [own + (defaults.get(p) or unknown) for p, own in runs], (-1, 2 * len(unknown))
        )

    def seconds(self, problem: int) -> float:
        """The mean wall time of the successful runs on a problem."""
        return self._seconds.get(problem, 0.0) / max(1, self._successes[problem])
