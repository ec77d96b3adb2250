"""The goal: the only definition of "better"."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from hopspy.expressions.vocabulary import Cases, Vocabulary
from hopspy.problem.criteria import Cost, Criterion, LeastSquares, Objective
from hopspy.problem.outcome import SUCCESS, Failure, Outcome, Responses, Terms
from hopspy.problem.point import Point
from hopspy.problem.request import Case, Request
from hopspy.problem.score import Score, violation_of
from hopspy.vectors import Array

if TYPE_CHECKING:  # a classic deck starts sooner without it
    from hopspy.expressions.formulas import Chance, Formula

_NOT_FINITE, _NO_COST = Failure(SUCCESS), Cost(math.inf)


class Printed(NamedTuple):
    """A value that a simulator prints, and the limit that it must keep."""

    name: str
    relation: str
    limit: float


@dataclass(frozen=True, kw_only=True)
class Source:
    """Takes a goal's terms from an outcome. This one takes the blocks of numbers as they are."""

    equality_count: int = 0
    inequality_count: int = 0
    counts_known: bool = True  # if not, there are as many nonlinear constraints as are returned
    printed: tuple[Printed, ...] = ()  # the constraints, if a classic deck's template names them
    # The constraints by their names, if they are expressions; also those that the space keeps.
    constraints: Mapping[str, "Formula"] = field(default_factory=dict)
    vocabulary: Vocabulary = field(default_factory=Vocabulary)

    @property
    def cases(self) -> Cases:
        """The cases. If there are any, an outcome is a design's, with its keys from `in_case`."""
        return self.vocabulary.cases

    def terms(self, request: Request, outcome: Outcome) -> Terms:
        """The values and the margins of one evaluation, or why it has failed."""
        return outcome.blocks

    def lack(self, outcome: Outcome) -> Failure | None:
        """The failure of an outcome that does not have all that the terms need."""
        return outcome.failure

    @property
    def chances(self) -> Mapping["Chance", list[int]]:
        """Each limit on a probability, with the places of its condition's margins in a score."""
        return {}

    def responses(self, point: Point) -> Responses:
        """A point's responses by name. A cache file has only margins, from which they follow."""
        if named := point.outcome.named:
            return named
        pairs = zip(self.printed, point.score.margins)
        return {c.name: c.limit - m if c.relation == "<=" else c.limit + m for c, m in pairs}

    def pieces(self, point: Point) -> list[Array]:
        """The smooth functions of which f is the largest, then of which each margin is the least.

        The list is empty if they are not known.
        """
        return []

    @property
    def knows_cost(self) -> bool:
        """Whether f follows from the variables alone, with no evaluation."""
        return False

    def known_costs(self, x: Array) -> Array:
        """Such an f at each row of x, shape (m, n)."""
        raise NotImplementedError

    def uses(self, variable: str) -> bool:
        """Whether the terms depend on a variable by themselves, and not only by the simulator."""
        return False


@dataclass(frozen=True)
class Goal:
    """Turns an outcome into a score. The `source` finds the terms; the `criterion` makes f."""

    criterion: Criterion = field(default_factory=Criterion)
    source: Source = field(default_factory=Source)
    is_random: bool = False  # the simulation is, and its expectation counts
    takes_seed: bool = False  # runs with one seed may then share their luck

    @property
    def objectives(self) -> Sequence[Objective]:
        """The objectives: none, one or several."""
        return self.criterion.objectives

    @property
    def has_objective(self) -> bool:
        """Whether a feasible point can be better than another."""
        return self.criterion.objective_count > 0

    @property
    def has_front(self) -> bool:
        """Whether there are several objectives, and so no one best point."""
        return self.criterion.objective_count > 1

    @property
    def is_fit(self) -> bool:
        """Whether f is made of residuals."""
        return isinstance(self.criterion, LeastSquares)

    @property
    def shares_seeds(self) -> bool:
        """Whether designs are compared on common seeds. A fit needs the mean of many seeds."""
        return self.takes_seed and not self.is_fit

    @property
    def maximize(self) -> bool:
        """Whether f is the negative of the first objective."""
        return self.criterion.maximize

    @cached_property
    def is_constrained(self) -> bool:
        """Whether there are nonlinear constraints that only an evaluation can decide."""
        source = self.source
        return bool(source.equality_count or source.inequality_count or not source.counts_known)

    def score(self, request: Request, outcome: Outcome) -> Score:
        """The score of one evaluation. Any term that is missing or not finite leaves no f.

        Nor has a run of the coarse model one, so it can never be taken for the answer.
        """
        if request.case.is_coarse:
            return Score(failure=self.source.lack(outcome))
        return self.score_of(self.source.terms(request, outcome))

    def score_of(self, terms: Terms) -> Score:
        """The score that some terms amount to."""
        values, equalities, inequalities, limits, failure = terms
        violation = self._violation(terms) if self.is_constrained else 0.0
        fault = self.criterion.fault(values)
        f, objectives, residuals = _NO_COST if fault else self.criterion.cost(values)
        if fault or failure or f == math.inf or violation == math.inf:
            f, failure = math.inf, fault or failure or _NOT_FINITE
        return Score(f, violation, equalities, inequalities, limits, failure, objectives, residuals)

    def _violation(self, terms: Terms) -> float:
        source, counts = self.source, (len(terms.equalities), len(terms.inequalities))
        if source.counts_known and counts != (source.equality_count, source.inequality_count):
            return math.inf
        return violation_of(terms.equalities, terms.inequalities)

    def reported(self, f: float) -> float:
        """A point's f with the user's sign; NaN if there is no value."""
        return math.nan if f == math.inf else self.signed(f)

    def signed(self, value: float) -> float:
        """An objective's value as an f, or the other way round."""
        return -value if self.maximize else value

    def is_composite(self, point: Point) -> bool:
        """Whether an evaluation shows smooth parts beneath the objective or a constraint."""
        return bool(point.score.residuals) or any(len(p) > 1 for p in self.source.pieces(point))

    def earlier_case(self, case: Case, number: int) -> Case:
        """The case under which an earlier run's evaluation counts; `number` is its own, from 1.

        Under noise, one that had no seed is a replicate by itself. Otherwise seeds mean nothing.
        """
        return case._replace(seed=(case.seed or -number) * self.is_random)
