"""How closely the nonlinear constraints must hold."""

import math
from dataclasses import dataclass, field
from operator import truediv
from typing import ClassVar

from hopspy.problem.constraint_sizes import DEFAULT_TOLERANCE, ConstraintSizes
from hopspy.problem.score import Score

_MANY = 50  # constraints, as of many cases; a leader is then not judged anew after each run


@dataclass(frozen=True)
class Tolerances:
    """Judges each constraint by its own size, which is learnt as the results come."""

    absolute: float | None = None  # the violation that any may have, if the user has given one
    accuracy: float = 0.0  # the share of f that a search may leave ungained; 0 for no such stop
    rival: float = math.inf  # the f that a subproblem must beat for its accuracy to matter
    # One record serves the run's problem and all its subproblems.
    sizes: ConstraintSizes = field(default_factory=ConstraintSizes, compare=False)
    # The latest verdicts by the id of their score, with that score and the sizes' revision.
    _judged: dict[int, tuple[Score, int, float]] = field(
        default_factory=dict, compare=False, init=False
    )

    # Whether the sizes, as they are learnt, may change which point is best.
    are_learnt: ClassVar[bool] = True

    def of(self, count: int) -> list[float]:
        """The violation that each of so many constraints may have."""
        if self.absolute is not None:
            return [self.absolute] * count
        learnt = self.sizes.tolerances
        return learnt if len(learnt) == count else [DEFAULT_TOLERANCE] * count

    def units(self, count: int) -> list[float]:
        """What each of so many constraints is divided by, before one is weighed against another."""
        return self.sizes.units if len(self.sizes.units) == count else [1.0] * count

    def relative_violation(self, score: Score) -> float:
        """The worst violation, in its constraint's units."""
        shorts = score.shortfalls
        return max(map(truediv, shorts, self.units(len(shorts))), default=0.0)

    def infeasibility(self, score: Score) -> float:
        """The worst violation, in its constraint's units; 0 if all are within tolerance."""
        if score.violation in (0.0, math.inf):
            return score.violation
        if len(score.inequalities) < _MANY:
            return self._worst_beyond(score)
        known = self._judged.get(id(score))
        if known is None or known[1] != self.sizes.revision:
            if len(self._judged) > _MANY:
                self._judged.clear()
            known = self._judged[id(score)] = score, self.sizes.revision, self._worst_beyond(score)
        return known[2]

    def _worst_beyond(self, score: Score) -> float:
        shorts = score.assured().shortfalls
        judged = zip(shorts, self.of(len(shorts)), self.units(len(shorts)))
        return max((short / unit for short, most, unit in judged if short > most), default=0.0)

    def __str__(self) -> str:
        if self.absolute is None:
            return "within a tolerance that goes with the constraint's size"
        return f"within {self.absolute:g}"


@dataclass(frozen=True)
class ClassicTolerances(Tolerances):
    """The originals' rule: one absolute tolerance, and violations compared as they are."""

    absolute: float = DEFAULT_TOLERANCE

    are_learnt = False

    def infeasibility(self, score: Score) -> float:
        return score.violation if score.violation > self.absolute else 0.0


def tolerances_for(absolute: float | None, *, is_classic: bool) -> Tolerances:
    """The originals' rule for a classic search with an absolute tolerance; else hopspy's own."""
    if is_classic and absolute is not None:
        return ClassicTolerances(absolute)
    return Tolerances(absolute)
