"""How far the mean margins of a probability's condition must stay above 0.

The runs nearest the centre, one for each seed, leave `residuals` (m, j) round the surfaces of the j
margins. With the means mu at a point, mu + residuals stands for m runs there, with the real skew
and correlations. Each margin is to keep k of its standard deviations, where k is the least at which
those runs have the yield that is aimed at. A margin with more room than that keeps its own, so
those that bind share the risk equally.

The aim lies above the yield that is due, by so much that the last replicates will show that.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from hopspy.citizens.noisy.sites import RunLog
from hopspy.citizens.noisy.surface import Surface
from hopspy.problem.estimates import Tested, tested_by
from hopspy.problem.point import Point
from hopspy.problem.score import SURE_ERRORS
from hopspy.problem.yields import deviations, index_of, reliability, usual_error
from hopspy.vectors import Array

if TYPE_CHECKING:
    from hopspy.expressions.formulas import Chance

# The constants, found by experiment.
_FEWEST_SEEDS, _SHARE_OF_SEEDS = 30, 0.8  # whose runs give the residuals
_FEWEST_FOR_TAILS = 100  # residuals; with fewer, they are taken to be normal
_SAFETY = 2.0  # errors of the replicates and of the residuals, by which the aim is raised further
_LEAST_K, _MOST_K, _HALVINGS = -1.0, 3.0, 10  # beside the aim's index; and the steps to find k


class Spread:
    """The scatter of single runs round some surfaces, for each limit on a probability."""

    def __init__(
        self, surface: Surface, log: RunLog, centre: Array, chances: Mapping["Chance", list[int]]
    ) -> None:
        self._surface, self._centre, self._chances = surface, centre, chances
        by_seed: dict[int, Point] = {}
        for site in map(tuple, surface.sites.x.tolist()) if chances else ():  # the nearest first
            for run in log.valued_at(site):
                by_seed.setdefault(run.case.seed, run)
        near = list(by_seed.values())[: max(_FEWEST_SEEDS, int(_SHARE_OF_SEEDS * len(by_seed)))]
        x, margins = np.array([r.x for r in near]), np.array([r.score.margins for r in near])
        self._residuals = margins - self._means(x) if near else margins

    def _means(self, x: Array) -> Array:
        inputs = self._surface.inputs(x)
        return np.transpose([model.mean(inputs) for model in self._surface.models[1:]])

    def floors(self, noises: Array, replicates: int) -> Array:
        """The least mean of each margin of a probability, and NaN for f and the other margins.

        `noises` are the surfaces' own standard deviations of one run, in the same order.
        """
        floors, count = np.full(len(noises), np.nan), len(self._residuals)
        for chance, places in self._chances.items():
            error = usual_error(chance.least, replicates)
            doubt = math.hypot(error, usual_error(chance.least, max(count, replicates)))
            aim = index_of(chance.least) + SURE_ERRORS * error + _SAFETY * doubt
            columns = np.add(places, 1)
            has_tails = count >= _FEWEST_FOR_TAILS
            floors[columns] = self._by_tails(places, aim) if has_tails else aim * noises[columns]
        return floors

    def _by_tails(self, places: list[int], aim: float) -> Array:
        residuals, means = self._residuals[:, places], self._means(self._centre[None])[0, places]
        units, middles = deviations(residuals), residuals.mean(axis=0)
        means[np.argmin((means + middles) / units)] = -np.inf  # it binds, whatever room it has now
        low, high = aim + _LEAST_K, aim + _MOST_K
        for _ in range(_HALVINGS):
            k = (low + high) / 2
            is_enough = reliability(np.maximum(means, k * units - middles) + residuals) >= aim
            low, high = (low, k) if is_enough else (k, high)
        return np.asarray(high * units - middles)

    def yields_at(self, x: Array) -> list[Tested]:
        """The yields that the surfaces and the residuals give a point."""
        if len(self._residuals) < 2:
            return []
        runs = self._means(x[None]) + self._residuals
        return [tested_by(runs[:, places]) for places in self._chances.values()]
