"""The standard errors and the 95% intervals of a fit's variables, from its linear problem.

A limit on which the solution lies is *firm* if the data press beyond it by two standard errors, and
else *loose*: other data might leave it. Intervals hold the firm limits and release the loose ones.
A standard error is given only where the loose ones make little difference to it.
"""

from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from hopspy.models.error_models import error_model
from hopspy.models.linear_fit import SHORT_STEP, Estimator, LinearFit
from hopspy.models.linearization import GOOD, SHARP, TOUCHING, Linearization, Slopes
from hopspy.models.uncertainty import Uncertainty
from hopspy.problem.criteria import KNOWN, LeastSquares
from hopspy.problem.curves import Curves
from hopspy.problem.point import Point
from hopspy.vectors import Array

_FIRM = 2.0  # standard errors
_LITTLE = 1.15  # the factor on a standard error that makes little difference
_FIXED = 1e-6  # of a variable's own direction: what is left of it if the constraints fix it
SWAMPING = 300  # the ratio of two scatters at which slopes that are GOOD may no longer do
_REFUTED = 1e-3  # the level at which the residuals refute known errors
_COMBINED = "The data determine only a combination of {}, and not each of them."
_COMBINED_OR_BLURRED = (
    "The slopes show only a combination of {}: the data do not determine each of them, or the "
    "output has too few digits to tell."
)
_NO_FREEDOM = "There are no standard errors: they need more residuals than variables."
NO_MINIMUM = (
    "There are no standard errors: the best point is not the minimum of a smooth function, as its "
    "slopes promise a clearly better fit."
)


