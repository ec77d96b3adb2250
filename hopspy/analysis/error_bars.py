"""Gets the standard errors of a fit, from the points at hand or from a few more."""

from typing import Any

import numpy as np

from hopspy.analysis.base import Analysis
from hopspy.citizens.base import Context, Host
from hopspy.citizens.local.jacobian_probe import JacobianProbe
from hopspy.models.uncertainty import GOOD, Linearization
from hopspy.parameters import Diagnostics, Settings, SourceLocation
from hopspy.problem.point import Point

_WITH_CONSTRAINTS = "The standard errors take no account of inequalities or nonlinear constraints."


class ErrorBars(Analysis):
    """Serves whichever method has made the fit."""

    _measured: tuple[Linearization, JacobianProbe] | None = None

    def citizen(self, host: Host, best: Point) -> JacobianProbe | None:
        """A citizen that takes differences; None if none are needed, or the budget has no room."""
        fit, left = Linearization(self._problem, best), host.evaluations_left
        if not fit.frame.size or (left is not None and left < fit.frame.size + 2):
            return None
        with np.errstate(all="ignore"):
            slopes = fit.slopes_from(self._history.points())
        if slopes and slopes.error <= GOOD:
            return None
        name = JacobianProbe.title
        settings = Settings(JacobianProbe.all_parameters(), Diagnostics(), SourceLocation(name))
        self._measured = fit, JacobianProbe(Context(host, self._problem, settings, name, best), fit)
        return self._measured[1]

    def findings(self, best: Point) -> dict[str, Any]:
        """The uncertainty at the reported point, by the better of the two kinds of slopes."""
        problem = self._problem
        fit, citizen = self._measured or (Linearization(problem, best), None)
        with np.errstate(all="ignore"):
            at_hand = fit.slopes_from(self._history.points()) if fit.frame.size else None
            both = filter(None, [citizen.slopes if citizen else None, at_hand])
            found = fit.uncertainty(min(both, key=lambda each: each.error, default=None))
        space = problem.space
        is_limited = problem.goal.is_constrained or len(space.region.inequalities.matrix)
        if (is_limited or space.conditions) and np.isfinite(found.covariance).any():
            found = found._replace(notes=[*found.notes, _WITH_CONSTRAINTS])
        return {"uncertainty": found}
