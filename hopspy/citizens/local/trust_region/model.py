"""The `model` citizen: a derivative-free trust-region method. `Model` has the source.

With n variables and d free directions, the region is z = centre + frame.axes @ u for |u| <= 1,
where `frame.axes` (n, d) includes the radius. A `view` holds the samples in these coordinates,
`steps` (m, d) and `values` (m, k), and the k quadratics fitted to them: f, the equalities and the
inequalities. radius.py has the rules for the radius, and merit.py compares the points.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from hopspy.citizens.base import Context, StandIns
from hopspy.citizens.local.options import LOCAL_PARAMETERS
from hopspy.citizens.local.search import LocalSearch
from hopspy.citizens.local.trust_region.accuracy import AccuracyTest
from hopspy.citizens.local.trust_region.clearance import Clearance, margin_for
from hopspy.citizens.local.trust_region.endings import OffsetTest, is_at_kink
from hopspy.citizens.local.trust_region.merit import ExactPenalty
from hopspy.citizens.local.trust_region.radius import POOR_RATIO, SHRINK, Forecast, RadiusControl
from hopspy.citizens.reasons import CONVERGED, INFEASIBLE, Reason, stalled
from hopspy.citizens.supervised import Standing
from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.fit_model import FitModel, model_of
from hopspy.models.quadratic.geometry import first_steps, geometry_steps, random_direction
from hopspy.models.quadratic.interpolation import Hyperparameters
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.samples import DIFFERENCE, Samples
from hopspy.models.quadratic.subproblem import Step
from hopspy.models.quadratic.whole_steps import whole_step
from hopspy.parameters import Parameter
from hopspy.problem.noise import ROUNDING_OF_F
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array

_MOST_RECALLED = 300  # points taken from the cache or left unread; more would cost time for little
_LEAST_JUDGED_STEP = 0.05  # in radii; a shorter step that misses is no sign of a kink
_PRINT_ERRORS = 10.0  # nor is one that predicted a gain of fewer last digits
_JUDGED_STEPS = 20  # the least that the miss rate is taken over
_FIRST_SHARE_OF_FIT = 0.4  # with one step along each axis, a shorter one gives a better slope
# After a longer step of a fit, a rate may lie decades down, where it has no effect and so stays.
_LONGEST_LOG_STEP = math.log(10)
_MOST_FACETS = 4  # planes of hidden constraints that are added for one step
# These were found by experiment. Lengths are in radii.
_NEAREST_RECALLED = 0.2  # nearer cached points are a cluster that would crowd the others out
_SHORTEST_STEP, _RANDOM_STEP = 1e-4, 0.5  # that is worth evaluating; and that after a failed fit
_AFTER_GEOMETRY_STEP = 0.85  # the factor for the radius, so that such steps cannot go on for ever
_SPREAD, _LEAST_SPREAD = 0.5, 0.1  # of idle workers' samples: a share of the step, and a length
_DISTINCT = 0.3  # the share of its length by which a spare step must differ from those that are out
_SPARE_RADII = (1.0, 2.0, 0.5, 4.0)  # at which idle workers try the model's step
_FITS_PER_ROUND = 256  # with more workers, only a result that gains gets a fit of its own
_FEW_VALUES = 2.0  # a region that reaches fewer whole steps of an integer shrinks slowly
_LEAST_INTEGER_STEP = 0.6  # below this reach, rounding leaves no step, and the integer is fixed
_FINER_IF_INFEASIBLE = 1e-4  # times the step tolerance, since the constraints' own is far finer
_ROUNDING = 1e-15  # relative; smaller steps and gains are lost in floating point
_LAST_REGION = 3.0  # in step tolerances; a sudden shrink stops here, so that the slopes are checked
_CHECKED, _NEAR_ENOUGH = 1.5, 1e-4  # the criticality step's radii, in step tolerances and in units
_SCALES_APART = 5.0  # the ratio of the radii between those two at which poisedness is tested
_BESIDE = 10.0  # step tolerances by which a converged centre may miss the best feasible point
# Of steps to a rounded point inside: how many; their margins; and their lengths, in margins.
_MOST_LANDINGS, _LANDING_MARGINS, _LANDING_REACH = 3, 2.0 ** np.arange(-2, 9), 4.0
_AT_A_KINK = stalled("The function is not smooth at the best point; auto or mads may get further")
_ENDED_OUTSIDE = stalled("Its steps ended outside the constraints, away from the best point")


class Model(LocalSearch):
    """Trust-region search on quadratic models of the objective and the constraints.

    The method is that of Conn, Scheinberg and Vicente, Introduction to Derivative-Free
    Optimization (2009), chapter 10: after a poor step the radius shrinks only if the points near
    the centre are well spread. The region is an ellipsoid that takes on the shape of the
    Lagrangian's curvature, so that narrow valleys and kinks look round to the models.
    """

    title = "Model"
    heeds_accuracy = True
    stand_ins = StandIns(categories=True)
    takes_turns = True
    parameters = (
        *LOCAL_PARAMETERS,
        Parameter("Use Idle Workers", "bool", True, "Give idle workers further steps and samples."),
    )

    def __init__(self, context: Context) -> None:
        self._unread: list[Point] = []
        settings = context.settings
        self._reads_lazily = settings["Ignore Other Points"] and not settings["Use Idle Workers"]
        if context.problem.goal.is_fit:  # the slopes of the residuals show the curvature of f
            self.design_points, self.first_share = 1, _FIRST_SHARE_OF_FIT
        elif _may_be_power_laws(context.problem):
            self.design_points = 1
        super().__init__(context)

    def prepare(self) -> None:
        """Begin with a round region and no samples."""
        self._integers = list(self.problem.space.free_integers)  # those that the region still spans
        self._held: dict[int, float] = {}  # the others, with their values
        self.frame = self.probes.first_frame()
        self._trust = RadiusControl(self.frame, is_fit=self.problem.goal.is_fit)
        self._samples = Samples(self.coordinates, self.problem.tolerances.sizes, self.problem)
        self._merit = ExactPenalty()
        self._clearance = Clearance()
        self._met_hidden_constraint = False
        self._checks = self._landings = 0  # criticality steps so far, and steps to land inside
        self._offset_test = OffsetTest(self)
        self._accuracy_test = AccuracyTest(self, self._samples)
        self._successes: deque[bool] = deque(maxlen=max(_JUDGED_STEPS, 3 * self.frame.size))
        self._hyperparameters = Hyperparameters()
        self._awaited: set[Point] = set()  # the points without which it cannot go on
        self._predictions = deque([math.inf], maxlen=2)
        self._aim: tuple[Array, float] | None = None  # centre and width of idle workers' samples
        self._aimed_at = 0  # its count of evaluations then
        self._begun = False

    @property
    def standing(self) -> Standing:
        """A snapshot of the search, with what its fits and steps have shown of f."""
        return super().standing._replace(
            radius=self.frame.radius,
            noise=self._trust.noise,
            predicted_reduction=max(self._predictions),
            met_noise=self._trust.met_noise,
            print_error=self._samples.print_error,
            met_hidden_constraint=self._met_hidden_constraint,
            miss_rate=self._successes.count(False) / (self._successes.maxlen or 1),
            is_settled=self._offset_test.has_passed or self._accuracy_test.has_passed,
        )

    def turn(self, points: Sequence[Point]) -> None:
        """Hear the points; as one of many concurrent searches, put that off until it can act.

        Among very many workers it reads only its own, or hundreds of searches would each read all.
        """
        reads_lazily = self._reads_lazily
        if reads_lazily and self.context.host.workers > _MOST_RECALLED:
            points = [point for point in points if point.owner is self]
        self._unread += points
        is_waiting = (self.is_paused or self._awaited) and self.out.isdisjoint(points)
        if not (reads_lazily and is_waiting and len(self._unread) < _MOST_RECALLED):
            unread, self._unread = self._unread, []
            super().turn(unread)

    def search(self, points: list[Point]) -> None:
        """Add the points to the sample, take the next step when due, and fill idle workers."""
        points = list(map(self._with_predicted_f, points))
        if not self._begun:
            self._begin(points)
        else:
            self._samples.add(filter(self._keeps_held, points), self._may_be_centre)
        for point in points:
            if point.owner is self and isinstance(point.note, Forecast) and self._samples.points:
                self._judge(point, point.note)
        for point in filter(self._awaited.__contains__, points if self._samples.points else ()):
            self._clearance.count(self._samples.has_failed(point))
        self._awaited.difference_update(points)
        if self.is_paused:
            if self._samples.points:
                self._samples.forget_far(self.frame, self._samples.x[self._centre_row()])
            return
        while not self._awaited and self.is_searching:
            self._advance()
        if self.is_searching and self.settings["Use Idle Workers"] and self.idle_workers:
            self._fill()

    def _with_predicted_f(self, point: Point) -> Point:
        """A step that breaks a constraint and has no f, with the predicted f; any other as it is.

        A wrapper may skip the objective there (HOPSPACK's manual, section 5.3). The constraints'
        values then say far more than a failure would.
        """
        is_skipped = point.f == math.inf and 0 < point.violation < math.inf
        if not (is_skipped and point.owner is self and isinstance(point.note, Forecast)):
            return point
        stand_in = Point(point.tag, point.x, self, point.note)
        stand_in.take(
            point.outcome, point.score._replace(f=float(point.note.there[0]), failure=None)
        )
        if point in self._awaited:
            self._awaited = self._awaited - {point} | {stand_in}
        return stand_in

    def _may_be_centre(self, point: Point) -> bool:
        return point.origin is not Origin.WAITING and self.may_move_to(point)

    def _keeps_held(self, point: Point) -> bool:
        return all(point.x[i] == value for i, value in self._held.items())

    def _await(self, x: Array, note: Forecast | None = None) -> bool:
        if share := self._clearance.retreat:
            x, note = x + share * (self._middle() - x), None
        if point := self.ask(x, note):
            self._awaited.add(point)
        return point is not None

    def _middle(self) -> Array:
        """The mean of the points with values, which works if the working region is convex."""
        return np.asarray(self._samples.x[self._samples.is_ordinary].mean(axis=0))

    def _begin(self, heard: list[Point]) -> None:
        self._begun = True
        first = self.ask_at(self.first_x)
        self._awaited.update({first} & self.out)
        valued = [point for point in (first, *self.probes.design) if point.f < math.inf]
        self._samples.add(valued + heard, self.may_move_to)
        self._recall()
        each = 1 if len(self._samples.points) > self.frame.size else self.design_points
        if not self.probes.design:
            for u in first_steps(self.frame.size, self.frame.limits(self.origin), each):
                self._await(self.origin + self.frame.axes @ u)

    def _recall(self) -> None:
        """Take in the cache's points, but not a cluster so tight that it would crowd others out."""
        known = list(filter(self.lies_here, self.context.host.known_points()))
        if not known:
            return
        places = self.coordinates.encode(np.array([point.x for point in known]))
        lengths = np.linalg.norm(self.frame.coordinates(places - self.origin), axis=1)
        is_apart = (lengths > _NEAREST_RECALLED) & [p.note is not DIFFERENCE for p in known]
        rows = [row for row in np.argsort(lengths) if is_apart[row]][:_MOST_RECALLED]
        is_new = not self.probes.design  # the failures of a survey have been heard
        recalled = [known[row] for row in rows if is_new or known[row].f < math.inf]
        self._samples.add(recalled, lambda _: False)
        best = min(known, key=self.problem.rank)
        if best.f < math.inf and self.may_move_to(best):
            self._awaited.update({self.ask_at(best.x)} & self.out)

    def _judge(self, point: Point, forecast: Forecast) -> None:
        """Update the radius from a step's ratio. An idle worker's step counts only if it leads."""
        merit, trust, values = self._merit, self._trust, self._samples.row_of(point)
        has_failed = self._samples.has_failed(point) or len(values) != len(forecast.here)
        self._clearance.hear(has_failed)
        if has_failed:
            if point in self._awaited:
                trust.after_failure()
            return
        predicted = max(merit(forecast.here) - merit(forecast.there), 1e-300)
        # Under noise the centre's value is partly luck, and the model knows better.
        before = forecast.here if trust.is_noisy else self._samples.row_of(forecast.centre)
        ratio = float((merit(before) - merit(values)) / predicted)
        error = max(ROUNDING_OF_F, _PRINT_ERRORS * self._samples.print_error) * abs(values[0])
        if predicted > error and forecast.length > _LEAST_JUDGED_STEP and not self._integers:
            self._successes.append(ratio > 0)
        leads = merit(values) <= merit(self._samples.values[self._centre_row()])
        if ratio >= POOR_RATIO and (leads or self.context.host.workers == 1):
            trust.after_gain(forecast, ratio)
            self._awaited.clear()
        elif ratio < POOR_RATIO and point in self._awaited:
            trust.after_poor_step(forecast.length)

    def _centre_row(self) -> int:
        """The eligible sample of least merit; of equals the latest, to cross a plateau."""
        samples = self._samples
        if samples.values.shape[1] > 1 and not self._merit.is_calibrated:
            return int(np.argmax(samples.eligible))
        merits = np.where(samples.eligible, self._merit(samples.values), np.inf)
        row = len(merits) - 1 - int(np.argmin(merits[::-1]))
        # Else an easing of the penalty could lead back to a point that has lost by its violation.
        violations = self._merit.violation(samples.values)
        samples.retire(violations > violations[row])
        return row

    def _view(self) -> LocalModel:
        self._merit.equality_count = len(self._samples.points[0].equalities)
        return model_of(self._samples, self.frame, self._centre_row(), self.known)

    def _advance(self) -> None:
        """Ask for the next point, or else shrink the region or finish."""
        if not self._samples.eligible.any():
            self.look_for_a_value()
            return
        self._hold_settled_integers()
        if self.problem.goal.is_fit:
            longest = self.frame.extents[self.coordinates.logs].max(initial=_LONGEST_LOG_STEP)
            self.frame.radius *= _LONGEST_LOG_STEP / longest
        view = self._view()
        if (self.frame.extents <= self._finest(view)).all():
            if not (self._lands_inside(view) or self._criticality_step(view)):
                self.conclude(self._verdict(view))
        elif self._trust.pending_shrink is not None or len(view.steps) <= self.frame.size:
            self._improve_geometry_or_shrink(view)
        else:
            self._step(view)
        self._samples.forget_far(self.frame, view.centre)

    def _lands_inside(self, view: LocalModel) -> bool:
        """If coarse digits keep the centre just outside, ask for a rounded point that lies inside.

        Says whether it has. The margin doubles until the models expect the point to be feasible.
        """
        is_coarse = self.problem.space.grain(view.point.x).any()
        if not is_coarse or self.problem.is_feasible(view.point) or view.point.equalities:
            return False
        if self._landings >= _MOST_LANDINGS or not self._fit(view):
            return False
        self._landings += 1
        view.models.constants[1:] = view.values[0, 1:]
        for distance in _LANDING_MARGINS:
            with view.tightened(distance):
                x = self.allowed(view.at(view.best_step(_LANDING_REACH * distance).u))
            u = x and self.frame.coordinates(self.coordinates.encode(x) - view.centre)
            is_inside = x and (view.predicted(np.asarray(u))[1:] >= 0).all()
            if x and is_inside and self._await(self.coordinates.encode(x)):
                return True
        return False

    def _criticality_step(self, view: LocalModel) -> bool:
        """Before converging, make the sample well poised; return True if points were requested.

        Short steps that gain can shrink the region without such a check, and a slope that is known
        only from far points may have the wrong sign.
        """
        frame, last = self.frame, self.frame.radius
        if self._checks > frame.size or not frame.size:
            return False
        finest = _CHECKED * self.resolution(view.centre)
        scales = (finest, np.maximum(finest, _NEAR_ENOUGH * self.units))
        least, most = (last / np.max(frame.extents / each) for each in scales)
        if not 0 < least <= most < math.inf:
            return False
        count = 1 + math.ceil(math.log(most / least, _SCALES_APART))
        for radius in np.geomspace(least, most, count):
            frame.radius = float(radius)
            view = self._view()
            if not (steps := geometry_steps(view.steps, view.tangent_limits, self.random)):
                break
        is_asked = [self._await(view.at(u)) for u in steps]
        self._checks += 1
        frame.radius = frame.radius if any(is_asked) else last
        self._trust.pending_shrink = None
        return any(is_asked)

    def _finest(self, view: LocalModel) -> Array:
        """The extents (n,) at which the region has converged; finer if slightly infeasible."""
        finest = self.resolution(view.centre)
        if not (self.problem.is_feasible(view.point) or self.is_far_from_feasible(view.point)):
            finer = np.maximum(_FINER_IF_INFEASIBLE * finest, _ROUNDING * np.abs(view.centre))
            finest = np.where(self.problem.space.grain(view.point.x) > 0, finest, finer)
        finest[self._integers] = 0.0
        return finest

    def _verdict(self, view: LocalModel) -> Reason:
        """The reason to finish with, given that the final centre need not be the best point."""
        best = self.best
        if best is None or not self.problem.is_feasible(best):
            return INFEASIBLE
        is_judge = self.context.parent is None and not self._samples.is_composite
        if is_judge and is_at_kink(self, self._samples, view):
            return _AT_A_KINK
        apart = np.abs(self.coordinates.encode(best.x) - view.centre)
        is_beside = (apart <= _BESIDE * self.resolution(view.centre)).all()
        is_as_good = self.problem.is_feasible(view.point) or best.f <= view.point.f
        return CONVERGED if is_beside or is_as_good else _ENDED_OUTSIDE

    def _hold_settled_integers(self) -> None:
        """Fix each integer variable that the region has become too small to change."""
        if not self._integers:
            self._trust.is_granular = False
            return
        extents, samples, row = self.frame.extents, self._samples, self._centre_row()
        counts = extents / self.coordinates.whole_steps(samples.x[row])
        if settled := [i for i in self._integers if counts[i] < _LEAST_INTEGER_STEP]:
            self._held |= {i: samples.points[row].x[i] for i in settled}
            self._integers = [i for i in self._integers if i not in settled]
            self.frame = self._trust.frame = Ellipsoid(
                self.coordinates.region, np.maximum(extents, 1e-100), tuple(self._held)
            )
            samples.keep(np.flatnonzero(list(map(self._keeps_held, samples.points))))
        self._trust.is_granular = bool((counts[self._integers] < _FEW_VALUES).any())

    def _improve_geometry_or_shrink(self, view: LocalModel) -> None:
        """Ask for a point that makes the sample better poised; if none is needed, shrink."""
        trust, frame = self._trust, self.frame
        shrink, trust.pending_shrink = trust.pending_shrink or SHRINK, None
        has_failures, too_few = len(self._samples.failures) > 0, len(view.steps) <= frame.size
        steps = geometry_steps(view.steps, view.tangent_limits, self.random)
        if any(self._await(view.at(trust.geometry_share * u)) for u in steps):
            keeps = trust.shrinks_slowly or shrink == 1.0 or (too_few and not has_failures)
            frame.radius *= 1.0 if keeps else _AFTER_GEOMETRY_STEP
        elif trust.shrinks_slowly and shrink < 1:
            frame.radius *= trust.slow_shrink
            self._await(view.at(random_direction(frame.size, self.random)))
        else:
            if too_few:  # the constraints allow no better spread
                self._step(view)
            frame.radius *= 1.0 if self._awaited else shrink

    def _fit(self, view: LocalModel) -> bool:
        may_be_noisy = self.expects_noise or self._trust.suspects_noise
        worked = view.fit(self._hyperparameters._replace(may_be_noisy=may_be_noisy))
        self._hyperparameters = view.hyperparameters
        if worked and isinstance(view, FitModel) and len(logs := self.coordinates.logs):
            decades = self.frame.coordinates(math.log(10) * np.eye(self.problem.size)[logs])
            self.decade_rises = view.least_rises(decades)
        return worked

    def _step(self, view: LocalModel) -> None:
        """Fit the models, and ask for their minimizer in the region if it promises a gain."""
        if not self._fit(view):  # fall back on a random poll
            self.frame.radius *= SHRINK
            self._await(view.at(_RANDOM_STEP * random_direction(self.frame.size, self.random)))
            return
        has_failures = len(self._samples.failures) > 0
        if not self._integers and self._offset_test.passes(view, self._trust.noise, has_failures):
            self.conclude(CONVERGED)
            return
        view.models.constants[1:] = view.values[0, 1:]  # feasibility is judged as it is seen
        step = self._safe_step(view)
        if len(step.multipliers):
            self._merit.calibrate(view.models, step, view.predicted(step.u), self.frame.radius)
        forecast = self._forecast(view, step)
        gain = float(self._merit(forecast.here) - self._merit(forecast.there))
        self._predictions.append(gain)
        rounding = _ROUNDING * abs(forecast.here[0])
        is_worthwhile = gain > rounding and forecast.length > _SHORTEST_STEP
        if not self._integers and self._tests_accuracy(view, step, gain):
            return
        self._trust.adapt(view, step, gain, self._samples.quantum(view.point.f))
        if not (is_worthwhile and self._await(view.at(step.u), forecast)):
            self._trust.after_poor_step(forecast.length, self._last_shrink(view))

    def _tests_accuracy(self, view: LocalModel, step: Step, gain: float) -> bool:
        """If little is left to gain, check the models or converge; say whether it did either."""
        test = self._accuracy_test
        self._awaited.update(needed := test.points_needed(view, step, gain))
        if test.has_passed:
            self.conclude(CONVERGED)
        return bool(needed) or test.has_passed

    def _last_shrink(self, view: LocalModel) -> float:
        """The factor that would leave the region just above the tolerance, to be checked there."""
        coarseness = float(np.max(self.frame.extents / self._finest(view)))
        return 1.0 if self._integers else _LAST_REGION / coarseness

    def _safe_step(self, view: LocalModel) -> Step:
        """The best step that keeps clear of the estimated hidden constraints."""
        with view.tightened(0.0 if self.problem.is_feasible(view.point) else margin_for(view)):
            step = self._whole_step(view, 1.0)
            for _ in range(0 if view.planes else _MOST_FACETS):
                if not view.cuts_off(step.u):
                    break
                step = self._whole_step(view, 1.0)
        self._met_hidden_constraint = bool(view.planes)
        return self._clearance.applied(view, step)

    def _whole_step(self, view: LocalModel, radius: float) -> Step:
        """The best step; with integer variables, the best that keeps its rounding of them."""
        step = view.best_step(radius)
        if self._integers and (rounded := self.allowed(view.at(step.u))):
            return whole_step(view, step, rounded, self._integers, self.coordinates)
        return step

    def _forecast(self, view: LocalModel, step: Step) -> Forecast:
        here, there = view.models.constants, view.predicted(step.u)
        return Forecast(view.point, here, there, float(np.linalg.norm(step.u)), self.frame.radius)

    def _fill(self) -> None:
        """Give idle workers the model's steps at several radii, and samples round those steps."""
        frame = self.frame
        is_stale = self.evaluations - self._aimed_at >= self.context.host.workers // _FITS_PER_ROUND
        if is_stale or self.gained_at > self._aimed_at or self._aim is None:
            self._aim, self._aimed_at = self._take_aim(), self.evaluations
        aim, spread = self._aim
        for _ in range(self.idle_workers if frame.size else 0):
            length = spread * 2 ** self.random.uniform(-1, 1)
            self.ask(aim + frame.axes @ (length * random_direction(frame.size, self.random)))

    def _take_aim(self) -> tuple[Array, float]:
        """The centre of the idle workers' samples, and their spread in radii."""
        if not self._samples.eligible.any():
            return self.origin, 1.0
        view = self._view()
        if len(view.steps) <= self.frame.size + 1 or not self._fit(view):
            return view.centre, 1.0
        step = self._try_radii(view)
        return view.at(step), max(_LEAST_SPREAD, _SPREAD * float(np.linalg.norm(step)))

    def _try_radii(self, view: LocalModel) -> Array:
        """Ask for steps unlike any that is out already; return the one for the present radius."""
        out = sorted(point.x for point in self.out if isinstance(point.note, Forecast))
        places = self.coordinates.encode(np.reshape(out, (-1, self.problem.size)))
        taken = self.frame.coordinates(places - view.centre)
        steps = []
        for radius in _SPARE_RADII:
            steps.append(step := self._whole_step(view, radius))
            forecast = self._forecast(view, step)
            is_new = (np.linalg.norm(taken - step.u, axis=1) > _DISTINCT * forecast.length).all()
            if is_new and self.ask(view.at(step.u), forecast):
                taken = np.vstack([taken, step.u])
                if not self.idle_workers:
                    break
        return steps[0].u


def _may_be_power_laws(problem: Problem) -> bool:
    """Whether there are constraints, and most variables are positive.

    The slopes alone then say much of the shapes, and of where the minimum is.
    """
    is_positive = (problem.lower > 0) | [bool(each.sizes) for each in problem.space.variables]
    is_free = problem.lower < problem.upper
    return problem.goal.is_constrained and 2 * (is_positive & is_free).sum() >= is_free.sum()
