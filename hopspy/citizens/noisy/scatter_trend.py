"""How a margin's scatter changes with the design, as it does where the variables are tolerances.

The sizes a (m,) of m residuals are taken to have E a_i = c_g exp(b . u_i), at the steps u (m, d)
from the centre. Runs of one group g share their luck, and so a factor c_g. The slopes b (d,) are
those of a conditional Poisson regression, which needs no more than that mean to be right:
Wooldridge, Journal of Econometrics 90 (1999).
"""

import numpy as np

from hopspy.vectors import Array

_STEPS = 4  # of Newton's method
_RIDGE = 1.0  # the precision of a slope's prior, for steps in radii
_ROOM, _GROWN = 2.5, 1.5  # the deviations that a yield needs; a scatter's growth that matters
_LARGEST_GROUP = 12  # runs; a larger one tells no more, as it has only one seed


def scatter_slopes(steps: Array, sizes: Array, groups: Array) -> Array:
    """The slopes b, shrunk towards 0 as far as chance explains them. `groups` count from 0."""
    slopes = np.zeros(steps.shape[1])
    if not sizes.any():
        return slopes
    counts = np.bincount(groups)
    weights = np.minimum(1.0, _LARGEST_GROUP / counts[groups]) if len(counts) > 1 else 1.0
    sizes = weights * sizes / sizes.mean()
    belief = _belief(_scores(steps, sizes, groups, slopes)[0], groups)
    for _ in range(_STEPS if belief else 0):
        scores, information = _scores(steps, sizes, groups, slopes)
        ridge = _RIDGE * np.eye(len(slopes))
        slopes += np.linalg.solve(information + ridge, scores.sum(axis=0) - _RIDGE * slopes)
    return belief * slopes


def owes_to_scatter(before: Array, after: Array) -> bool:
    """Whether a move has made a margin tight by its scatter, and not by its mean.

    Each argument has the j margins of some runs (m, j) with the same seeds, at one end of the move.
    """
    first, second = before.std(axis=0, ddof=1), after.std(axis=0, ddof=1)
    fall = np.abs(before.mean(axis=0) - after.mean(axis=0))
    is_tight = after.mean(axis=0) < _ROOM * second
    return bool((is_tight & (second > _GROWN * first) & (_ROOM * (second - first) > fall)).any())


def _scores(steps: Array, sizes: Array, groups: Array, slopes: Array) -> tuple[Array, Array]:
    """Each run's score (m, d), and the information (d, d), given the sum of each group."""
    shares = np.exp(np.clip(steps @ slopes, -20, 20))
    shares /= np.bincount(groups, shares)[groups]
    middles = np.zeros((groups.max() + 1, len(slopes)))
    np.add.at(middles, groups, shares[:, None] * steps)
    offsets, expected = steps - middles[groups], shares * np.bincount(groups, sizes)[groups]
    return (sizes - expected)[:, None] * offsets, offsets.T * expected @ offsets


def _belief(scores: Array, groups: Array) -> float:
    """The factor 1 - d / chi-square of James and Stein, by a score test that allows for groups."""
    if groups.any():
        runs, scores = scores, np.zeros((groups.max() + 1, scores.shape[1]))
        np.add.at(scores, groups, runs)
    fitted, _, freedom, _ = np.linalg.lstsq(scores, np.ones(len(scores)))
    chi_square = float((scores @ fitted).sum())
    return 1 - freedom / chi_square if chi_square > freedom else 0.0
