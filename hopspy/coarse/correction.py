"""The correction that turns the coarse model's responses into a prediction of the fine model's.

There are m *pairs*, designs that both models have run, at the d coordinates u, measured from a
centre in units of the variables. For each of the p numbers in the responses, the *gap* is
ln(fine / coarse), or fine - coarse. The gaps (m, p) are fitted by the quadratic with the least
slope and curvature, through the kernel

    k(u, v) = u . v + _BEND (u . v)^2.

So one pair gives a constant ratio, and d + 1 give the first-order correction of Alexandrov et al.,
"Approximation and model management in aerodynamic optimization", J. Aircraft 38 (2001).
Each number takes the kind of gap, and the kind of coordinates, that predict a left-out pair best.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopspy.problem.outcome import Outcome, Responses
from hopspy.vectors import Array, packed

# The constants, found by experiment.
_BEND = 0.25
_MISFIT = 0.1  # of a pair's gap, times its distance to the power 3; far pairs are fitted loosely
_LAST_DIGITS = 1e-7  # the least such misfit, so that rounding in close pairs is no slope
_WILD = 10.0  # a greater ratio between the models is taken for a response that passes through 0
_FARTHEST = 3.0  # the most by which a logarithmic gap may differ from the centre's
_PREFERRED = 0.5  # the factor on the error of the first kind, which few pairs cannot overrule


class Pair(NamedTuple):
    """Both models' responses at a design. `places` (c, d) has a row per kind of coordinates."""

    places: Array
    coarse: Responses
    fine: Responses


class _GapFit:
    """The fit of one kind of gap in one kind of coordinates. Row 0 of each array is the centre."""

    def __init__(self, u: Array, coarse: Array, fine: Array, is_ratio: bool) -> None:
        self._centre, self._steps, self._is_ratio = u[0], u[1:] - u[0], is_ratio
        with np.errstate(all="ignore"):
            gaps = np.log(fine / coarse) if is_ratio else fine - coarse
        exists = (np.abs(gaps) < (np.log(_WILD) if is_ratio else np.inf)).all(axis=0)
        gaps, lengths = np.where(exists, gaps, 0.0), np.linalg.norm(self._steps, axis=1)
        misfits = _MISFIT * lengths**3 + _LAST_DIGITS
        inverse = np.linalg.pinv(self._kernel(self._steps) + np.diag(misfits**2), hermitian=True)
        self._gap, self._weights = gaps[0], inverse @ (gaps[1:] - gaps[0])
        # Rippa's formula for the errors of leaving each pair out, over what its place leaves open.
        surprises = np.abs(self._weights) / np.sqrt(inverse.diagonal()[:, None] + 1e-300)
        errors = surprises.sum(axis=0) * (np.abs(fine[0]) if is_ratio else 1.0)
        self.errors = np.where(exists, errors, np.inf)

    def _kernel(self, u: Array) -> Array:
        products = u @ self._steps.T
        return np.asarray(products + _BEND * products**2)

    def __call__(self, u: Array, coarse: Array) -> Array:
        change = self._kernel(u - self._centre) @ self._weights
        if self._is_ratio:
            return np.asarray(coarse * np.exp(self._gap + change.clip(-_FARTHEST, _FARTHEST)))
        return np.asarray(coarse + self._gap + change)


class Correction:
    """Corrects the `needed` responses, exactly at the first pair, which is the centre."""

    def __init__(self, pairs: Sequence[Pair], needed: Sequence[str]) -> None:
        self._needed, both = needed, [each for p in pairs for each in (p.coarse, p.fine)]
        # Another mesh may give a vector of another length. Then only its two ends are matched.
        self._by_ends = {n for n in needed if len({np.shape(each[n]) for each in both}) > 1}
        numbers = np.array([np.concatenate(self._parts(each)) for each in both])
        kinds = [(c, is_ratio) for is_ratio in (True, False) for c in range(len(pairs[0].places))]
        places = np.array([each.places for each in pairs])
        self._fits = [(c, _GapFit(places[:, c], numbers[::2], numbers[1::2], r)) for c, r in kinds]
        errors = np.array([fit.errors for _, fit in self._fits])
        errors[0] *= _PREFERRED
        self._choices = np.argmin(errors, axis=0)

    def _parts(self, responses: Responses) -> list[Array]:
        values = ((name, np.ravel(responses[name])) for name in self._needed)
        return [np.array([v.min(), v.max()]) if n in self._by_ends else v for n, v in values]

    def __call__(self, places: Array, coarse: Responses) -> Outcome:
        """The predicted fine outcome; a failure if the vectors' lengths have changed."""
        parts = self._parts(coarse)
        if len(numbers := np.concatenate(parts)) != len(self._choices):
            return Outcome.failed("The coarse model's vectors have other lengths here.")
        numbers = np.choose(self._choices, [fit(places[c], numbers) for c, fit in self._fits])
        corrected = np.split(numbers, np.cumsum(list(map(len, parts)))[:-1])
        responses: Responses = {}
        for name, before, after in zip(self._needed, parts, corrected):
            if name in self._by_ends:
                after = np.interp(np.ravel(coarse[name]), before, after)
            responses[name] = packed(after) if np.ndim(coarse[name]) else float(after[0])
        return Outcome(responses)
