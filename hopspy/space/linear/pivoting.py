"""The shortest step that meets many constraints, each of which involves only a few variables.

The shortest z (n,) with A z <= room, for sparse A (k, n), is z = -A^T w, where the weights w (k,)
solve A A^T w = -room on the active rows and are 0 on the others. Block principal pivoting guesses
those rows, and exchanges all that are wrong at once: Portugal, Judice and Vicente, Mathematics of
Computation 63 (1994). A few sparse solutions then replace a dense update for each active row.
"""

import numpy as np

from hopspy.vectors import Array

_MANY_ROWS, _SPARSE = 50, 0.05  # rows, and the share of entries that are not 0; by experiment
_MOST_EXCHANGES = 30  # the method may cycle; it mostly needs under five
_RIDGE = 1e-13  # lets dependent rows be active together; one refinement removes its effect
_NEGLIGIBLE = 1e-10  # of the largest violation: a slack or a weight that counts as 0


def is_large_and_sparse(normals: Array) -> bool:
    """Whether `SparseRows` is quicker for these rows than a dense method."""
    return len(normals) >= _MANY_ROWS and bool(np.count_nonzero(normals) <= _SPARSE * normals.size)


class SparseRows:
    """The rows A, of which the first few are equalities."""

    def __init__(self, normals: Array, equalities: int = 0) -> None:
        from scipy.sparse import csr_array

        self._lengths = np.linalg.norm(normals, axis=1)
        self._normals = csr_array(normals / np.where(self._lengths, self._lengths, 1.0)[:, None])
        self._equalities = equalities

    def shortest_step(self, room: Array, rounding: float = 0.0) -> Array | None:
        """The shortest z, for distances that are known to within `rounding`; None if not found."""
        rows = np.flatnonzero(np.isfinite(room) & (self._lengths > 0))
        normals, room = self._normals[rows], room[rows] / self._lengths[rows]
        is_equality = rows < self._equalities
        least = _NEGLIGIBLE * np.where(is_equality, np.abs(room), -room).max(initial=0) + rounding
        is_active = is_equality | (room <= least)
        for _ in range(_MOST_EXCHANGES):
            weights = np.zeros(len(room))
            weights[is_active] = self._weights(rows[is_active], room[is_active])
            step = -(normals.T @ weights)
            left = room - normals @ step
            is_wrong = ~is_equality & (np.where(is_active, weights, left) < -least)
            if not is_wrong.any():
                return np.asarray(step) if (np.abs(left[is_active]) <= least).all() else None
            is_active ^= is_wrong
        return None

    def _weights(self, active: Array, room: Array) -> Array:
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import splu

        gram = self._normals[active] @ self._normals[active].T
        solve = splu((gram + _RIDGE * eye_array(len(room))).tocsc()).solve
        weights = solve(-room)
        return np.asarray(weights + solve(-room - gram @ weights))
