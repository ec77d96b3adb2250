"""The citizen for "Coarse": searches the corrected cheap model, and runs each answer in the fine.

A *step* is such a search and its fine run. While the steps gain, the correction learns from them
alone. Then *probes* round the best design, one for each variable, give it the true slopes. The run
has converged once a correction with those slopes promises no more, and has predicted its last step
well. If it does not predict well, the ordinary search takes over from all the fine runs. So
does a global search in any event, as no correction shows how deep the other minima are.
"""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import ClassVar, NamedTuple, cast

import numpy as np

from hopspy.citizens.auto.auto import Auto
from hopspy.citizens.base import Citizen, CitizenSpec, Context
from hopspy.citizens.local.core import natural_units
from hopspy.citizens.reasons import BUDGET_SPENT, CONVERGED, NO_VALUE
from hopspy.citizens.registry import review
from hopspy.citizens.tasks import Task, is_waiting
from hopspy.coarse.correction import Correction, Pair
from hopspy.coarse.inner import inner_search
from hopspy.mediator.rules import Rules
from hopspy.mediator.stopping import Cause
from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.output.endings import decisive_reason
from hopspy.parameters import Diagnostics, Settings
from hopspy.problem.baseline import baseline_of
from hopspy.problem.criteria import LeastSquares
from hopspy.problem.estimates import values_of
from hopspy.problem.expression_source import Expressions
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import PLAIN, Case
from hopspy.problem.tolerances import Tolerances
from hopspy.vectors import Array, Vector

COARSE = Case(is_coarse=True)
# The constants, found by experiment. Distances are in units of the variables.
_FIRST_STEPS = 2  # before the first probes
_LATER_STEPS, _MOST_PROBINGS = 5, 3  # after each round of probes; and such rounds
_PROBE = 0.02  # their length: long beside rounding, and short beside the correction's curvature
_SMALL = 2.0  # times its value, which a positive variable's unit is at most for that
_FRESH = 0.1  # how far from its probes a design may lie, for their slopes to hold there
_MOST_MISMATCH = 0.2  # of the first step, beyond which probes are not worth their cost
_MOST_MISS = 0.5  # of a step's predicted change; a correction that misses by more misleads
_INNER_ACCURACY = 0.1  # of the run's, for the searches of the coarse model
# Coarse runs of one such search, for each of n + 1 variables. More gain no fine runs.
_INNER_BUDGET, _GLOBAL_BUDGET = 40, 300
_MOST_PAIRS = 4  # in a correction, for each of n + 1 variables
_PROMISE = 0.5  # of the negligible gain, that the corrected model may still promise


class _Step(NamedTuple):
    """A design that the corrected model has chosen: as it predicts it, and its gain by that."""

    predicted: Point
    promise: float


class Prices:
    """What a change of each margin is worth in f, roughly: the ratio of their changes at probes."""

    def __init__(self, centre: Point, probes: Sequence[Point]) -> None:
        values = np.array([values_of(each) for each in (centre, *probes)])
        self._changes = np.linalg.norm(values[1:] - values[0], axis=0)
        self._equalities = len(centre.equalities)

    def between(self, run: Point, predicted: Point) -> float:
        """The difference of two designs in f, and in the margins that bind at either."""
        if predicted.f == math.inf:
            return math.inf
        ends = np.array([values_of(run), values_of(predicted)])
        binds = ends.min(axis=0) <= self._changes
        binds[: 1 + self._equalities] = True
        prices = np.where(self._changes > 0, self._changes[0] / (self._changes + 1e-300), 0.0)
        prices[0] = 1.0
        return float(np.ptp(ends, axis=0) @ (prices * binds))


