"""APPSPACK 2.0's other sets of directions, and its test for convergence.

Hough, Kolda and Torczon, "Asynchronous parallel pattern search for nonlinear optimization",
SIAM J. Sci. Comput. 23 (2001).
"""

import numpy as np

from hopspy.space.linear.region import unit_rows
from hopspy.vectors import Array

PATTERNS = ("Compass", "Simplex", "Minimal", "Double Simplex")


def pattern_vectors(name: str, size: int) -> Array:
    """Unit vectors, as rows, that span the whole space positively: APPSPACK 2.0's patterns.

    Hough, Kolda and Torczon, "Asynchronous parallel pattern search for nonlinear optimization",
    SIAM J. Sci. Comput. 23 (2001).
    """
    axes = np.eye(size)
    if name == "Minimal":
        return unit_rows(np.vstack([axes, -np.ones(size)]))
    # The axes and this point on the diagonal are the corners of a regular simplex.
    corners = np.vstack([axes, np.full(size, (1 - np.sqrt(size + 1)) / size)])
    if name == "Simplex":
        return unit_rows(corners - corners.mean(axis=0))
    edges = unit_rows(corners[:-1] - corners[-1]) if name == "Double Simplex" else axes
    return np.vstack([edges, -edges])


def random_combinations(vectors: Array, count: int, random: "np.random.Generator") -> Array:
    """Unit vectors in the cone of `vectors`, so they are as feasible as those."""
    return unit_rows(random.exponential(size=(count, len(vectors))) @ vectors, 1e-8)


def spans_positively(vectors: Array, others: Array, tolerance: float) -> bool:
    """Whether each of `others` is a non-negative combination of `vectors`."""
    from scipy.optimize import nnls

    return all(nnls(vectors.T, other)[1] <= tolerance for other in others)
