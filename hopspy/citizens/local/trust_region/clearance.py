"""Margins that keep a step from constraints whose position is uncertain.

A step `u` (d,) is in radii of the trust region. A hidden constraint, beyond which evaluations fail,
is estimated by planes normal @ u <= room, each with `normal` (d,).
"""

import numpy as np

from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.subproblem import Step

# The constants, found by experiment.
_FIRST_SHARE, _LEAST_SHARE = 0.1, 1e-9  # of a step's length, by which it is drawn back
_MOST_FORGONE = 0.8  # of the predicted reduction, that drawing back may cost
_TOLERATED = 3  # failures in a row; with each further one, the search draws back by half
_ON_PLANE = 1e-6  # a step with less slack ends on the plane
_PARALLEL = 0.05  # the relative singular value below which planes count as parallel
# A centre outside by less than _BESIDE radii gets _MARGIN of that distance as margin.
_BESIDE, _MARGIN = 0.01, 0.5


def margin_for(view: LocalModel) -> float:
    """By how many radii to tighten the inequalities, if the centre lies just outside them.

    That distance is the error of the last step. Without a margin, steps may approach a curved
    constraint from outside for long, and leave no feasible point near the minimum meanwhile.
    """
    models, first = view.models, 1 + len(view.point.equalities)
    slopes = np.linalg.norm(models.gradients[first:], axis=1) + 1e-300
    distance = float(np.max(-models.constants[first:] / slopes, initial=0.0))
    return _MARGIN * distance if distance < _BESIDE else 0.0


class Clearance:
    """Draws steps back from the estimated planes of hidden constraints.

    A plane is least certain far from the centre, so the margin is a share of the step's length. It
    doubles after a failure and halves after a value. About half of such steps then fail, and so
    each tells the most about where the plane lies.
    """

    def __init__(self) -> None:
        self._share = _FIRST_SHARE
        self._failed_in_a_row = 0

    def count(self, has_failed: bool) -> None:
        """Hear of any point that the search has waited for."""
        self._failed_in_a_row = (self._failed_in_a_row + 1) * has_failed

    @property
    def retreat(self) -> float:
        """The share of its way back to the points that work, by which the next point is moved."""
        return float(1 - 0.5 ** max(0, self._failed_in_a_row - _TOLERATED))

    def hear(self, has_failed: bool) -> None:
        """Double the margin after a step that failed, and halve it after one with a value."""
        self._share = min(1.0, self._share * (2.0 if has_failed else 0.5))

    def applied(self, view: LocalModel, step: Step) -> Step:
        """The step, drawn back from each plane that it ends on."""
        u, models = step.u, view.models
        normals = [normal for normal, room in view.planes if normal @ u > room - _ON_PLANE]
        gain = models.constants[0] - models.at(u)[0]
        if not (normals and gain > 0):
            return step
        outward = np.linalg.lstsq(np.array(normals), np.ones(len(normals)), rcond=_PARALLEL)[0]
        length, price = float(np.linalg.norm(u)), max(-models.slopes(u)[0] @ outward, 1e-300)
        self._share = max(_LEAST_SHARE, min(self._share, _MOST_FORGONE * gain / price / length))
        return step._replace(u=u - self._share * length * outward)
