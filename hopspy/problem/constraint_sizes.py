"""How large each nonlinear constraint is, and so how closely it must hold."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from hopspy.problem.score import Score
from hopspy.vectors import Array, Vector

DEFAULT_TOLERANCE = 1e-7  # of a constraint's size, if that is below 1
_ROUNDING = 1e-13  # what a sum of some terms, or a point written with 15 digits, can be off by
_VALUES_FOR_SIZE = 5  # their median outvotes a start on the boundary, and a sentinel
_RESIDUE_BITS, _LARGEST_RESIDUE = 12, 1e-9
_LEAST_MULTIPLE = 4  # of the last digit's worth, that the least residue seen is at most
_MOST_MULTIPLE = 1e5  # a point may miss a linear equality by its tolerance
_POINTS_FOR_RESIDUES = 3
_SWALLOWED = 10.0  # times the tolerance
_RECENT = 10  # points beside which a constraint's slope is measured
_NEAR = 0.1  # for that, in units of the variables' sizes


def tolerance_at(limit: float, size: float = 0.0) -> float:
    """The violation that a constraint with this limit may have; `size` stands in for a limit 0."""
    return max(DEFAULT_TOLERANCE * min(1.0, abs(limit) or size), _ROUNDING * abs(limit))


def _is_residue(value: float) -> bool:
    """Whether a value is what rounding leaves of a difference that is 0: tiny, and of few bits."""
    return value < _LARGEST_RESIDUE and (math.frexp(value)[0] * 2**_RESIDUE_BITS).is_integer()


def _are_scaled_residues(magnitudes: set[float]) -> bool:
    """Whether these look like residues times a factor: tiny, and whole multiples of one number."""
    if not magnitudes or max(magnitudes) >= _LARGEST_RESIDUE:
        return False
    multiples = np.outer(np.arange(1, _LEAST_MULTIPLE + 1), sorted(magnitudes)) / min(magnitudes)
    is_whole = (np.abs(multiples - np.round(multiples)) < 1e-6) & (multiples <= _MOST_MULTIPLE)
    return bool(is_whole.all(axis=1).any())


class ConstraintSizes:
    """The size and the tolerance of each constraint, learnt from a run's results in their order.

    The size is the magnitude of the constraint's limit. If that is 0 or not known, it is the
    median of the first distinct magnitudes seen. The tolerance is DEFAULT_TOLERANCE * min(size, 1),
    or the rounding error if that is more.
    """

    def __init__(self) -> None:
        self.sizes: list[float] = []
        self.tolerances: list[float] = []
        self.units: list[float] = []  # the size, or the typical magnitude if that is more
        self.implied: list[int] = []  # those that have shown nothing but rounding error
        self.revision = 0  # counts the changes to them
        self._limits: Vector = ()
        self._equality_count = 0
        self._seen: list[set[float]] = []
        self._has_residues: set[int] = set()
        self._rounding: list[float] = []
        self._recent: deque[tuple[Vector, Vector]] = deque(maxlen=_RECENT)

    def restore(self, units: Sequence[float], tolerances: Sequence[float]) -> None:
        """Take what a run has learnt."""
        if not all(0 < unit < math.inf for unit in units):
            raise ValueError("no such size")
        self.units, self.tolerances = list(map(float, units)), list(map(float, tolerances))
        self.revision += 1

    def learn(self, x: Vector, score: Score, lengths: Array, may_be_implied: bool) -> None:
        """Take in a point that has all its values; `lengths` are the variables' sizes.

        A constraint `may_be_implied` by linear equalities, and then is nothing but rounding error.
        """
        values = score.margins
        if not self._seen:
            self._equality_count = len(score.equalities)
            self._seen, self._rounding = [set() for _ in values], [0.0] * len(values)
        if len(values) != len(self._seen):
            return
        is_news = len(self._recent) < _POINTS_FOR_RESIDUES
        if score.limits and not self._limits:
            self._limits, is_news = score.limits, True
        for j, short in enumerate(score.shortfalls):
            is_news |= self._note(j, abs(values[j]))
            if self.sizes and self.tolerances[j] < short <= _ROUNDING * self._typical(j):
                steepness = min(self._typical(j), self._steepness(j, x, values[j], lengths))
                self._rounding[j], is_news = max(self._rounding[j], _ROUNDING * steepness), True
        self._recent.append((x, values))
        if may_be_implied and len(self._recent) >= _POINTS_FOR_RESIDUES:
            implied = [j for j in range(len(values)) if self._is_implied(j)]
            is_news, self.implied = is_news or implied != self.implied, implied
        if is_news:
            self._revise()

    def _note(self, j: int, magnitude: float) -> bool:
        """Remember a magnitude if it may tell of the size, and say whether it was new."""
        seen = self._seen[j]
        if _is_residue(magnitude):
            is_new = magnitude > 0 and j not in self._has_residues and not seen
            self._has_residues.update([j] * is_new)
            return is_new
        is_wanted = len(seen) < _VALUES_FOR_SIZE or j in self.implied
        if is_new := is_wanted and magnitude not in seen:
            seen.add(magnitude)
        return is_new

    def _is_implied(self, j: int) -> bool:
        if not self._seen[j]:
            return j in self._has_residues
        if not _are_scaled_residues(self._seen[j]):
            return False
        return j in self.implied or len({np.sign(values[j]) for _, values in self._recent}) > 1

    def _typical(self, j: int) -> float:
        """With nothing but zeros and residues seen, a constraint is taken to be of size 1."""
        seen = sorted(self._seen[j])
        return seen[len(seen) // 2] if seen and j not in self.implied else 1.0

    def _steepness(self, j: int, x: Vector, value: float, lengths: Array) -> float:
        """How much a constraint changes near x, for a change of the variables by their sizes.

        Large values far from here are no excuse for a violation; only large terms here are.
        """
        scale, steepest = np.maximum(np.abs(x), lengths), 0.0
        for other, values in self._recent:
            if 0 < (distance := float(np.max(np.abs(np.subtract(other, x)) / scale))) <= _NEAR:
                steepest = max(steepest, abs(values[j] - value) / distance)
        return steepest

    def _revise(self) -> None:
        limits = [abs(each) for each in self._limits] or [0.0] * len(self._seen)
        sizes = [limit or self._typical(j) for j, limit in enumerate(limits)]
        tolerances = [
            max(tolerance_at(limit, size), rounding)
            for size, limit, rounding in zip(sizes, limits, self._rounding)
        ]
        units = [max(size, self._typical(j)) for j, size in enumerate(sizes)]
        self.revision += (units, tolerances) != (self.units, self.tolerances)
        self.sizes, self.units, self.tolerances = sizes, units, tolerances

    def name(self, j: int) -> str:
        """What the user calls a constraint."""
        count = self._equality_count
        return f"equality {j + 1}" if j < count else f"inequality {j + 1 - count}"

    def swallowed_by(self, tolerance: float) -> list[int]:
        """The constraints whose whole size is hardly more than an absolute tolerance."""
        return [
            j
            for j, size in enumerate(self.sizes)
            if size <= _SWALLOWED * tolerance
            and j not in self.implied
            and (self._seen[j] or any(self._limits[j : j + 1]))
        ]
