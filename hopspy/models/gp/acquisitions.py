"""Acquisition functions: the expected improvement of one objective, and of a front's hypervolume.

All objectives are minimized, and predictions are normal. With m objectives, `costs` have a row of m
for each point, and the `means` and `deviations` of k candidates have shape (k, m).
"""

import math

import numpy as np
import scipy

from hopspy.vectors import Array

_FAR = -1e3  # stands for minus infinity, for costs of about 0 to 1


def expected_improvement(leads: Array, deviations: Array) -> Array:
    """E max(lead + deviation Z, 0) for a standard normal Z, where lead = best value - mean.

    That is deviation (z Phi(z) + phi(z)), with z = lead / deviation: equation 15 of Jones, Schonlau
    and Welch, J. Global Optim. 13 (1998).
    """
    scores = leads / deviations
    values = np.maximum(leads, 0.0)
    near = np.abs(scores) < 7  # elsewhere the normal functions are not worth their time
    z = scores[near]
    density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    values[near] = np.broadcast_to(deviations, leads.shape)[near] * (
        z * scipy.special.ndtr(z) + density
    )
    return np.asarray(values)


class OpenBoxes:
    """The region that a front leaves undominated below a reference point, as disjoint boxes.

    A point cuts its orthant out of each box that it reaches, which leaves at most m parts. With
    two or three objectives, N points make about N and 2N boxes. With more, the number grows as a
    power of N, so only the `most` largest are kept.
    """

    def __init__(self, costs: Array, reference: Array, most: int) -> None:
        self._most = most
        self.lower, self.upper = np.full((1, len(reference)), _FAR), np.array([reference])
        for point in costs[np.argsort(costs[:, 0], kind="stable")]:
            self.cut(point)

    def cut(self, point: Array) -> None:
        """Remove the region that a point dominates."""
        is_hit = (self.upper > point).all(axis=1)
        lower, upper = self.lower[is_hit], self.upper[is_hit]
        lowers, uppers = [self.lower[~is_hit]], [self.upper[~is_hit]]
        for axis in range(len(point)):
            is_split = lower[:, axis] < point[axis]
            lowers.append(lower[is_split])
            uppers.append(upper[is_split])
            uppers[-1][:, axis] = point[axis]
            lower[:, axis] = np.maximum(lower[:, axis], point[axis])
        self.lower, self.upper = np.vstack(lowers), np.vstack(uppers)
        if len(self.lower) > self._most:
            volumes = (self.upper - np.maximum(self.lower, -0.1)).clip(1e-9).prod(axis=1)
            kept = np.sort(np.argsort(-volumes, kind="stable")[: self._most * 3 // 4])
            self.lower, self.upper = self.lower[kept], self.upper[kept]

    def raise_floor(self, floor: Array) -> None:
        """Count nothing below these values of the objectives."""
        self.lower = np.minimum(np.maximum(self.lower, floor), self.upper)

    def expected_hypervolume_improvement(self, means: Array, deviations: Array) -> Array:
        """The expected hypervolume improvement of each candidate, of shape (k,).

        For independent normal objectives, it is the sum over the boxes of the product over the
        objectives of psi(upper) - psi(lower), where psi(t) = E max(t - y, 0). Yang, Emmerich, Deutz
        and Bäck, "Efficient computation of expected hypervolume improvement using box
        decomposition algorithms", J. Global Optim. 75 (2019).
        """
        count, gains = len(self.lower), np.ones((len(self.lower), len(means)))
        for axis in range(means.shape[1]):
            ends = np.append(self.lower[:, axis], self.upper[:, axis])
            edges, rows = np.unique(ends, return_inverse=True)
            psi = expected_improvement(edges[:, None] - means[:, axis], deviations[:, axis])
            gains *= psi[rows[count:]] - psi[rows[:count]]
        return np.asarray(np.maximum(gains.sum(axis=0), 0.0))
