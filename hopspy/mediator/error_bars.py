"""Gets the standard errors of a fit, from the points at hand or from a few more."""

import numpy as np

from hopspy.citizens.base import Context, Host
from hopspy.citizens.local.jacobian_probe import JacobianProbe
from hopspy.mediator.conveyor import Conveyor
from hopspy.models.uncertainty import GOOD, Linearization, Uncertainty
from hopspy.parameters import Diagnostics, Settings, SourceLocation
from hopspy.problem.points import Point
from hopspy.problem.problem import Problem

_WITH_CONSTRAINTS = "The standard errors take no account of inequalities or nonlinear constraints."


class ErrorBars:
    """Serves whichever method has made the fit."""

    def __init__(self, problem: Problem, conveyor: Conveyor) -> None:
        self._problem, self._conveyor = problem, conveyor
        self._measured: tuple[Linearization, JacobianProbe] | None = None

    def citizen(self, host: Host, best: Point) -> JacobianProbe | None:
        """One that takes differences; None if they are not needed, or the budget has no room."""
        fit, left = Linearization(self._problem, best), self._conveyor.evaluations_left
        if not fit.frame.size or (left is not None and left < fit.frame.size + 2):
            return None
        with np.errstate(all="ignore"):
            slopes = fit.slopes_from(self._conveyor.known_points())
        if slopes and slopes.error <= GOOD:
            return None
        name = JacobianProbe.title
        settings = Settings(JacobianProbe.all_parameters(), Diagnostics(), SourceLocation(name))
        self._measured = fit, JacobianProbe(Context(host, self._problem, settings, name, best), fit)
        return self._measured[1]

    def uncertainty(self, best: Point | None) -> Uncertainty | None:
        """That at the reported point, by the better of the two kinds of slopes."""
        if best is None:
            return None
        problem = self._problem
        fit, citizen = self._measured or (Linearization(problem, best), None)
        with np.errstate(all="ignore"):
            at_hand = fit.slopes_from(self._conveyor.known_points()) if fit.frame.size else None
            both = filter(None, [citizen.slopes if citizen else None, at_hand])
            found = fit.uncertainty(min(both, key=lambda each: each.error, default=None))
        conditions = problem.design.conditions if problem.design else ()
        is_limited = problem.is_constrained or len(problem.region.inequalities.matrix) or conditions
        has_errors = np.isfinite(found.covariance).any()
        return found._replace(
            notes=found.notes + [_WITH_CONSTRAINTS] * bool(is_limited and has_errors)
        )
