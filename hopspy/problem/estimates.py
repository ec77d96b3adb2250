"""What several runs of a random simulation say of one point. An estimate is a point with errors."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hopspy.problem.outcome import VALUES, Outcome, Responses
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem
from hopspy.problem.score import Score
from hopspy.problem.yields import Yield, deviations, index_of, yield_of
from hopspy.vectors import Array, Vector, packed

_TWO_SIGMA = 0.97725  # the normal distribution function at 2


class Tested(NamedTuple):
    """A yield, and the standard deviations of the margins that it comes from."""

    found: Yield
    units: Array


def tested_by(margins: Array, lost: int = 0) -> Tested:
    """The yield of m runs with `margins` (m, j), beside some that have had no values."""
    # One that never varies gets its own size, so that no tolerance swallows a shortfall.
    return Tested(
        yield_of(margins, lost), np.maximum(deviations(margins), 0.01 * np.abs(margins).max(axis=0))
    )


def values_of(run: Point) -> Vector:
    """f, and then the margins of the constraints."""
    return (run.f, *run.score.margins)


def estimate_at(problem: Problem, run: Point, outcome: Outcome, score: Score) -> Point:
    """The point with a score that has errors; `run` is any one at its x.

    Its violation is the assured one, if only that is beyond the tolerance. An equality that is met
    within its noise has none.
    """
    if problem.tolerances.infeasibility(assured := score.assured()):
        score = score._replace(violation=max(score.violation, assured.violation))
    elif score.equalities:
        score = score._replace(violation=0.0)
    estimate = Point(run.tag, run.x, run.owner)
    estimate.file_tag, estimate.arrival, estimate.origin = run.file_tag, run.arrival, Origin.CASES
    estimate.take(outcome, score)
    return estimate


def from_values(
    problem: Problem, runs: Sequence[Point], values: Array, errors: Array, tested: Sequence[Tested]
) -> Point:
    """The estimate with these expectations, in the order of `values_of`, from runs at one x.

    The margins of a probability all become that of its yield, each in its own standard deviations.
    """
    values, errors = values.copy(), errors.copy()
    for (chance, places), (found, units) in zip(problem.goal.source.chances.items(), tested):
        columns = np.add(places, 1)
        values[columns] = (found.z - index_of(chance.least)) * units
        errors[columns] = found.error * units
    last, (f, *margins) = runs[-1], values.tolist()
    f = max(f, 0.0) if problem.goal.is_fit else f
    objectives = (problem.goal.reported(f),) * len(last.score.objectives)
    score = last.score.with_margins(tuple(margins))._replace(
        f=f,
        objectives=objectives,
        residuals=_mean([run.score.residuals for run in runs]),
        errors=tuple(errors.tolist()),
        yields=tuple(each.found for each in tested),
    )
    responses = _mean_responses(runs)
    if (block := last.outcome.blocks.values) and not score.residuals:
        responses[VALUES] = (*objectives, *block[len(objectives) :])  # as classic files show it
    return estimate_at(problem, last, last.outcome._replace(responses=responses), score)


def from_replicates(problem: Problem, runs: Sequence[Point]) -> Point | None:
    """The means of those of m runs at one point that have values.

    The error is s / sqrt(m), widened by Student's t so that two of them hold 95% also for few runs.
    """
    if not (valued := [run for run in runs if run.f < math.inf]):
        return None
    values, count = np.array(list(map(values_of, valued))), len(valued)
    if problem.goal.is_fit and count > 1:
        values[:, 0] = _without_scatter(problem, valued)
    offsets = values - values[0]  # so that a value without noise keeps every digit
    errors = np.full(values.shape[1], math.nan)
    if count > 1:
        errors = offsets.std(axis=0, ddof=1) / math.sqrt(count) * widening(count)
    chances = problem.goal.source.chances.values() if count > 1 else ()
    tested = [tested_by(values[:, 1:][:, places], len(runs) - count) for places in chances]
    estimate = from_values(problem, valued, values[0] + offsets.mean(axis=0), errors, tested)
    estimate.score = estimate.score._replace(replicates=count, failed_replicates=len(runs) - count)
    return estimate


def _without_scatter(problem: Problem, runs: Sequence[Point]) -> Array:
    """For m runs of a fit, numbers whose mean estimates |E r|^2, and whose spread gives its error.

    That mean is the one of r_i . r_j over all pairs; they are its jackknife pseudo-values.
    """
    residuals = np.array([problem.goal.criterion.squared_terms(run.score) for run in runs])
    others = (residuals.sum(axis=0) - residuals) / (len(runs) - 1)
    products = (residuals * others).sum(axis=1)
    spread = 2 * (len(runs) - 1) / max(len(runs) - 2, 1)
    return np.asarray(products.mean() + spread * (products - products.mean()))


def widening(count: int) -> float:
    """The factor on the standard error of so many runs, at least two, by Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(max(count - 1, 1), _TWO_SIGMA)) / 2


def _mean_responses(runs: Sequence[Point]) -> Responses:
    """The mean of each response over the runs that have it."""
    every = [run.outcome.named for run in runs]
    return {name: _mean([each[name] for each in every if name in each]) for name in every[-1]}


def _mean(values: list[Any]) -> Any:
    """The mean of numbers or of vectors. Vectors of another length than the last are left out."""
    alike = np.array([each for each in values if np.shape(each) == np.shape(values[-1])])
    with np.errstate(all="ignore"):
        mean = alike[-1] + (alike - alike[-1]).mean(axis=0)
    return packed(mean) if mean.ndim else float(mean)
