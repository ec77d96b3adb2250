"""The Gaussian processes of a search for a front, and the acquisitions that they give.

With m objectives, k points x have shape (k, n), and their predicted `means` and `deviations`
(k, m). Those are scaled, so that the front reaches from 0 to about 1 in each objective.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from hopspy.models.gp.acquisitions import OpenBoxes, expected_improvement
from hopspy.models.gp.process import Observations
from hopspy.models.gp.surrogate import MOST_TRAINING, Surrogate, softened
from hopspy.problem.fronts import Front, costs_of, spread_out
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.sentinels import least_sentinel
from hopspy.space.embedding import Embedding
from hopspy.vectors import Array

# All were found by experiment.
_CAPACITY = 260  # points in a process; a fit costs the cube of their number
_MOST_CUTTING, _MOST_BOXES = 500, 2000  # points of the front that count, and boxes that they leave
_LEAST_TRADE = 0.005  # of one objective's range that is worth all of another's
_REFERENCE = 1.15  # the hypervolume's reference point, in each scaled objective
_SOFT = 3.0  # ranges of the front, or usual margins, beyond which only the logarithm is modelled
_TIED, _TIES_OF_A_FLOOR = 1e-3, 3  # so many points this near an objective's best show its floor
_DOUBT = 0.1  # the share of iterations that look below a floor all the same
_LARGEST = 1e100  # whose square does not overflow


class FrontModel(Surrogate):
    """A Gaussian process of each objective and then of each constraint, for the points so far."""

    def __init__(
        self,
        embedding: Embedding,
        points: Sequence[Point],
        front: Front,
        earlier: Surrogate | None,
        random: np.random.Generator,
    ) -> None:
        super().__init__(embedding, earlier)
        self._random, problem = random, front.problem
        valued = _valued(problem, embedding.size, points)
        self.x = np.array([each.x for each in valued])
        costs = costs_of(problem, valued).clip(-_LARGEST, _LARGEST)
        self._count = costs.shape[1]
        self.equalities = slice(self._count, self._count + len(valued[0].equalities))  # of models
        margins = np.clip([p.equalities + p.inequalities for p in valued], -_LARGEST, _LARGEST)
        on_front = set(front.points)
        self.is_on_front = np.array([each in on_front for each in valued])
        self._ideal, self._ranges = _ideal_and_ranges(costs, costs[self.is_on_front])
        self.costs = (costs - self._ideal) / self._ranges
        best = self.costs[self.is_on_front]
        self.extremes = best.min(axis=0, initial=math.inf)
        best = best[spread_out(best, _MOST_CUTTING)] if len(best) > _MOST_CUTTING else best
        self.boxes = OpenBoxes(best, np.full(self._count, _REFERENCE), _MOST_BOXES)
        # Models overshoot a floor, such as the 0 of an error, and would keep searching below it.
        ties = (np.abs(self.costs - self.extremes) < _TIED).sum(axis=0)
        self._has_floor = (ties >= _TIES_OF_A_FLOOR) & (random.random() > _DOUBT)
        self.boxes.raise_floor(np.where(self._has_floor, self.extremes - _TIED, -np.inf))
        inputs = self.inputs(self.x)
        rows = self._modelled_rows(inputs)
        for j, values in enumerate(np.hstack([costs, margins])[rows].T):
            # No rises: a poor value that was put down to noise would be tried again and again.
            seen = Observations(inputs[rows], self._softened(values, j))
            self.models.append(self._fitted(seen, random.permutation(len(rows))[:MOST_TRAINING]))
        has_value = set(valued)
        if failed := [each.x for each in points if each not in has_value]:
            self._fit_failures(np.array(failed[-_CAPACITY // 2 :]), inputs)

    def _modelled_rows(self, inputs: Array) -> Array:
        """All rows, or too many thinned out; the front and the latest points are thinned least."""
        count = len(inputs)
        if count <= _CAPACITY:
            return np.arange(count)
        weights = np.where(self.is_on_front, 1.0, 0.3) * self._random.uniform(0.7, 1, count)
        weights[-_CAPACITY // 8 :] = 1e3
        rows, gaps = [], np.full(count, 1e3)
        for _ in range(_CAPACITY):
            rows.append(int(np.argmax(gaps * weights)))
            gaps = np.minimum(gaps, np.linalg.norm(inputs - inputs[rows[-1]], axis=1))
        return np.unique(rows)

    def _softened(self, values: Array, j: int) -> Array:
        """The values for model j, compressed far from the front or from a constraint's limit."""
        if j < self._count:
            worst = self._ideal[j] + self._ranges[j]
            rises = softened(np.maximum(values - worst, 0.0), _SOFT * self._ranges[j])
            return np.asarray(np.minimum(values, worst) + rises)
        first = values[: 2 * self.embedding.size + 4]  # later ones gather at the limit
        return softened(values, _SOFT * float(np.median(np.abs(first))))

    def _fit_failures(self, failed: Array, inputs: Array) -> None:
        """Fit the success model to the failed points, and mostly to the good ones near them."""
        gaps = scipy.spatial.distance.cdist(inputs, self.inputs(failed)).min(
            axis=1
        ) * self._random.random(len(inputs))
        good = self.x[np.argsort(gaps)[: _CAPACITY - len(failed)]]
        self._fit_success(np.vstack([good, failed]), np.repeat([1.0, 0], [len(good), len(failed)]))

    def predict(self, x: Array) -> tuple[Array, Array, Array]:
        """The scaled objectives, their deviations, and the log probability of a feasible result."""
        inputs, log_chances = self.inputs(x), np.zeros(len(x))
        found = [each.predict(inputs) for each in self.models[: self._count]]
        means, deviations = np.transpose(found, (1, 2, 0))
        for j, model in enumerate(self.models[self._count :], self._count):
            margin, deviation = model.predict(inputs)
            if j < self.equalities.stop:
                near = deviation + 1e-4 * model.spread
                log_chances -= (margin / near) ** 2 / 2
            else:
                log_chances += scipy.special.log_ndtr(margin / deviation)
        if self.success:
            log_chances += 3 * np.log(self.success_probability(inputs) + 1e-6)
        means, deviations = (means - self._ideal) / self._ranges, deviations / self._ranges + 1e-12
        return means, deviations, np.nan_to_num(log_chances, nan=-1e9)

    def log_gains(self, means: Array, deviations: Array) -> Array:
        """The log expected hypervolume improvement. Where that is none, nearness still counts."""
        if not self.is_on_front.any():
            return np.zeros(len(means))
        gains = np.nan_to_num(self.boxes.expected_hypervolume_improvement(means, deviations))
        nearness = np.exp(-np.nan_to_num(means.sum(axis=1)).clip(-30, 30))
        return np.asarray(np.log(gains + 1e-30 * nearness))

    def log_single_gains(self, means: Array, deviations: Array) -> Array:
        """The log expected improvement of each objective alone, of shape (k, m)."""
        others = _LEAST_TRADE * (means.sum(axis=1, keepdims=True) - means - 1)
        gains = expected_improvement(np.minimum(self.extremes, 1e3) - means - others, deviations)
        return np.asarray(np.log(gains * ~self._has_floor + 1e-30))


