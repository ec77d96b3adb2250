"""The objectives of a problem that has several."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hopspy.errors import InputError
from hopspy.numerals import plural
from hopspy.problem.points import Array, Outcome, Vector

MOST_OBJECTIVES = 6  # with more, nearly every point is on the front


def usual_budget(lower: Array, upper: Array) -> int:
    """The evaluations for a front, if the user gives no budget: 50 (n + 1) for n free variables."""
    return 50 * (int((lower < upper).sum()) + 1)


class Aim(NamedTuple):
    """One objective."""

    name: str
    maximize: bool = False


class Aims:
    """If none are given, as for a Python function, the first whole answer tells their number."""

    def __init__(self, aims: Iterable[Aim] = (), *, maximize: bool = False) -> None:
        self._aims, self._maximize = list(aims), maximize

    @staticmethod
    def numbered(count: int, maximize: bool = False) -> "Aims":
        """Objectives without names of their own."""
        return Aims(Aim(f"f{number}", maximize) for number in range(1, count + 1))

    def __iter__(self) -> Iterator[Aim]:
        return iter(self._aims)

    @property
    def count(self) -> int:
        """How many there are; two, while that is not known."""
        return len(self._aims) or 2

    def costs(self, objectives: Vector) -> Vector:
        """The values, each with the sign that makes less better."""
        return tuple(-value if aim.maximize else value for aim, value in zip(self, objectives))

    def checked(self, outcome: Outcome) -> Outcome:
        """The outcome, or a failure if it has numbers, and not one for each objective."""
        values = outcome.objectives
        is_whole = all(map(math.isfinite, values))
        if is_whole and not self._aims and 2 <= len(values) <= MOST_OBJECTIVES:
            self._aims += Aims.numbered(len(values), self._maximize)
        if len(values) in (0, len(self._aims)) or not is_whole:
            return outcome
        due = len(self._aims) or f"2 to {MOST_OBJECTIVES}"
        fault = (
            f"the evaluator returned {plural(len(values), 'objective value')} where {due} are due"
        )
        return outcome._replace(
            objectives=(),
            message="Wrong number of values.",
            detail=fault,
            error=InputError(fault),
            is_misshapen=True,
        )
