"""The Lagrange multipliers at a minimum, from gradients that have errors.

f is the largest of p smooth pieces, and q margins are active, all in d variables. At a minimum

    sum_i w_i grad f_i = sum_j y_j grad c_j,   with sum_i w_i = 1, w >= 0 and y >= 0,

but for an equality, whose y has either sign. Then f falls by y_j for a unit that is added to c_j
(Nocedal and Wright, "Numerical optimization", 2006, section 12.8). This is solved by nonnegative
least squares, for many draws of the gradients from their errors.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from hopspy.models.gradients import Gradients
from hopspy.vectors import Array

_DRAWS = 60
_HEAVY = 1e3  # the weight of the condition on the sum of w


class Multipliers(NamedTuple):
    """The draws of y (draws, q), and for each y the doubt (q,) that the balance leaves."""

    draws: Array
    doubts: Array


def multipliers_of(found: Gradients, pieces: int, is_equality: Array) -> Multipliers:
    """The multipliers, for the gradients of so many `pieces` of f and then of the margins.

    Each draw scales its columns at random, so that multipliers that are not unique vary.
    """
    random = np.random.default_rng(0)  # fixed, so that the same runs give the same figures
    sizes = np.linalg.norm(found.means, axis=1) + 1e-300
    sizes[:pieces] = sizes[:pieces].max()
    is_piece = np.arange(len(sizes)) < pieces
    mirrored = pieces + np.flatnonzero(is_equality)
    draws, misses = np.full((_DRAWS, len(sizes)), np.nan), np.full(_DRAWS, np.nan)
    for draw in range(_DRAWS):
        errors = np.einsum("kij,kj->ki", found.roots, random.normal(size=found.roots.shape[::2]))
        signed = (found.means + errors).T * np.where(is_piece, -1.0, 1.0) / sizes
        columns = np.vstack([signed, _HEAVY * is_piece])
        columns = np.hstack([columns, -columns[:, mirrored]])
        scales = np.exp(random.normal(size=columns.shape[1]))
        with suppress(RuntimeError, ValueError):  # it has not converged, or a gradient is missing
            weights, misses[draw] = nnls(columns * scales, np.append(np.zeros(len(signed)), _HEAVY))
            draws[draw] = (weights * scales)[: len(sizes)]
            draws[draw, mirrored] -= (weights * scales)[len(sizes) :]
    worth = sizes[0] / sizes[pieces:]
    return Multipliers(draws[:, pieces:] * worth, np.median(misses) * worth)
