"""The Gaussian processes of one iteration of a search: one for each value, and one for failures.

Points x have shape (k, n), and the processes' inputs, which hide the kinds of variables, (k, d).
"""

import numpy as np

from hopspy.models.gp.process import STEPS, GaussianProcess, Observations
from hopspy.space.embedding import Embedding
from hopspy.vectors import Array

MOST_TRAINING = 120  # rows that the hyperparameters are fitted to, at the cost of their cube
_LEAST_USUAL_SUCCESS = 0.01  # it is a divisor


class Surrogate:
    """The base of each search's models. Fits go on from the `earlier` iteration's hyperparameters.

    The success model is a regression of each input's share of successes, so failures by chance
    are its noise. `scales` divide the embedding's coordinates.
    """

    def __init__(
        self, embedding: Embedding, earlier: "Surrogate | None", scales: Array | float = 1.0
    ) -> None:
        self.embedding, self._scales = embedding, scales
        self.models: list[GaussianProcess] = []
        self.success: GaussianProcess | None = None
        self.usual_success = 1.0  # at the inputs that work; below 1 if failures come by chance
        self._earlier = dict(enumerate(earlier.models if earlier else ()))
        self._earlier_success = earlier.success if earlier else None

    def inputs(self, x: Array) -> Array:
        """The processes' inputs for some points."""
        return np.asarray(self.embedding.places(x) / self._scales)

    def _fitted(
        self, seen: Observations, training: Array | None = None, steps: int = STEPS
    ) -> GaussianProcess:
        """The process that is to be the next of `models`."""
        return GaussianProcess(seen, self._earlier.get(len(self.models)), training, steps)

    def _fit_success(self, x: Array, shares: Array, tries: Array | None = None) -> None:
        """Fit the success model, unless all runs have worked or all have failed."""
        if shares.any() and (shares < 1).any():
            inputs, tries = self.inputs(x), np.ones(len(x)) if tries is None else tries
            seen = Observations(inputs, shares, None, tries, tries * shares * (1 - shares))
            self.success = GaussianProcess(seen, self._earlier_success, every_kth(len(x)))
            usual = float(np.median(self.success.mean(inputs[shares > 0])))
            self.usual_success = max(_LEAST_USUAL_SUCCESS, usual)

    def success_probability(self, inputs: Array) -> Array:
        """The probability of a success relative to the usual one, from 0 to 1; shape (k,)."""
        if self.success is None:
            return np.ones(len(inputs))
        return np.asarray(np.clip(self.success.mean(inputs) / self.usual_success, 0.0, 1.0))

    def onto_equalities(self, x: Array, equalities: slice, misses: Array | None = None) -> Array:
        """The points after a Gauss-Newton step onto the zeros of a slice of `models`.

        `misses` (k, equalities) are the true values, if they are known.
        """
        inputs, models, size = self.inputs(x), self.models[equalities], len(self.embedding.ordered)
        misses = np.transpose([each.mean(inputs) for each in models]) if misses is None else misses
        slopes = [(each.gradient(inputs) / self._scales)[:, :size] for each in models]
        return self.embedding.corrected(x, np.stack(slopes, axis=1), misses)


def every_kth(count: int, most: int = MOST_TRAINING) -> Array:
    """Evenly spaced rows out of `count`, no more than `most`."""
    return np.arange(count)[:: 1 + count // most]


def softened(values: Array, reach: float) -> Array:
    """The values, which beyond -reach and reach grow only as their logarithm."""
    ratios = np.maximum(np.abs(values) / (reach or np.inf), 1.0)
    return np.where(ratios > 1, np.sign(values) * reach * (1 + np.log(ratios)), values)
