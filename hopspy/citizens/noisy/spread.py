"""How far the mean margins of a probability's condition must stay above 0.

The runs nearest the centre leave `residuals` (m, j) round the surfaces of the j margins. With the
means mu at a point, mu + residuals stands for m runs there, with the real skew and correlations.
Each margin is to keep k of its standard deviations, where k is the least number at which those
runs have the yield that is due. A margin with more room than that keeps its own, so those that
bind share the risk equally.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from hopspy.citizens.noisy.sites import RunLog
from hopspy.citizens.noisy.surface import Surface
from hopspy.problem.estimates import Tested, tested_by
from hopspy.problem.point import Point
from hopspy.problem.yields import deviations, index_of, reliability
from hopspy.vectors import Array

if TYPE_CHECKING:
    from hopspy.expressions.formulas import Chance

# The constants, found by experiment.
_FEWEST_RUNS, _SHARE_OF_RUNS = 60, 0.5  # that give residuals
_FEWEST_FOR_TAILS = 100  # below which a normal distribution tells k better than the residuals do
_ROUNDS = 4  # of k += the index that is due - the one that is reached
_LOOSER = 1.5  # the error of a yield's index, over that of a normal distribution's


class Spread:
    """The scatter of single runs round some surfaces, for each limit on a probability."""

    def __init__(
        self, surface: Surface, log: RunLog, centre: Array, chances: Mapping["Chance", list[int]]
    ) -> None:
        self._surface, self._chances = surface, chances
        near: list[Point] = []
        for site in map(tuple, surface.sites.x.tolist()) if chances else ():  # the nearest first
            if len(near) < max(_FEWEST_RUNS, _SHARE_OF_RUNS * log.count):
                near += log.valued_at(site)
        x, margins = (
            np.array([run.x for run in near]),
            np.array([run.score.margins for run in near]),
        )
        self._residuals = margins - self._means(x) if near else margins
        self._centre = centre

    def _means(self, x: Array) -> Array:
        inputs = self._surface.inputs(x)
        return np.transpose([model.mean(inputs) for model in self._surface.models[1:]])

    def demands(self, noises: Array) -> tuple[Array, Array]:
        """For f and each margin: the least mean, and the error of a test of it by a single run.

        `noises` are the standard deviations of one run, which are those errors for a plain mean.
        """
        floors, errors = np.zeros(len(noises)), noises.copy()
        for chance, places in self._chances.items() if len(self._residuals) > 1 else ():
            residuals, due = self._residuals[:, places], index_of(chance.least)
            units = np.maximum(
                deviations(residuals),
                noises[np.add(places, 1)] * (len(residuals) < _FEWEST_FOR_TAILS),
            )
            means, k = self._means(self._centre[None])[0, places], due
            for _ in range(_ROUNDS * (len(residuals) >= _FEWEST_FOR_TAILS)):
                nearest = np.argmin(means / units)
                kept = np.where(
                    np.arange(len(places)) == nearest, k * units, np.maximum(means, k * units)
                )
                k += float(np.clip(due - reliability(kept + residuals), -0.5, 0.5))
            floors[np.add(places, 1)] = k * units
            errors[np.add(places, 1)] = _LOOSER * math.sqrt(1 + due**2 / 2) * units
        return floors, errors

    def yields_at(self, x: Array) -> list[Tested]:
        """The yields that the surfaces and the residuals give a point."""
        if len(self._residuals) < 2:
            return []
        runs = self._means(x[None]) + self._residuals
        return [tested_by(runs[:, places]) for places in self._chances.values()]
