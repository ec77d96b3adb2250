"""The models of a search for a front, and what they expect a point to add to it."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from hopspy.models.gp.acquisitions import OpenBoxes, expected_shortfall
from hopspy.models.gp.process import Observations, Regression, Shape, softened
from hopspy.models.gp.surrogate import SuccessModel
from hopspy.problem.embedding import Embedding
from hopspy.problem.fronts import Front, costs_of, spread_out
from hopspy.problem.points import Array, Point
from hopspy.problem.sentinels import least_sentinel

# All were found by experiment.
_CAPACITY, _MOST_TEACHING, _STEPS = 260, 120, 6
_MOST_CUTTING, _MOST_BOXES = 500, 2000  # points of the front that count, and boxes that they leave
_LEAST_TRADE = 0.005  # of one objective's range that is worth all of another's
_REFERENCE = 1.15
_SOFT = 3.0  # ranges of the front, or usual margins, beyond which only the logarithm is modelled
_TIED, _TIES_OF_A_FLOOR = 1e-3, 3  # so many points this near an objective's best show its floor
_DOUBT = 0.1  # the share of iterations that look below a floor all the same
_LARGEST = 1e100  # whose square does not overflow


class Surrogate:
    """A regression of each objective and each constraint, for the points so far.

    Objectives are scaled, so that the front reaches from 0 to about 1 in each.
    """

    def __init__(
        self,
        embedding: Embedding,
        points: Sequence[Point],
        front: Front,
        earlier: "Surrogate | None",
        random: np.random.Generator,
    ) -> None:
        self._embedding, self._random, problem = embedding, random, embedding.problem
        valued = _without_sentinels(embedding, [each for each in points if each.f < math.inf])
        self.x = np.array([each.x for each in valued])
        costs = costs_of(problem, valued).clip(-_LARGEST, _LARGEST)
        self.equalities, self._count = len(valued[0].equalities), costs.shape[1]
        margins = np.clip(
            [each.equalities + each.inequalities for each in valued], -_LARGEST, _LARGEST
        )
        on_front = set(front.points)
        self.is_on_front = np.array([each in on_front for each in valued])
        self._ideal, self._ranges = _ideal_and_ranges(costs, costs[self.is_on_front])
        self.costs = self.scaled(costs)
        best = self.costs[self.is_on_front]
        self.extremes = best.min(axis=0, initial=math.inf)
        best = best[spread_out(best, _MOST_CUTTING)] if len(best) > _MOST_CUTTING else best
        self.boxes = OpenBoxes(best, np.full(self._count, _REFERENCE), _MOST_BOXES)
        # Models overshoot a floor, such as the 0 of an error, and would keep searching below it.
        ties = (np.abs(self.costs - self.extremes) < _TIED).sum(axis=0)
        self._has_floor = (ties >= _TIES_OF_A_FLOOR) & (random.random() > _DOUBT)
        self.boxes.raise_floor(np.where(self._has_floor, self.extremes - _TIED, -np.inf))
        places = embedding.places(self.x)
        rows = self._modelled_rows(places)
        values = np.hstack([costs, margins])
        self.models: list[Regression] = [
            self._fitted(
                places[rows], column[rows], j, earlier.models[j].shape if earlier else None
            )
            for j, column in enumerate(values.T)
        ]
        self.success = self._success(points, set(valued), earlier)

    def scaled(self, costs: Array) -> Array:
        """Objectives in the front's units."""
        return np.asarray((costs - self._ideal) / self._ranges)

    def _modelled_rows(self, places: Array) -> Array:
        """All, or else points that lie apart; those of the front and the latest lie closer."""
        count = len(places)
        if count <= _CAPACITY:
            return np.arange(count)
        weights = np.where(self.is_on_front, 1.0, 0.3) * self._random.uniform(0.7, 1, count)
        weights[-_CAPACITY // 8 :] = 1e3
        rows, gaps = [], np.full(count, 1e3)
        for _ in range(_CAPACITY):
            rows.append(int(np.argmax(gaps * weights)))
            gaps = np.minimum(gaps, np.linalg.norm(places - places[rows[-1]], axis=1))
        return np.unique(rows)

    def _fitted(self, places: Array, values: Array, j: int, earlier: Shape | None) -> Regression:
        """Values far from the front, or from a constraint's limit, need not be met closely."""
        if j < self._count:
            worst = self._ideal[j] + self._ranges[j]
            rises = softened(np.maximum(values - worst, 0.0), _SOFT * self._ranges[j])
            values = np.minimum(values, worst) + rises
        else:
            first = values[: 2 * self._embedding.size + 4]  # later ones gather at the limit
            values = softened(values, _SOFT * float(np.median(np.abs(first))))
        # No rises: a poor value that was put down to noise would be tried again and again.
        teaching = self._random.permutation(len(values))[:_MOST_TEACHING]
        return Regression(
            Observations(places, values, np.zeros(len(values))), earlier, _STEPS, teaching
        )

    def _success(
        self, points: Sequence[Point], valued: set[Point], earlier: "Surrogate | None"
    ) -> SuccessModel | None:
        if len(valued) == len(points):
            return None
        failed = [each for each in points if each not in valued][-_CAPACITY // 2 :]
        lost = self._embedding.places(np.array([each.x for each in failed]))
        places = self._embedding.places(self.x)
        nearness = cdist(places, lost).min(axis=1) * self._random.random(len(places))
        places = places[np.argsort(nearness)[: _CAPACITY - len(lost)]]
        shares = np.append(np.ones(len(places)), np.zeros(len(lost)))
        shape = earlier.success.regression.shape if earlier and earlier.success else None
        return SuccessModel(np.vstack([places, lost]), shares, np.ones(len(shares)), shape)

    def predict(self, x: Array) -> tuple[Array, Array, Array]:
        """The scaled objectives at k points, their deviations, and the log chance of success."""
        places, first = self._embedding.places(x), self._count + self.equalities
        found = [each.predict(places) for each in self.models[: self._count]]
        means, deviations = np.transpose(found, (1, 2, 0))
        odds = np.zeros(len(x))
        for j, model in enumerate(self.models[self._count :], self._count):
            margin, deviation = model.predict(places)
            near = deviation + 1e-4 * model.shape.spread
            odds += -((margin / near) ** 2) / 2 if j < first else log_ndtr(margin / deviation)
        if self.success:
            odds += 3 * np.log(self.success.odds(places) + 1e-6)
        return (
            self.scaled(means),
            deviations / self._ranges + 1e-12,
            np.nan_to_num(odds, nan=-1e9),
        )

    def log_gains(self, means: Array, deviations: Array) -> Array:
        """Of the expected hypervolume. Where that is 0, nearness to the front still counts."""
        if not self.is_on_front.any():
            return np.zeros(len(means))
        gains = np.nan_to_num(self.boxes.expected_gains(means, deviations))
        return np.asarray(
            np.log(gains + 1e-30 * np.exp(-np.nan_to_num(means.sum(axis=1)).clip(-30, 30)))
        )

    def log_reaches(self, means: Array, deviations: Array) -> Array:
        """The same for the improvement of each objective alone, of shape (k, m)."""
        others = _LEAST_TRADE * (means.sum(axis=1, keepdims=True) - means - 1)
        leads = np.minimum(self.extremes, 1e3) - means - others
        return np.asarray(np.log(expected_shortfall(leads, deviations) * ~self._has_floor + 1e-30))

    def onto_equalities(self, x: Array, misses: Array | None = None) -> Array:
        """A Gauss-Newton step from each point, for the equalities' true or modelled values."""
        embedding, models = self._embedding, self.models[self._count :][: self.equalities]
        places, size = embedding.places(x), len(embedding.ordered)
        misses = np.transpose([each.mean(places) for each in models]) if misses is None else misses
        slopes = np.stack([each.gradient(places)[:, :size] for each in models], axis=1)
        return embedding.corrected(x, slopes, misses)


def _without_sentinels(embedding: Embedding, valued: list[Point]) -> list[Point]:
    costs = costs_of(embedding.problem, valued)
    ceilings = [least_sentinel(column, embedding.size) for column in costs.T]
    return [point for point, row in zip(valued, costs) if (row < ceilings).all()] or valued


def _ideal_and_ranges(costs: Array, front: Array) -> tuple[Array, Array]:
    """A point that gains next to nothing in one objective at any price must not stretch the others.

    So the worst values are those of the front under alpha-domination (Ikeda, Kita and Kobayashi,
    CEC 2001). A front of few points borrows its ranges from the other points.
    """
    usual = np.subtract(*np.quantile(costs, [0.75, 0.25], axis=0))
    usual = np.where(
        usual > 0, usual, np.where(np.ptp(costs, axis=0) > 0, np.ptp(costs, axis=0), 1.0)
    )
    if not len(front):
        return costs.min(axis=0), usual
    ideal, floor = front.min(axis=0), usual / len(front) ** 2
    front = front[spread_out(front, 200)] if len(front) > 200 else front
    for _ in range(2):
        shares = (front - ideal) / np.maximum(front.max(axis=0) - ideal, floor)
        mixed = shares + _LEAST_TRADE * shares.sum(axis=1, keepdims=True)
        front = front[~(mixed[:, None] > mixed).all(axis=2).any(axis=1)]
    return ideal, np.maximum(front.max(axis=0) - ideal, floor)
