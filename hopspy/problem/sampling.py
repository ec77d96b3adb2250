"""Points spread over the bounds."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from hopspy.problem.points import Array
from hopspy.problem.problem import Problem

if TYPE_CHECKING:
    from numpy.random import Generator


def sampling_box(problem: Problem) -> tuple[Array, Array]:
    """The bounds. A missing one lies a unit of scaling from the other; with neither, -1 to 1.

    An integer variable gets half a unit more on each side, so that rounding favours no value.
    """
    lower, upper, scaling = problem.lower, problem.upper, problem.scaling
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    low = np.where(has_lower, lower, np.where(has_upper, upper - scaling, -1.0))
    high = np.where(has_upper, upper, np.where(has_lower, lower + scaling, 1.0))
    margin = 0.5 * np.isin(np.arange(problem.size), problem.integers)
    return low - margin, high + margin


class Sampler:
    """Draws points in the sampling box: "Sobol", "Latin Hypercube", or else uniformly."""

    def __init__(self, problem: Problem, design: str, random: "Generator") -> None:
        self._low, self._high = sampling_box(problem)
        self._random = random
        self._engine = None
        if design in ("Sobol", "Latin Hypercube"):
            from scipy.stats import qmc

            engine = qmc.Sobol if design == "Sobol" else qmc.LatinHypercube
            self._engine = engine(problem.size, rng=random)

    def draw(self, count: int) -> Array:
        """The next points, as rows. Each call is a Latin hypercube of its own."""
        if self._engine is None:
            shares = self._random.random((count, len(self._low)))
        else:
            with warnings.catch_warnings():  # Sobol points are best in powers of 2, but any will do
                warnings.simplefilter("ignore", UserWarning)
                shares = self._engine.random(count)
        return np.asarray((1 - shares) * self._low + shares * self._high)
