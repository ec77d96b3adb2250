"""Gets the errors of a fit's variables, from the points at hand or from a few more."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from hopspy.analysis.base import Analysis
from hopspy.analysis.intervals import NO_MINIMUM, SWAMPING, Intervals
from hopspy.citizens.base import Context, Host
from hopspy.citizens.local.jacobian_probe import JacobianProbe
from hopspy.models.linearization import GOOD, USABLE, Linearization, Slopes
from hopspy.models.uncertainty import Uncertainty
from hopspy.parameters import Diagnostics, Settings, SourceLocation
from hopspy.problem.curves import Curve, Curves
from hopspy.problem.point import Point
from hopspy.vectors import Array, Vector

_MOST_WALKS = 8  # along a valley; together they change a variable by a factor of 5
_SHRUNK = 0.5  # of a variable's value
_POOR = 0.5  # the share of the data's spread that a poor fit misses
_LEAST_ROWS = 5  # of an expression, to tell that
_NO_SLOPES = (
    "There are no standard errors: the slopes at the best point are not known well enough, "
    "for want of evaluations or through noise."
)
_SWAMPED = (
    "The residuals of one expression are so much larger that another is left unfitted; divide each "
    "by the error of its measurements."
)
_STILL_FALLING = (
    "The fit still improves along a narrow valley; start again from this point, put variables "
    "that change by factors on a log scale, or let the simulator print more digits."
)


class ErrorBars(Analysis):
    """Serves whichever method has made the fit."""

    _probe: JacobianProbe | None = None
    _walks = 0
    _latest: tuple[Slopes, Intervals] | None = None
    _seen: tuple[Point, int] | None = None  # the best point and the count when last linearized

    def _linearize(self, best: Point) -> None:
        """Find the curves, the directions and the slopes that the history gives, unless known."""
        points = self._history.points()
        if self._seen != (best, len(points)):
            self._seen, self._curves = (best, len(points)), Curves(self._problem, best, points)
            self._fit = fit = Linearization(self._problem, best, self._curves.is_measurement)
            with np.errstate(all="ignore"):
                self._at_hand = fit.slopes_from(points) if fit.size and len(fit.residuals) else None

    def citizen(self, host: Host, best: Point) -> JacobianProbe | None:
        """A citizen that takes differences; None if none are needed, or the budget has no room.

        They are taken again wherever a walk has led.
        """
        if self._probe and (not self._probe.has_walked or self._walks == _MOST_WALKS):
            return None
        if self._probe and self._probe.has_leapt:
            self._resize(self._probe.start, best.x)
        self._linearize(best)
        size, left = self._fit.size, host.evaluations_left
        if not (size and len(self._fit.residuals)) or (left is not None and left < size + 2):
            return None
        if self._probe:
            self._walks += 1
        elif self._at_hand and self._suffice(self._at_hand):
            return None
        name = JacobianProbe.title
        settings = Settings(JacobianProbe.all_parameters(), Diagnostics(), SourceLocation(name))
        context = Context(host, self._problem, settings, name, best)
        self._probe = JacobianProbe(context, self._fit, self._judge)
        return self._probe

    def _resize(self, before: Vector, after: Vector) -> None:
        """Let the variables that a leap from a plateau has shrunk have their values as sizes."""
        sizes, values = self._problem.space.sizes, np.abs(after)
        if (is_shrunk := (values > 0) & (values < _SHRUNK * np.abs(before))).any():
            lengths = np.where(is_shrunk, np.minimum(values, sizes.lengths), sizes.lengths)
            self._problem = self._problem.with_space(known_sizes=sizes._replace(lengths=lengths))

    def _suffice(self, slopes: Slopes) -> bool:
        """Whether the search's own slopes are good enough, and show no way down."""
        if slopes.error > GOOD or not self._resolves(slopes):
            return False
        verdict = self._judge(slopes)
        return not (verdict and (verdict.is_off or verdict.is_swamped))

    def _resolves(self, slopes: Slopes) -> bool:
        """Whether the slopes' error is small beside their weakest combination."""
        jacobian = slopes.of(self._fit.residuals_at, self._fit.best)
        scaled = jacobian / np.linalg.norm(jacobian, axis=1, keepdims=True)
        return bool(slopes.error <= USABLE * np.linalg.svd(scaled, compute_uv=False)[-1])

    def _intervals(self, slopes: Slopes) -> Intervals:
        if self._latest is None or self._latest[0] is not slopes:
            with np.errstate(all="ignore"):
                self._latest = slopes, Intervals(self._fit, slopes, self._curves)
        return self._latest[1]

    def _judge(self, slopes: Slopes) -> Intervals | None:
        """The verdict by which to look for a way down; None if the search's end stands."""
        if slopes.error > USABLE or self._problem.space.is_classic:
            return None
        return self._intervals(slopes)

    def findings(self, best: Point) -> dict[str, Any]:
        """The uncertainty at the reported point, by the better of the two kinds of slopes."""
        probe, size = self._probe, self._problem.size
        if probe is None or probe.has_walked:
            self._linearize(best)
        if not self._fit.size:
            return {"uncertainty": Uncertainty.unknown(size, [])}
        slopes = self._best_slopes()
        if objection := self._objection(slopes):
            found = Uncertainty.unknown(size, [NO_MINIMUM])._replace(objection=objection)
        elif slopes is None:
            found = Uncertainty.unknown(size, [_NO_SLOPES])
        else:
            with np.errstate(all="ignore"):
                found = self._intervals(slopes).uncertainty()
        return {"uncertainty": found}

    def _best_slopes(self) -> Slopes | None:
        """The usable slopes with the least error; the probe's if one part may swamp another."""
        probed = self._probe.slopes if self._probe and not self._probe.has_walked else None
        both = [each for each in (probed, self._at_hand) if each and each.error <= USABLE]
        slopes = min(both, key=lambda each: each.error, default=None)
        return both[0] if slopes and self._intervals(slopes).is_swamped else slopes

    def _objection(self, slopes: Slopes | None) -> str:
        """Why the search's end is no minimum, if the probes or the slopes show that."""
        probe = self._probe
        verdict = slopes and self._judge(slopes)
        is_off = verdict and verdict.is_swamped and verdict.is_off
        if is_off or (not self._problem.space.is_classic and _is_one_ignored(self._curves.fitted)):
            return _SWAMPED
        if probe is None:
            return ""
        is_unsettled = probe.reason is None or (verdict and verdict.is_off)
        is_falling = probe.has_descended or ((self._walks or probe.has_walked) and is_unsettled)
        return _STILL_FALLING if is_falling else ""


def _is_one_ignored(curves: Sequence[Curve]) -> bool:
    """Whether an expression hardly follows its data, and counts for nothing beside another."""
    parts = defaultdict[str, list[Array]](list)
    for each in curves:
        if each.measured is not None:
            parts[each.text].append(np.array([each.residuals, each.misses, each.measured]))
    sizes, poor = [], []
    for tables in parts.values():
        residuals, misses, measured = np.hstack(tables)
        if len(measured) >= _LEAST_ROWS:
            sizes.append(np.sqrt(np.mean(residuals**2)))
            if 0 < _POOR * measured.std() < np.sqrt(np.mean(misses**2)):
                poor.append(sizes[-1])
    return any(size * SWAMPING < max(sizes) for size in poor)
