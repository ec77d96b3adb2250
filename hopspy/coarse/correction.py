"""The correction that turns the coarse model's responses into a prediction of the fine model's.

There are m *pairs*, designs that both models have run, at the d coordinates u, measured from a
centre in units of the variables. For each of the p numbers in the responses, the *gap* is
ln(fine / coarse) if that exists at every pair, and else fine - coarse. The gaps (m, p) are fitted
by the quadratic with the least slope and curvature, through the kernel

    k(u, v) = u . v + _BEND (u . v)^2.

So one pair gives a constant ratio, and d + 1 give the first-order correction of Alexandrov et al.,
"Approximation and model management in aerodynamic optimization", J. Aircraft 38 (2001).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopspy.problem.outcome import Outcome, Responses
from hopspy.vectors import Array

# The constants, found by experiment.
_BEND = 0.25
_MISFIT = 0.1  # of a pair's gap, times its distance to the power 3; far pairs are fitted loosely
_LAST_DIGITS = 1e-7  # the least such misfit, so that rounding in close pairs is no slope
_WILD = 10.0  # a greater ratio between the models is taken for a response that passes through 0
_FARTHEST = 3.0  # the most by which a logarithmic gap may differ from the centre's


class Pair(NamedTuple):
    """A design's coordinates, and both models' responses there."""

    z: Array
    coarse: Responses
    fine: Responses


class Correction:
    """Corrects the `needed` responses, exactly at the first pair, which is the centre."""

    def __init__(self, pairs: Sequence[Pair], needed: Sequence[str]) -> None:
        centre = pairs[0]
        self._centre, self._needed = centre.z, needed
        # Another mesh may give a vector of another length. Then only its two ends are matched.
        self._by_ends = {
            name
            for name in needed
            if len({np.shape(model[name]) for pair in pairs for model in pair[1:]}) > 1
        }
        coarse, fine = (np.array([self._numbers(p[j]) for p in pairs]) for j in (1, 2))  # type: ignore[arg-type]
        with np.errstate(all="ignore"):
            logs = np.log(fine / coarse)
        self._is_ratio = (np.abs(logs) < np.log(_WILD)).all(axis=0)
        gaps = np.where(self._is_ratio, logs, fine - coarse)
        self._steps, self._gap = np.array([each.z for each in pairs])[1:] - centre.z, gaps[0]
        misfits = _MISFIT * np.linalg.norm(self._steps, axis=1) ** 3 + _LAST_DIGITS
        matrix = self._kernel(self._steps) + np.diag(misfits**2)
        self._weights = np.linalg.lstsq(matrix, gaps[1:] - gaps[0], rcond=None)[0]

    def _kernel(self, u: Array) -> Array:
        products = u @ self._steps.T
        return np.asarray(products + _BEND * products**2)

    def _parts(self, responses: Responses) -> list[Array]:
        values = ((name, np.ravel(responses[name])) for name in self._needed)
        return [np.array([v.min(), v.max()]) if n in self._by_ends else v for n, v in values]

    def _numbers(self, responses: Responses) -> Array:
        return np.concatenate(self._parts(responses))

    def __call__(self, z: Array, coarse: Responses) -> Outcome:
        """The predicted fine outcome; a failure if the vectors' lengths have changed."""
        parts = self._parts(coarse)
        if len(numbers := np.concatenate(parts)) != len(self._gap):
            return Outcome.failed("The coarse model's vectors have other lengths here.")
        change = self._kernel(z - self._centre) @ self._weights
        factors = np.exp(
            np.where(self._is_ratio, self._gap + change.clip(-_FARTHEST, _FARTHEST), 0.0)
        )
        numbers = np.where(self._is_ratio, numbers * factors, numbers + self._gap + change)
        corrected = np.split(numbers, np.cumsum(list(map(len, parts)))[:-1])
        responses: Responses = {}
        for name, before, after in zip(self._needed, parts, corrected):
            if name in self._by_ends:
                after = np.interp(np.ravel(coarse[name]), before, after)
            responses[name] = tuple(after.tolist()) if np.ndim(coarse[name]) else float(after[0])
        return Outcome(responses)
