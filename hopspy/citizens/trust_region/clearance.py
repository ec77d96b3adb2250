"""How far a step keeps from constraints whose place is uncertain."""

import numpy as np

from hopspy.models.quadratic.interpolation import Quadratics
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.subproblem import Step

# All were found by experiment.
_FIRST_SHARE, _LEAST_SHARE = 0.1, 1e-9
_MOST_FORGONE = 0.8  # of the predicted reduction
_ON_PLANE, _PARALLEL = 1e-6, 0.05
_BESIDE, _MARGIN = 0.01, 0.5  # in radii; and a share of the distance


def with_margins(view: LocalModel) -> Quadratics:
    """The models with tighter inequalities, if the centre lies just outside them.

    That distance is the error of the last step. Without a margin, steps may approach a curved
    constraint from outside for long, and leave no feasible point near the minimum meanwhile.
    """
    models, first = view.models, 1 + len(view.point.equalities)
    slopes = np.linalg.norm(models.gradients[first:], axis=1) + 1e-300
    distance = np.max(-models.constants[first:] / slopes, initial=0.0)
    margins = np.append(np.zeros(first), _MARGIN * distance * slopes)
    return models._replace(constants=models.constants - margins) if distance < _BESIDE else models


class Clearance:
    """A plane is least certain far from the centre, so a step along one bends away from it.

    It does so by a share of its length, which doubles after a failure and halves after a value.
    About half of such steps then fail, and so each teaches the most about where the plane lies.
    """

    def __init__(self) -> None:
        self._share = _FIRST_SHARE

    def hear(self, has_failed: bool) -> None:
        """Learn from a step."""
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
