"""What is known of the errors of a fit's variables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopspy.vectors import Array


class Uncertainty(NamedTuple):
    """The errors of n variables, in their own units, with NaN for any that has none."""

    covariance: Array  # (n, n)
    intervals: Array  # (n, 2), at 95%
    notes: list[str]  # why a variable has no error, and what the errors take account of
    determined: int | None = None  # how many directions the data determine
    bands: Sequence[Array] = ()  # for each curve, how far the intervals let its rows move
    objection: str = ""  # if the slopes show that the best point is no minimum

    @staticmethod
    def unknown(size: int, notes: list[str]) -> "Uncertainty":
        """No errors at all, for these reasons."""
        return Uncertainty(np.full((size, size), np.nan), np.full((size, 2), np.nan), notes)

    @property
    def standard_errors(self) -> Array:
        """The standard errors."""
        return np.asarray(np.sqrt(self.covariance.diagonal()))

    @property
    def correlations(self) -> Array:
        """The correlation matrix, of shape (n, n)."""
        with np.errstate(invalid="ignore"):
            errors = self.standard_errors
            return np.asarray((self.covariance / errors / errors[:, None]).clip(-1, 1))