def _valued(problem: Problem, size: int, points: Sequence[Point]) -> list[Point]:
    """The points that have values, without those that give a sentinel unless all do."""
    valued = [each for each in points if each.f < math.inf]
    costs = costs_of(problem, valued)
    ceilings = [least_sentinel(column, size) for column in costs.T]
    return [point for point, row in zip(valued, costs) if (row < ceilings).all()] or valued


def _ideal_and_ranges(costs: Array, front: Array) -> tuple[Array, Array]:
    """The best value of each objective on the front, and its range there.

    A point that gains next to nothing in one objective at any price must not stretch the others, so
    the worst values are those under alpha-domination (Ikeda, Kita and Kobayashi, CEC 2001). A front
    of few points borrows its ranges from the other points.
    """
    usual, whole = np.subtract(*np.quantile(costs, [0.75, 0.25], axis=0)), np.ptp(costs, axis=0)
    usual = np.select([usual > 0, whole > 0], [usual, whole], 1.0)
    if not len(front):
        return costs.min(axis=0), usual
    ideal, floor = front.min(axis=0), usual / len(front) ** 2
    front = front[spread_out(front, 200)] if len(front) > 200 else front
    for _ in range(2):
        shares = (front - ideal) / np.maximum(front.max(axis=0) - ideal, floor)
        mixed = shares + _LEAST_TRADE * shares.sum(axis=1, keepdims=True)
        front = front[~(mixed[:, None] > mixed).all(axis=2).any(axis=1)]
    return ideal, np.maximum(front.max(axis=0) - ideal, floor)
