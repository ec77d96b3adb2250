"""How likely an evaluation is to have a value, from those that have been made."""

import numpy as np

from hopspy.models.gp.process import Observations, Regression, Shape
from hopspy.problem.points import Array

_MOST_TEACHING, _STEPS = 120, 6


class SuccessModel:
    """A regression of each place's share of successes. Failures by chance are its noise."""

    def __init__(self, places: Array, shares: Array, tries: Array, earlier: Shape | None) -> None:
        scatters = tries * shares * (1 - shares)
        seen = Observations(places, shares, np.zeros(len(shares)), tries, scatters)
        teaching = np.arange(len(shares))[:: 1 + len(shares) // _MOST_TEACHING]
        self.regression = Regression(seen, earlier, _STEPS, teaching)
        # What the places that work have reached; below 1 if failures come by chance.
        self.usual = max(0.01, float(np.median(self.regression.mean(places[shares > 0]))))

    def odds(self, places: Array) -> Array:
        """From 0 to 1, where 1 is as likely as anywhere."""
        return np.asarray(np.clip(self.regression.mean(places) / self.usual, 0.0, 1.0))