class Corrector(Citizen):
    """Runs the `searches` that were asked for on the coarse model, and if need be on the fine."""

    title = "Coarse"
    searches: ClassVar[Sequence[CitizenSpec]] = ()
    seed: ClassVar[int] = 0  # the run's, so that a search of the fine model alone is the usual one

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._needed = cast(Expressions, self.problem.goal.source).needed
        self._coordinates = self.problem.space.coordinates(self.start)
        self._units = natural_units(self.problem, self.start)
        self._fine: dict[Vector, Point] = {}
        self._coarse: dict[Vector, Point] = {}
        self._restart = self.start  # from where the fine model is searched, if it comes to that
        self._astray: set[Vector] = set()  # designs of a misled step, which that search is spared
        self._task = self._plan()

    def turn(self, points: Sequence[Point]) -> None:
        """Keep both models' results, and go on."""
        for point in points:
            (self._coarse if point.case.is_coarse else self._fine).setdefault(point.x, point)
        fine = (each for each in self._fine.values() if self.problem.space.is_integral(each.x))
        self.consider(min(fine, key=self.problem.rank, default=None))
        is_waiting(self._task)

    def close(self) -> None:
        self._task.close()

    def _plan(self) -> Generator[None, None, None]:
        yield from self._run_both([self.start])
        is_of_use = self._is_paired(self.start) or not self._has_worked(self._fine[self.start])
        has_minimum = is_of_use and (yield from self._correct_in_steps())
        if has_minimum and not _has_global(self.searches):
            self.finish(CONVERGED)
            return
        self.remark(1, "hands over to the fine model")
        yield from self._search_the_fine_model()

    def _correct_in_steps(self) -> Generator[None, None, bool]:
        """Take steps and probes; say whether they have shown that the best design is a minimum."""
        known = set(self._fine)
        if (centre := (yield from self._approach())) is None:
            self._astray = set(self._fine) - known
        for _ in range(_MOST_PROBINGS * self._is_smooth):
            if centre is None:
                break
            yield from self._run_both(probes := self._probes(centre))
            if not all(map(self._is_paired, probes)):
                break
            centre, left = yield from self._settle(centre, probes)
            if centre and self.best and left <= self._negligible():
                return self._fine[centre].f - self.best.f <= self._negligible()
        return False

    def _approach(self) -> Generator[None, None, Vector | None]:
        """The design to which the first steps lead; None if the very first misleads."""
        centre, searches = self.start, self.searches
        for number in range(_FIRST_STEPS):
            if (step := (yield from self._step_from(centre, searches))) is None:
                return centre if self._is_paired(centre) else None
            if self._is_negligible(step, centre):
                break
            yield from self._run_both([x := step.predicted.x])
            before, after = self._fine[centre], self._fine[x]
            if not self._is_paired(x) or (self.problem.is_feasible(before) and after.f > before.f):
                return centre if number else None
            if not number and self._mismatch(before, step.predicted, after) > _MOST_MISMATCH:
                return None
            centre, searches, self._restart = x, self._local_search(), x
        return centre

    def _settle(
        self, probed: Vector, probes: Sequence[Vector]
    ) -> Generator[None, None, tuple[Vector | None, float]]:
        """Step until no more is promised. Returns the end, and the gain that stale slopes may hide.

        If a step that changes f by c is mispredicted by e, the next could gain about e^2 / c. The
        end is None if the correction misleads.
        """
        centre, left = probed, 0.0
        prices = Prices(self._fine[probed], [self._fine[each] for each in probes])
        for _ in range(_LATER_STEPS):
            if (step := (yield from self._step_from(centre, self._local_search()))) is None:
                break
            if is_over := self._is_negligible(step, centre):
                if centre != probed:
                    return centre, left if self._distance(centre, probed) <= _FRESH else math.inf
                step = yield from self._step_back(probed, probes)
            yield from self._run_both([x := step.predicted.x])
            if not self._is_paired(x):
                break
            change = prices.between(self._fine[centre], step.predicted)
            miss = prices.between(self._fine[x], step.predicted)
            if miss > max(_MOST_MISS * change * (not is_over), self._negligible()):
                break
            if is_over:
                return centre, miss
            self._restart = x
            centre, left = x, max(left, miss**2 / max(change, miss, 1e-300))
        return None, math.inf

    def _step_back(self, centre: Vector, probes: Sequence[Vector]) -> Generator[None, None, _Step]:
        """A step away from all probes. It tests the correction where no other step has done so."""
        z = self._coordinates.encode(np.array([centre, *probes]))
        way = (z[1:] - z[0]).sum(axis=0) / math.sqrt(len(probes) or 1)
        ends = (
            self.problem.space.nearest_allowed(self._coordinates.decode(z[0] + s * way))
            for s in (-1, 2)
        )
        found = (self.problem.space.as_simulated(each) for each in ends if each)
        x = next(
            (
                each
                for each in found
                if self._distance(each, centre) > np.linalg.norm(way / self._units) / 4
            ),
            centre,
        )
        coarse = self.enqueue(x, case=COARSE)
        while coarse.origin is Origin.WAITING:
            yield
        predicted = Point(-1, x)
        self._inner_problem(centre).assign(
            predicted, self._corrected(self._correction(centre), coarse)
        )
        return _Step(predicted, 0.0)

    def _step_from(
        self, centre: Vector, searches: Sequence[CitizenSpec]
    ) -> Generator[None, None, _Step | None]:
        """Search the coarse model as it is corrected round a centre; None if that finds nothing."""
        problem, earlier = self._inner_problem(centre), list(self._coarse.values())
        budget = (_GLOBAL_BUDGET if _has_global(searches) else _INNER_BUDGET) * (problem.size + 1)
        outcome_of = partial(self._corrected, self._correction(centre))
        report = yield from inner_search(
            self,
            problem,
            searches,
            COARSE,
            outcome_of,
            earlier,
            Rules(seed=self.seed, budget=budget),
        )
        if report.best is None or not problem.is_feasible(report.best):
            return None
        return _Step(report.best, self._fine[centre].f - report.best.f)

    def _search_the_fine_model(self) -> Task:
        problem = self.problem
        start = self._restart
        problem = replace(
            problem, space=replace(problem.space, start=start, known_sizes=problem.space.sizes)
        )
        earlier = [point for x, point in self._fine.items() if x not in self._astray]
        left = self.context.host.evaluations_left
        report = yield from inner_search(
            self,
            problem,
            self.searches,
            PLAIN,
            _as_it_is,
            earlier,
            Rules(seed=self.seed, budget=left),
        )
        self.minima = [point for citizen in report.citizens for point in citizen.minima]
        ends = {Cause.BUDGET: BUDGET_SPENT, Cause.FAILURES: NO_VALUE}
        self.finish(ends.get(report.stop.cause) or decisive_reason(report))

    # Runs.

    def _run_both(self, designs: Sequence[Vector]) -> Task:
        asked = [self.enqueue(x) for x in designs if x not in self._fine]
        asked += [self.enqueue(x, case=COARSE) for x in designs if x not in self._coarse]
        while any(each.origin is Origin.WAITING for each in asked):
            yield

    def _probes(self, centre: Vector) -> list[Vector]:
        """A step along each free direction, or its opposite if that goes farther."""
        space, coordinates = self.problem.space, self._coordinates
        z, probes = coordinates.encode(centre), []
        lengths = natural_units(self.problem, centre)
        is_positive = (space.lower > 0) & ~space.sizes.is_log
        lengths = _PROBE * np.where(is_positive, np.minimum(lengths, _SMALL * np.abs(z)), lengths)
        for axis in Ellipsoid(coordinates.region, lengths).axes.T:
            ways = filter(
                None, (space.nearest_allowed(coordinates.decode(z + s * axis)) for s in (1, -1))
            )
            found = [space.as_simulated(each) for each in ways]
            probes += sorted(
                found,
                key=lambda x: (
                    -round(self._distance(x, centre) / np.linalg.norm(axis / self._units), 1)
                ),
            )[:1]
        return list(dict.fromkeys(probes))

    @staticmethod
    def _has_worked(point: Point) -> bool:
        return point.score.failure is None

    def _is_paired(self, x: Vector) -> bool:
        runs = self._fine.get(x), self._coarse.get(x)
        return all(each is not None and self._has_worked(each) for each in runs)

    def _pair_at(self, x: Vector) -> Pair:
        return Pair(
            self._places(x), self._coarse[x].outcome.responses, self._fine[x].outcome.responses
        )

    def _correction(self, centre: Vector) -> Correction | None:
        paired = sorted(
            filter(self._is_paired, self._fine), key=lambda x: self._distance(x, centre)
        )
        pairs = [self._pair_at(x) for x in paired[: _MOST_PAIRS * (self.problem.size + 1)]]
        return Correction(pairs, self._needed) if pairs else None

    def _corrected(self, correction: Correction | None, point: Point) -> Outcome:
        if correction is None or not self._has_worked(point):
            return _as_it_is(point)
        return correction(self._places(point.x), point.outcome.responses)

    # Measures.

    def _place(self, x: Vector) -> Array:
        return np.asarray(self._coordinates.encode(x) / self._units)

    def _places(self, x: Vector) -> Array:
        """A design's coordinates: with logarithms of the positive variables, and plain."""
        space, plain = self.problem.space, self._place(x)
        is_positive = (space.lower > 0) & ~space.sizes.is_log
        return np.array(
            [np.where(is_positive, np.log(np.where(is_positive, x, 1.0)), plain), plain]
        )

    def _distance(self, x: Vector, other: Vector) -> float:
        return float(np.linalg.norm(self._place(x) - self._place(other)))

    @property
    def _is_smooth(self) -> bool:
        """Whether slopes can show a minimum: there are no integers, and an accuracy is enough."""
        return not self.problem.space.free_integers and self.problem.tolerances.accuracy > 0

    def _round_the_start(self) -> list[Point]:
        """The first coarse runs, as corrected. The fine model has had no such steps."""
        problem, correction = self._inner_problem(self.start), self._correction(self.start)
        points = [Point(-1, x) for x in islice(self._coarse, problem.size + 1)]
        for each in points:
            problem.assign(each, self._corrected(correction, self._coarse[each.x]))
        return [each for each in points if each.f < math.inf]

    def _mismatch(self, before: Point, predicted: Point, after: Point) -> float:
        """A step's largest error in f or a binding margin, as a share of how much that varies."""
        if before.f == math.inf or after.f == math.inf:
            return 0.0
        values = np.array(
            [values_of(each) for each in (after, predicted, before, *self._round_the_start())]
        )
        errors, variations = np.ptp(values[:2], axis=0), np.ptp(values[1:], axis=0) + 1e-300
        binds = values[:2].min(axis=0) <= errors
        binds[: 1 + len(after.equalities)] = True
        return float((errors / variations)[binds].max())

    def _negligible(self) -> float:
        """The gain that is not worth seeking."""
        baseline = baseline_of(self.problem, self._round_the_start())
        return baseline.negligible(
            self.best.f if self.best else 0.0, self.problem.tolerances.accuracy
        )

    def _is_negligible(self, step: _Step, centre: Vector) -> bool:
        is_feasible = self.problem.is_feasible(self._fine[centre])
        return is_feasible and step.promise <= _PROMISE * self._negligible()

    def _inner_problem(self, centre: Vector) -> Problem:
        """The problem on the coarse model. A fit there counts its own residuals."""
        space, goal, tolerances = self.problem.space, self.problem.goal, self.problem.tolerances
        if isinstance(goal.criterion, LeastSquares):
            goal = replace(goal, criterion=LeastSquares.of(goal.criterion.weighing))
        finer = Tolerances(tolerances.absolute, _INNER_ACCURACY * tolerances.accuracy)
        return Problem(replace(space, start=centre, known_sizes=space.sizes), goal, finer)

    def _local_search(self) -> list[CitizenSpec]:
        settings = Settings(Auto.all_parameters(), Diagnostics(), self.settings.place)
        return [review(CitizenSpec(Auto.title, Auto, settings), self.problem)]


def _has_global(searches: Sequence[CitizenSpec]) -> bool:
    return any(each.kind.is_global for each in searches)


def _as_it_is(point: Point) -> Outcome:
    return point.outcome._replace(failure=point.score.failure)


def on_coarse_model(searches: Sequence[CitizenSpec], seed: int) -> CitizenSpec:
    """The citizen that stands for some others where there is a coarse model."""
    kind: type[Citizen] = type(
        Corrector.__name__, (Corrector,), {"searches": searches, "seed": seed}
    )
    return CitizenSpec(kind.title, kind, searches[0].settings.derive(kind.all_parameters(), {}))
