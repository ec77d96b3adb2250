"""Evaluations before and after a local search, so that a poor start or end does not mislead it.

The survey takes first steps along each axis, leaves a start that fails or lies on a plateau, and
checks the variables' sizes. The confirmation walks along log scales. Symbols are as in core.py.
"""

import math
from collections.abc import Generator
from itertools import chain

import numpy as np

from hopspy.citizens.local.core import SearchCore
from hopspy.citizens.local.sizing import Sizing, shrink_steep
from hopspy.citizens.reasons import NO_VALUE, Reason, stalled
from hopspy.citizens.tasks import Task, together
from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.geometry import first_steps, random_direction
from hopspy.problem.point import Point
from hopspy.vectors import Array

FLAT = stalled("All values round the best point are equal, and a wider look found none better")
_FIRST_INTEGER_STEP = 1.5  # so that rounding leaves a step of at least 1
# Found by experiment:
_FARTHEST_ZERO = 4.0  # in units; a variable that is farther from 0 is not tried there
_SURPRISE = 1.5  # a fall of this many times the predicted one is a jump, and moves the start
_WIDE_TRIES = 20  # random points, times n + 1, to leave a start that fails or is flat
_NEAREST, _FIRST_FARTHEST, _LAST_FARTHEST = 0.3, 4.0, 1e6  # the reach of those tries, in units
_NOTICEABLE, _REAL_GAIN = 1e-3, 1e-9  # a rise and a fall, as shares of all that has been gained
_STEEP = 1e-2  # the same share, for an expected rise over a decade that need not be tried


