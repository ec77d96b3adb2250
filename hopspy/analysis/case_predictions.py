"""Predicts the responses of a case that has not been run at a design, from other designs.

With d coordinates z and p numbers y in a case's responses: its *sibling* is a case that has been
run here, with the numbers s. Round the nearest design 0 at which both have been run,

    y = y_0 + b (s - s_0) + G (z - z_0),

where b (p,) is each number's regression on its sibling's, and G (p, d) a weighted least-squares fit
of the rest. The corners of a circuit move together, so b takes up most of their curvature.
"""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hopspy.problem.outcome import Responses
from hopspy.vectors import Array

# The constants, found by experiment.
_MOST_KEPT = 300  # designs for each case, to bound the cost
_NEIGHBOURS = 2  # for each of d + 1 coordinates
_KEPT_ERRORS, _LEAST_ERRORS = 3, 2  # of a case's latest predictions that were checked
_SAFETY = 3.0  # the factor on those errors
_MOST_SLOPE = 3.0  # of b; beyond it, the sibling has hardly moved
_RIDGE = 1e-3  # of the largest singular value; slopes along shorter spans are taken for 0


class Prediction(NamedTuple):
    """A case's predicted numbers, and the errors that they may have, as rows."""

    values: Array
    errors: Array
    distance: float  # from the nearest design that has been run in it
    shapes: dict[str, tuple[int, ...]]  # of the responses, by name

    def responses(self, error: Array | float = 0.0) -> Responses:
        """The predicted responses, with an error added."""
        sizes = [int(np.prod(each)) for each in self.shapes.values()]
        pairs = zip(self.shapes.items(), np.split(self.values + error, np.cumsum(sizes)[:-1]))
        return {name: tuple(y.tolist()) if shape else float(y[0]) for (name, shape), y in pairs}


class _Run(NamedTuple):
    z: Array
    y: Array
    design: Mapping[int, Array]  # the numbers of all its cases that have been run


class CasePredictor:
    """The runs of one case. `names` are the responses that the goal needs of it."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names
        self._shapes: list[tuple[int, ...]] = []
        self._runs: deque[_Run] = deque(maxlen=_MOST_KEPT)
        self._errors: deque[tuple[Array, float]] = deque(maxlen=_KEPT_ERRORS)

    @property
    def is_checked(self) -> bool:
        """Whether it has runs in all directions, and its predictions have been tested."""
        return len(self._errors) >= _LEAST_ERRORS and len(self._runs) > len(self._runs[0].z)

    def numbers(self, responses: Responses) -> Array:
        """A run's needed responses as one vector."""
        return np.concatenate([np.zeros(0), *(np.ravel(responses[name]) for name in self._names)])

    def learn(
        self,
        z: Array,
        responses: Responses,
        design: Mapping[int, Array],
        expected: Prediction | None,
    ) -> None:
        """Take in a run, and the error of any prediction for it."""
        shapes, y = [np.shape(responses[name]) for name in self._names], self.numbers(responses)
        if shapes != self._shapes:  # vectors of other lengths say nothing of each other
            self._shapes = shapes
            self._runs.clear()
            self._errors.clear()
        elif expected is not None and expected.distance and expected.values.shape == y.shape:
            self._errors.append((y - expected.values, expected.distance))
        self._runs.append(_Run(z, y, design))

    def predict(self, z: Array, sibling: int, s: Array) -> Prediction | None:
        """The prediction at z, where the sibling has the numbers s; None without earlier runs."""
        if not self._runs:
            return None
        paired = [
            r for r in self._runs if r.design.get(sibling, r.z[:0]).shape == r.y.shape == s.shape
        ]
        runs = paired if len(paired) > min(len(z), len(self._runs) - 1) else list(self._runs)
        distances = np.linalg.norm([each.z - z for each in runs], axis=1)
        rows = np.argsort(distances, kind="stable")[: _NEIGHBOURS * (len(z) + 1)]
        near, distance = [runs[row] for row in rows], float(distances[rows[0]])
        steps, rises = (
            np.array([r.z for r in near]) - near[0].z,
            np.array([r.y for r in near]) - near[0].y,
        )
        weights = 1 / (distances[rows] + distance + 1e-300)[:, None]
        weights = (weights / weights.max()) ** 2
        values = near[0].y
        if runs is paired:
            moves = np.array([each.design[sibling] for each in near]) - near[0].design[sibling]
            slopes = (weights**2 * moves * rises).sum(0) / ((weights**2 * moves**2).sum(0) + 1e-300)
            slopes = np.where(np.abs(slopes) <= _MOST_SLOPE, slopes, 0.0)
            values, rises = values + slopes * (s - near[0].design[sibling]), rises - slopes * moves
        gradients = np.linalg.lstsq(weights * steps, weights * rises, rcond=_RIDGE)[0]
        ratios = ((e, distance / before) for e, before in self._errors)
        errors = np.array([_SAFETY * e * max(ratio, ratio**2) for e, ratio in ratios])
        return Prediction(
            values + (z - near[0].z) @ gradients,
            errors,
            distance,
            dict(zip(self._names, self._shapes)),
        )