class Intervals:
    """Works out the `uncertainty` of a fit whose slopes are known."""

    def __init__(self, fit: Linearization, slopes: Slopes, curves: Curves) -> None:
        criterion = fit.problem.goal.criterion
        assert isinstance(criterion, LeastSquares)
        self._fit, self._slopes, self._curves = fit, slopes, curves
        self._stated = criterion.weighing.errors
        self.linear = LinearFit(fit, slopes, criterion.pseudo_residuals(fit.residuals, fit.size))
        self._narrow = self.linear.estimator(self.linear.active)
        self._determined = self._narrow.basis.shape[1]
        self._freedom = len(fit.residuals) - self._determined
        self._has_errors = self._freedom > 0 or self._stated == KNOWN
        if self._has_errors:
            residuals, basis = self.linear.residuals, self._narrow.basis
            self._errors = error_model(
                self._stated, residuals, basis, self.linear.free, curves.fitted
            )

    @cached_property
    def is_off(self) -> bool:
        """Whether the linear problem's solution lies a standard error or more from the point."""
        linear = self.linear
        if not self._has_errors or np.abs(linear.step).max() < SHORT_STEP:
            return False
        step = linear.far_step[0] if self._slopes.error <= GOOD else linear.step
        moves = linear.free.T @ linear.change_over(step)
        squares = moves @ np.linalg.lstsq(self._errors.working(linear.free.T), moves)[0]
        return bool(squares > max(1.0, self._determined / 4))

    @property
    def is_swamped(self) -> bool:
        """Whether one part's scatter, through errors in its slopes, may swamp that of another.

        A difference along one variable has no such error in a part that it does not change.
        """
        scatters = self._errors.scatters if self._has_errors else np.ones(1)
        return bool(scatters.max() > SWAMPING * scatters.min())

    def uncertainty(self) -> Uncertainty:
        """The errors, with a note on each variable that has none."""
        fit, size = self._fit, self._fit.problem.size
        if not self._has_errors or self.is_off:
            return Uncertainty.unknown(size, [NO_MINIMUM if self._has_errors else _NO_FREEDOM])
        firm = self._firm_limits()
        has_loose = len(firm) < len(self.linear.active)
        wide = self.linear.estimator(firm) if has_loose else self._narrow
        held = self._errors.spread(self._narrow.influences(fit.axes))
        freed = self._errors.spread(wide.influences(fit.axes)) if has_loose else held
        is_in_doubt = freed.working.diagonal() > _LITTLE**2 * held.working.diagonal()
        lacks_interval, notes = self._explain(wide, is_in_doubt)
        intervals = self._around(freed.reaches)
        intervals[lacks_interval] = np.nan
        units = np.where(fit.problem.space.sizes.is_log, fit.best.x, 1.0)
        units[lacks_interval | is_in_doubt] = np.nan
        widening = freed.widenings
        bands = () if lacks_interval.all() else self._bands(wide, widening[~lacks_interval].mean())
        covariance = held.covariance * np.outer(units, units)
        return Uncertainty(covariance, intervals, notes + self._remarks(), self._determined, bands)

    def _firm_limits(self) -> list[int]:
        linear, held = self.linear, self.linear.active.tolist()
        for j in linear.active:
            others = [each for each in held if each != j]
            released, normal = linear.estimator(others), linear.normals[[j]]
            influence = released.influences(normal)
            beyond, variance = -influence[0] @ linear.residuals, self._errors.working(influence)
            is_firm = beyond > _FIRM * np.sqrt(variance[0, 0]) and not released.misses(normal)[0]
            is_implied = _are_fixed(released, normal)[0]
            held = held if is_firm and not is_implied else others
        return list(held)

    def _around(self, reaches: Array) -> Array:
        """The intervals (n, 2) with these half widths in the coordinates, within the bounds."""
        coordinates, ways = self._fit.coordinates, (-reaches, reaches)
        ends = (coordinates.region.clip(self._fit.centre + np.nan_to_num(way)) for way in ways)
        return np.transpose([coordinates.decode(each) for each in ends])

    def _explain(self, wide: Estimator, is_in_doubt: Array) -> tuple[Array, list[str]]:
        """Which variables have no interval; and a sentence for each reason why one has no error."""
        fit, region = self._fit, self._fit.coordinates.region
        names, is_free = np.array(fit.problem.space.shown_names), fit.axes.any(axis=1)
        is_fixed = is_free & _are_fixed(self._narrow, fit.axes)
        ends = np.array([fit.centre, fit.centre + fit.axes @ self.linear.step])
        room = np.minimum(ends - region.lower, region.upper - ends).min(axis=0)
        is_bound = is_fixed & (room <= TOUCHING * fit.lengths)
        is_unseen = is_free & wide.misses(fit.axes)
        is_idle = is_unseen & ~fit.axes[:, ~self.linear.is_idle].any(axis=1)
        notes = [
            f"{name} lies on a bound, so it has no standard error." for name in names[is_bound]
        ]
        notes += [f"The data do not determine {name}: it has no effect." for name in names[is_idle]]
        lacking = ~is_free | is_fixed | is_unseen
        combined = _COMBINED if self._slopes.error <= SHARP else _COMBINED_OR_BLURRED
        reasons = {
            "The constraints fix {}, which leaves no standard error.": is_fixed & ~is_bound,
            combined: is_unseen & ~is_idle,
            "There is an interval but no standard error for {}: that depends on whether a bound or "
            "constraint binds, which the data do not decide.": is_in_doubt & ~lacking,
        }
        return lacking, notes + [
            text.format(", ".join(names[which])) for text, which in reasons.items() if which.any()
        ]

    def _remarks(self) -> list[str]:
        squares, freedom = float(self.linear.residuals @ self.linear.residuals), self._freedom
        if self._stated == KNOWN and freedom > 0 and chdtrc(freedom, squares) < _REFUTED:
            times = f"{np.sqrt(squares / freedom):.2g} times"
            return [
                f'The intervals rest on "known" errors, but the residuals are {times} as large.'
            ]
        return [self._errors.note] * bool(self._errors.note)

    def _bands(self, wide: Estimator, widening: float) -> list[Array]:
        """For each curve, the half widths of the intervals of its simulated values."""

        def simulated(point: Point) -> Array:
            return np.concatenate(self._curves.simulated_at(point))

        moves = wide.factor.T @ self._slopes.of(simulated, self._fit.best)
        variances = (self._errors.working(wide.basis.T) @ moves * moves).sum(axis=0)
        ends = np.cumsum([len(each.rows) for each in self._curves.curves])
        return np.split(widening * np.sqrt(np.abs(variances)), ends[:-1])


def _are_fixed(estimator: Estimator, rows: Array) -> Array:
    """For each of the quantities rows @ u, whether the held limits leave it no freedom."""
    seen = estimator.factor * estimator.sizes[:, None]
    free = np.hstack([seen / np.linalg.norm(seen, axis=0), estimator.unseen])
    scaled = rows / estimator.sizes
    return np.asarray(
        np.linalg.norm(scaled @ free, axis=1) <= _FIXED * np.linalg.norm(scaled, axis=1)
    )
