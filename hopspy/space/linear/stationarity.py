"""The first-order (Karush-Kuhn-Tucker) optimality measure of a constrained problem."""

import numpy as np
import scipy

from hopspy.vectors import Array

_RIDGE = 1e-2  # regularizes the multipliers, which nearly dependent rows would make huge


def free_slope(gradient: Array, equalities: Array, inequalities: Array) -> float:
    """The norm of the Lagrangian's gradient, with the best multipliers; `gradient` is (n,).

    That is the least |gradient - equalities.T @ a - inequalities.T @ b| over all a and b >= 0,
    which is 0 at a Karush-Kuhn-Tucker point. The rows, shape (m, n), are the gradients of
    constraints c = 0 and c >= 0, scaled to length 1.
    """
    normals = np.vstack([equalities, -equalities, inequalities])
    system = np.vstack([normals.T, _RIDGE * np.eye(len(normals))])
    multipliers = scipy.optimize.nnls(system, np.concatenate([gradient, np.zeros(len(normals))]))[0]
    return float(np.linalg.norm(gradient - multipliers @ normals))