class Probes:
    """Evaluates round a local search's start or end, and moves its first point or its units."""

    def __init__(self, search: SearchCore) -> None:
        self._search = search
        self._problem = search.problem
        self._has_tried_zero = False
        self.design: list[Point] = []  # the first point and steps, if they have been taken

    def first_frame(self) -> Ellipsoid:
        """The ellipsoid of the first steps."""
        search, integers = self._search, list(self._problem.space.free_integers)
        lengths = search.first_share * search.settings["Initial Step"] * search.units
        wholes = search.coordinates.whole_steps(search.origin)[integers]
        lengths[integers] = np.maximum(lengths[integers], _FIRST_INTEGER_STEP * wholes)
        return Ellipsoid(search.coordinates.region, lengths)

    def survey(self) -> Task:
        """Step along each axis. Leave a start that fails or is flat, and then check the sizes."""
        search = self._search
        while True:
            centre, frame = search.ask_at(search.first_x), self.first_frame()
            axes = yield from self._step_along_axes(centre, frame)
            around = [point for point in chain(*axes) if point is not centre]
            ends = dict(zip(frame.own_variables, axes))
            is_usable = centre.f < math.inf and not self._is_flat(centre, around)
            if is_usable and not (yield from self._finds_a_drop(centre, ends)):
                break
            if not self._better_than(centre):
                yield from self._look_wider(centre, frame)
            if not (better := self._better_than(centre)):
                search.finish(NO_VALUE if search.best is None else FLAT)
                return
            search.first_x = better.x
        self.design = [centre, *around]
        if not (self._problem.space.is_surveyed or search.settings["Steps By Range"]):
            yield from Sizing(search, centre, ends).run()

    def _step_along_axes(
        self, centre: Point, frame: Ellipsoid
    ) -> Generator[None, None, list[list[Point]]]:
        """Evaluate the first steps, and return their points by axis. Idle workers sample too.

        One step for each axis is enough where the cache already has the points for a model.
        """
        search, origin = self._search, self._search.origin
        known = sum(each.f < math.inf for each in search.context.host.known_points())
        each = 1 if known > frame.size + 1 else search.design_points
        steps = first_steps(frame.size, frame.limits(origin), each)
        places = [origin + frame.axes @ u for u in steps]
        axes = [search.ask_all(places[row : row + each]) for row in range(0, len(places), each)]
        uses_idle = frame.size and search.settings.get("Use Idle Workers", False)
        while not search.out.isdisjoint(chain([centre], *axes)):
            for _ in range(search.idle_workers if uses_idle else 0):
                u = 2 ** search.random.uniform(-1, 1) * random_direction(frame.size, search.random)
                search.ask(origin + frame.axes @ u)
            yield
        return axes

    def _finds_a_drop(
        self, centre: Point, axes: dict[int, list[Point]]
    ) -> Generator[None, None, bool]:
        """Try 0 where it lies downhill; return True if f falls far more there than predicted.

        A fixed charge that vanishes at 0 is such a drop. Once a model has used up the room that
        the constraints leave, no single variable could reach it any more.
        """
        search = self._search
        if self._problem.space.is_surveyed or self._has_tried_zero:
            return False
        self._has_tried_zero = True
        falls = ((self._predicted_fall(centre, i, ends), i) for i, ends in axes.items())
        steepest = sorted(falls, reverse=True)[: max(2, len(axes) // 3)]  # a third of them, or two
        tries = [(fall, search.holding(search.origin, i, 0.0)) for fall, i in steepest if fall > 0]
        points = [(fall, search.ask_at(x)) for fall, x in tries if x]
        while not search.out.isdisjoint(point for _, point in points):
            yield
        return any(p is search.best and centre.f - p.f > _SURPRISE * fall for fall, p in points)

    def _predicted_fall(self, centre: Point, i: int, ends: list[Point]) -> float:
        """How far f should fall if variable i were 0, by its first steps; 0 if not worth a try."""
        space, way = self._problem.space, -centre.x[i]
        may_vanish = (
            -math.inf < space.lower[i] <= 0 <= space.upper[i] and not space.variables[i].values
        )
        moves = [end.x[i] - centre.x[i] for end in ends]
        rises = [end.f - centre.f for end in ends]
        if not (may_vanish and moves and len({0.0, *moves}) > len(moves)) or math.inf in rises:
            return 0.0
        slopes = np.divide(rises, moves)
        bend = (slopes[0] - slopes[1]) / (moves[0] - moves[1]) if len(moves) > 1 else 0.0
        slope = float(slopes[0] - bend * moves[0])
        is_beyond = max(map(abs, moves)) < abs(way) <= _FARTHEST_ZERO * self._search.units[i]
        fall = -(slope + bend * way) * way
        return max(fall, -slope * way) if is_beyond and fall > 0 and slope * way < 0 else 0.0

    def _is_level(self, point: Point, centre: Point) -> bool:
        """Whether a point ranks like the centre. At an infeasible one, f does not matter yet."""
        if centre.f == math.inf or self._problem.is_feasible(centre):
            return point.f == centre.f
        return point.score.shortfalls == centre.score.shortfalls

    def _is_flat(self, centre: Point, around: list[Point]) -> bool:
        valued = [point for point in around if point.f < math.inf]
        is_level = all(self._is_level(point, centre) for point in valued)
        is_solved = not self._problem.goal.has_objective and self._problem.is_feasible(centre)
        return bool(valued) and is_level and not is_solved

    def _better_than(self, centre: Point) -> Point | None:
        best = self._search.best
        return None if best is None or self._is_level(best, centre) else best

    def _look_wider(self, centre: Point, frame: Ellipsoid) -> Task:
        """Try points at random, ever farther away, until one is better than the centre."""
        tries, done = _WIDE_TRIES * (frame.size + 1), 0
        while frame.size and done < tries and not self._better_than(centre):
            count = min(max(1, self._search.idle_workers), tries - done)
            places = [self._far_place(number, tries) for number in range(done, done + count)]
            done += count
            yield from self._search.evaluate(places)

    def _far_place(self, number: int, tries: int) -> Array:
        """A uniform point in a box round the origin; every other box spans each finite range."""
        search, region = self._search, self._search.coordinates.region
        farthest = _FIRST_FARTHEST * (_LAST_FARTHEST / _FIRST_FARTHEST) ** ((number / tries) ** 3)
        reach = search.units * _NEAREST * (farthest / _NEAREST) ** search.random.uniform(0.2, 1)
        if number % 2 == 0:
            reach[self._problem.space.sizes.spans < np.inf] = np.inf
        low, high = region.clip(search.origin - reach), region.clip(search.origin + reach)
        shares = search.random.random(len(reach))
        return np.asarray((1 - shares) * low + shares * high)

    def confirm(self, end: Point, reason: Reason) -> Task:
        """Finish, unless a size was far too large, or a log scale gains some decades away.

        On a log scale, a smooth function is all but level towards 0, and a search may end there.
        """
        search, known = self._search, self._search.context.host.known_points()
        first = search.baseline.f
        # The first value may be a sentinel, so the gain is not taken to dwarf the last one.
        gain = min(filter(None, [abs(first - end.f), abs(end.f) / _NOTICEABLE]), default=0.0)
        if (yield from shrink_steep(search, end, known, max(abs(first - end.f), abs(end.f)))):
            search.first_x, self.design = (search.best or end).x, []
            return
        logs = search.coordinates.logs[search.decade_rises <= _STEEP * gain].tolist()
        yield from together(self._walk(end, i, way, gain) for i in logs for way in (1, -1))
        best = search.best or end
        if self._problem.is_feasible(best) and best.f < end.f - _REAL_GAIN * gain:
            search.first_x, self.design = best.x, []
        else:
            search.finish(reason)

    def _walk(self, end: Point, i: int, way: int, gain: float) -> Task:
        """Move variable i by factors of 10 while the points are feasible and hardly worse."""
        z, region = self._search.coordinates.encode(end.x), self._search.coordinates.region
        while z[i] < region.upper[i] if way > 0 else z[i] > region.lower[i]:
            z[i] += way * math.log(10)
            for point in (yield from self._search.evaluate([z])):
                if self._problem.rank(point) > (0.0, end.f + _NOTICEABLE * gain):
                    return
