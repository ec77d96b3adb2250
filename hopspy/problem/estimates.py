"""What several runs of a random simulation say of one point."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hopspy.problem.points import Array, Origin, Outcome, Point, Responses, Vector
from hopspy.problem.problem import Problem

MOST_SEED = 900_000_000  # the limit of the RANMAR generator, and below those of the others
_TWO_SIGMA = 0.97725  # the normal distribution function at 2
SURE_ERRORS = 1.645  # standard errors by which a mean keeps a limit with a probability of 95%


def sure_margin(margin: float, error: float) -> float:
    """The margin that an expectation has with a probability of 95%.

    An unknown error, as after a single run, may be as large as the margin itself.
    """
    return margin - SURE_ERRORS * (max(margin, 0.0) if math.isnan(error) else error)


class Estimate(Point):
    """A point whose values are expectations, with their standard errors; NaN for an unknown one.

    If it has `replicates`, the values are their means. They were made after the point was chosen,
    so the choice cannot have favoured their luck. Otherwise the values are a regression's.
    It is feasible only if each inequality holds with a probability of 95%.
    """

    __slots__ = ("_shown", "error", "failures", "margin_errors", "may_be_feasible", "replicates")

    def __init__(
        self, problem: Problem, run: Point, f: float, outcome: Outcome, errors: Sequence[float]
    ) -> None:
        """`errors` are those of f and then of each constraint; `run` is any one at the point."""
        super().__init__(run.tag, run.x, run.owner)
        self.file_tag, self.arrival, self.origin = run.file_tag, run.arrival, Origin.CASES
        problem.assign(self, outcome)
        self.f, self.error, self.margin_errors = f, errors[0], tuple(errors[1:])
        self.replicates = self.failures = 0
        # An equality can be known to hold only within its noise.
        count = len(outcome.equalities)
        met = [0.0 if abs(v) <= 2 * e else v for v, e in zip(outcome.equalities, errors[1:])]
        by_means = outcome._replace(equalities=(*met,))
        sure = map(sure_margin, outcome.inequalities, errors[1 + count :])
        self._shown = by_means._replace(inequalities=(*sure,))
        self.may_be_feasible = not problem.infeasibility(_with(problem, by_means))
        shown = _with(problem, self._shown)
        if problem.infeasibility(shown):
            self.violation = max(self.violation, shown.violation)
        elif count:
            self.violation = 0.0

    @property
    def shown_outcome(self) -> Outcome:
        return self._shown

    def certainty(self, j: int) -> float:
        """The probability that the expectation keeps a constraint that is an inequality."""
        from scipy.special import ndtr

        margin, error = (self.equalities + self.inequalities)[j], self.margin_errors[j]
        return float(ndtr(margin / error)) if error else float(margin >= 0)


def _with(problem: Problem, outcome: Outcome) -> Point:
    problem.assign(point := Point(-1, ()), outcome)
    return point


def values_of(run: Point) -> Vector:
    """f, and then the margins of the constraints."""
    return (run.f, *run.equalities, *run.inequalities)


def from_values(problem: Problem, run: Point, values: Array, errors: Array) -> Estimate:
    """The estimate with these expectations, in the order of `values_of`."""
    f, *margins = values.tolist()
    count, is_plain = len(run.equalities), problem.has_objective and not problem.fit
    guards = run.outcome.objectives[1:] if problem.guarded_objective else ()
    outcome = run.outcome._replace(
        objectives=(problem.reported(f), *guards) if is_plain else run.outcome.objectives,
        equalities=tuple(margins[:count]),
        inequalities=tuple(margins[count:]),
        seed=0,
    )
    return Estimate(problem, run, f, outcome, errors.tolist())


def from_replicates(problem: Problem, runs: Sequence[Point]) -> Estimate | None:
    """The means of those of m runs at one point that have values.

    The error is s / sqrt(m), widened by Student's t so that two of them hold 95% also for few runs.
    """
    if not (valued := [run for run in runs if run.f < math.inf]):
        return None
    values, count = np.array(list(map(values_of, valued))), len(valued)
    offsets = values - values[0]  # so that a value without noise keeps every digit
    errors = np.full(values.shape[1], math.nan)
    if count > 1:
        errors = offsets.std(axis=0, ddof=1) / math.sqrt(count) * widening(count)
    estimate = from_values(problem, valued[-1], values[0] + offsets.mean(axis=0), errors)
    estimate.outcome = estimate.outcome._replace(responses=mean_responses(valued))
    if problem.fit:
        residuals = _mean([run.outcome.objectives for run in valued])
        estimate.outcome = estimate.outcome._replace(objectives=residuals)
    estimate.replicates, estimate.failures = count, len(runs) - count
    return estimate


def widening(count: int) -> float:
    """The factor on the standard error of so many runs, at least two, by Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(max(count - 1, 1), _TWO_SIGMA)) / 2


def mean_responses(runs: Sequence[Point]) -> Responses | None:
    """The mean of each response over the runs that have it."""
    if (last := runs[-1].outcome.responses) is None:
        return None
    every = [run.outcome.responses or {} for run in runs]
    return {name: _mean([each[name] for each in every if name in each]) for name in last}


def _mean(values: list[Any]) -> Any:
    """Of numbers or of vectors. Vectors of another length than the last are left out."""
    alike = np.array([each for each in values if np.shape(each) == np.shape(values[-1])])
    with np.errstate(all="ignore"):
        mean = alike[-1] + (alike - alike[-1]).mean(axis=0)
    return tuple(mean.tolist()) if mean.ndim else float(mean)
