"""Nonlinear equalities that follow from others, such as one balance written in two forms.

Their true gradients are dependent wherever the others hold. Those of their models are not quite,
so a step that kept every model would lose a direction that is free.
"""

import numpy as np

from hopspy.models.quadratic.quadratics import Quadratics
from hopspy.space.linear.region import independent_rows
from hopspy.vectors import Array

_SLOPE_ERROR = 0.3  # the sine of the angle by which an early model's gradient may be off
_ROUNDING = 1e-12  # of an equality's largest value among the samples


def with_exact_dependence(models: Quadratics, values: Array, equalities: slice) -> Quadratics:
    """The models, with each redundant equality's derivatives a combination of the others'.

    `values` (m, k) are the samples to which the k models were fitted. An equality is redundant if
    its gradient is nearly such a combination, and what the combination leaves of it
    - has less slope than curvature within the trust region, so that the slope may be an error;
    - vanishes with the others at every sample. One point that keeps only those refutes it.
    With no such equality, the same object is returned.
    """
    slopes = np.linalg.norm(models.gradients, axis=1)
    rows = np.arange(len(slopes))[equalities][slopes[equalities] > 0]
    if len(rows) < 2:
        return models
    basis = rows[independent_rows(models.gradients[rows] / slopes[rows, None], _SLOPE_ERROR)]
    others, distances = models.part(basis, slopes[basis]), values[:, basis] / slopes[basis]
    gradients, hessians, mended = models.gradients.copy(), models.hessians.copy(), models
    for row in np.setdiff1d(rows, basis):
        weights = np.linalg.lstsq(others.gradients.T, gradients[row], rcond=None)[0]
        gradient, hessian = weights @ others.gradients, np.tensordot(weights, others.hessians, 1)
        slope_left, curvature_left = gradients[row] - gradient, hessians[row] - hessian
        may_be_error = np.linalg.norm(slope_left) <= np.linalg.norm(curvature_left)
        if may_be_error and _vanishes_with(values[:, row], distances, weights):
            gradients[row], hessians[row] = gradient, hessian
            mended = models._replace(gradients=gradients, hessians=hessians)
    return mended


def _vanishes_with(values: Array, others: Array, weights: Array) -> bool:
    """Whether no value (m,) differs from `others @ weights` by more than that sum could be."""
    most = np.linalg.norm(weights) * np.linalg.norm(others, axis=1)
    rounding = _ROUNDING * np.abs(values).max()
    return bool((np.abs(values - others @ weights) <= most + rounding).all())
