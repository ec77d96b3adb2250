"""The citizen for a random simulation."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
import scipy

from hopspy.citizens.base import (
    OWN_BUDGET,
    Abilities,
    Citizen,
    CitizenSpec,
    Context,
    evaluations_allowed,
    may_use,
)
from hopspy.citizens.noisy.expected_fit import FitLog
from hopspy.citizens.noisy.fit_region import FitRegion
from hopspy.citizens.noisy.region import TrustRegion
from hopspy.citizens.noisy.sites import RunLog
from hopspy.citizens.reasons import BUDGET_SPENT, NO_VALUE, Reason, Status, dismissed, stalled
from hopspy.citizens.tasks import Task, is_waiting
from hopspy.models.threads import modelling
from hopspy.parameters import Parameter
from hopspy.problem.estimates import from_replicates
from hopspy.problem.point import Origin, Point
from hopspy.problem.request import MOST_SEED, Case
from hopspy.problem.yields import replicates_to_show
from hopspy.space.embedding import Embedding
from hopspy.space.space import Space
from hopspy.vectors import Vector

# All were found by experiment. Numbers of runs marked "each" are for each of n + 1 variables.
_FIRST_RUNS = 4  # each
_GROWTH = 0.06  # an iteration adds this share to the runs, or else n + 1
_REPLICATE_SHARE, _LEAST_REPLICATES, _USUAL_REPLICATES, _MOST_REPLICATES = 0.07, 10, 30, 60
# A yield takes replicates of which so many may fail; but at most so many, and this share of all.
_FAILING_REPLICATES, _MOST_FOR_A_YIELD, _YIELD_SHARE = 15, 600, 0.3
_TO_SPARE = 1.5  # times the fewest that can show a yield, which may take up to half of all runs
_MOST_IN_DOUBT = 240  # replicates, which double while they leave a limit or the failures in doubt
_MOST_FAILING, _LEVEL = 0.1, 0.05  # the share of an answer's runs that may fail; the test's level
_LEAST_NEAR_FAILURES = 30  # replicates; fewer cannot pass that test
_TRIAL_REPLICATES = 2  # after which a point that is clearly of no use is given up
# The gain that is left is lost in the noise below this share of one run's deviation:
_LOST, _LOST_WITH_BUDGET = 0.03, 0.0005
_SMALL_SHARE = 0.003  # of the gain so far; what is left must also be below that for a while
_LEAST_RUNS, _PATIENT_RUNS, _MOST_RUNS = 15, 100, 1000  # each
_LEVEL_RUNS = 30  # each, with one value, after which the search gives up
_QUIET_ITERATIONS = 3  # in a row with the gain lost, which end the search
_EXPLORER_RUNS = 100  # each, or half of any budget
_AFTER_EXPLORER = 0.5  # the factor on the first radius
_EXPLORING_A_YIELD, _ROUGHLY = 0.4, 1e-2  # the factor on those runs; and the explorer's accuracy
_MOST_ATTEMPTS, _MOST_CORRECTIONS = 8, 3  # searches for a sound answer; Newton steps on each
_LEAST_BOUND, _MOST_BOUND = 1e-15, 0.1  # of the start: a lower bound that calls for a log scale
_TOLERANCE = 1e-6  # the default "Step Tolerance"

LOST_IN_NOISE = Reason(
    Status.CONVERGED, "The gain that is left is lost in the noise", is_for_user=True
)
_NARROW = Reason(Status.CONVERGED, "Its steps are below the tolerance", is_for_user=True)
_AT_TARGET = Reason(Status.TARGET, "The estimate has reached the target")
_ENDLESS = stalled("There may be more to gain; give it a budget to go on")
_NO_CHANGE = stalled("No two points had different values")
_UNSOUND = stalled("Its best points did not stand the test of their replicates")
_UNRELIABLE = (
    "{failures} of {tries} runs failed at its best point, so the mean of the others may be too "
    "good. Let such runs return a cost; or if they fail by chance, use --retries"
)


class Noisy(Citizen):
    """Minimizes the expectation of a random simulation. `auto` is this method under "Noisy".

    Regressions on the points near a centre do the averaging. The last runs are replicates of the
    answer with new seeds, so that its value is estimated without bias.
    """

    title = "Noisy"
    abilities = Abilities(nonlinear=True, integers=True, mixed=True, most_variables=100)
    parameters = (
        Parameter("Step Tolerance", "double", None, "It matters only with next to no noise."),
        OWN_BUDGET,
    )
    explorer: ClassVar[CitizenSpec | None] = None  # another method, which finds the start

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        # An explorer knows of no seeds, so all its runs have this one.
        self._one_case = Case(seed=int(context.host.new_generator().integers(1, MOST_SEED)))
        self._embedding = Embedding(_by_factors(self.problem.space))
        self._each = self._embedding.size + 1
        goal = self.problem.goal
        region = FitRegion if goal.is_fit else TrustRegion
        self._region = region(self.problem, self._embedding, self.start, self.random)
        self._log = FitLog(goal.criterion, self._embedding) if goal.is_fit else RunLog()
        self._out: dict[Point, None] = {}
        self._first_f = math.nan
        self._has_budget = self._left < math.inf
        shares = (each.least for each in self.problem.goal.source.chances)
        self._to_show = max(map(replicates_to_show, shares), default=0)  # the yields that are due
        self._replicates = self._planned_replicates()
        for point in context.host.known_points():
            self._hear(point)
        self._stage = self._plan()

    def _planned_replicates(self) -> int:
        budget, chances = self._left, self.problem.goal.source.chances
        if chances:
            risk = min(min(each.least, 1 - each.least) for each in chances)
            wanted = max(min(_FAILING_REPLICATES / risk, _MOST_FOR_A_YIELD), _MOST_REPLICATES)
            needed = _TO_SPARE * self._to_show
            return int(max(1, min(wanted, _YIELD_SHARE * budget), min(needed, budget / 2)))
        if budget == math.inf:
            return _USUAL_REPLICATES
        share = _REPLICATE_SHARE * (1 + self.problem.goal.is_constrained)
        least = min(_LEAST_REPLICATES, max(2, budget / 4))
        return int(max(1, min(max(share * budget, least), _MOST_REPLICATES, budget)))

    @property
    def _left(self) -> float:
        """The number of runs that may still be asked for."""
        return evaluations_allowed(self) - len(self._out)

    @property
    def _is_busy(self) -> bool:
        return bool(self._out and (self.queue or not self.idle_workers))

    def turn(self, points: Sequence[Point]) -> None:
        """Hear the runs, and go on."""
        for point in points:
            self._out.pop(point, None)
            self._hear(point)
        with modelling():
            self._go_on_from([each for each in points if each.origin is Origin.RECALLED])
            is_waiting(self._stage)

    def child_finished(self, child: Citizen) -> None:
        """Go on after the explorer."""
        self.turn([])

    def _hear(self, point: Point) -> None:
        if point.case.seed < 0 and point.outcome.is_crash:  # perhaps only for want of a seed
            return
        if may_use(self, point):
            self._log.add(point)
            if self.best is None and point.f < math.inf:
                self._announce(from_replicates(self.problem, [point]))

    def _announce(self, estimate: Point | None) -> None:
        if estimate is not None:
            self.improve(estimate)

    def _ask(self, points: Sequence[Vector], most: float) -> list[Point]:
        """Queue runs. Different points share a new seed, so their differences have less noise."""
        asked: list[Point] = []
        block: set[Vector] = set()
        for x in points[: int(max(0, min(most, len(points))))]:
            if (
                not (0 < len(block) < 2 * self._each and self.problem.goal.shares_seeds)
                or x in block
            ):
                seed, block = self._new_seed(), set()
            block.add(x)
            asked.append(self.enqueue(x, case=Case(seed=seed)))
        self._out |= dict.fromkeys(asked)
        return asked

    def _new_seed(self) -> int:
        while (seed := int(self.random.integers(1, MOST_SEED))) in self._log.seeds:
            pass
        self._log.seeds.add(seed)
        return seed

    def _all_results(self) -> Task:
        while self._out:
            yield

    def _plan(self) -> Task:
        if self.explorer:
            yield from self._explore(self.explorer)
        yield from self._begin()
        for _ in range(_MOST_ATTEMPTS if self._log.width else 0):
            reason = yield from self._search()
            is_sound = yield from self._confirm(reason)
            if is_sound or self._left < max(2, self._to_show) or self._fails_everywhere:
                break
            self._replicates = self._replicates_after_a_miss()
        else:
            reason = _UNSOUND
        if not self._log.width:
            reason = NO_VALUE
        elif not is_sound and reason is not BUDGET_SPENT:
            reason = self._reason_after_a_miss(reason)
        self.finish(reason)

    def _replicates_after_a_miss(self) -> int:
        """The next number of replicates: doubled if the last left feasibility in doubt."""
        best, count = self.best, self._replicates
        if best and self.problem.may_be_feasible(best) and not self._is_answer(best):
            count = max(count, min(2 * count, _MOST_IN_DOUBT))
        return int(min(count, max(self._replicates, self._left // 2), max(2, self._left - 1)))

    def _reason_after_a_miss(self, reason: Reason) -> Reason:
        tries, failures = self._log.record_at(self._region.centre)
        if failures and not self._is_reliable():
            return stalled(_UNRELIABLE.format(failures=failures, tries=tries))
        has_too_few = self._left < 2 and not self._is_reliable()
        return BUDGET_SPENT if reason is _AT_TARGET or has_too_few else _UNSOUND

    @property
    def _failures_are_avoidable(self) -> bool:
        surface = self._region.surface
        return surface is not None and surface.unavoidable is not None

    @property
    def _fails_everywhere(self) -> bool:
        """Whether too many runs fail, and no other point promises fewer failures."""
        is_common = self._log.failed_share > 2 * _MOST_FAILING
        return is_common and not self._failures_are_avoidable and not self._is_reliable()

    @property
    def _is_near_failures(self) -> bool:
        surface = self._region.surface
        return surface is not None and surface.success is not None

    def _is_reliable(self) -> bool:
        """Whether the centre's runs show that at most a tenth of them fail.

        Failed runs may be the costly ones, so the mean of the others would flatter the point. A
        search is drawn to such points, so it takes a binomial test unless failures are rare
        everywhere, or there is none nearby.
        """
        tries, failures = self._log.record_at(self._region.centre)
        is_suspect = self._failures_are_avoidable or self._log.failed_share > _MOST_FAILING
        if is_suspect and (failures or self._is_near_failures):
            return bool(scipy.special.bdtr(failures, tries, _MOST_FAILING) <= _LEVEL)
        return failures <= _MOST_FAILING * tries

    def _is_answer(self, estimate: Point) -> bool:
        return self.problem.is_feasible(estimate) and self._is_reliable()

    def _explore(self, spec: CitizenSpec) -> Task:
        """Find a start by the method that was asked for, with one seed, as if without noise."""
        most = self._left // 2 if self._has_budget else _EXPLORER_RUNS * self._each
        problem, shrinking = self.problem.without_noise(), _AFTER_EXPLORER
        if problem.goal.source.chances:  # the spread of the margins takes most of the runs
            problem = replace(problem, tolerances=replace(problem.tolerances, accuracy=_ROUGHLY))
            most, shrinking = most * _EXPLORING_A_YIELD, _AFTER_EXPLORER**3
        start = problem.space.start
        child = self.admit_child(spec.kind, spec.settings, problem, start, self._one_case)
        while child.reason is None and child.evaluations < most and self._left > self._replicates:
            yield
        if child.reason is None:
            child.finish(dismissed("It has had its share of the runs"))
        child.retract()
        if child.best is not None and child.best.x in self._log.runs:
            self._region.centre, self._region.radius = child.best.x, self._region.radius * shrinking
            self._announce(from_replicates(self.problem, self._log.valued_at(child.best.x)))

    def _begin(self) -> Task:
        """Run a first sample, and wider ones for as long as nothing works."""
        region, log = self._region, self._log
        count = max(_FIRST_RUNS * self._each, self.idle_workers)
        first = [region.centre, *region.sample(count), region.centre]
        self._ask(first, self._left - self._replicates)
        while True:
            while self._is_busy or (self._out and (log.count < 2 * self._each or not log.width)):
                yield
            if self._log.width or self._left < 1:
                return
            region.radius = min(1.5 * region.radius, 2.0)
            wider = region.sample(max(self._each, self.idle_workers))
            self._ask([region.centre, *wider], self._left)

    def _search(self) -> Generator[None, None, Reason]:
        region, quiet, former = self._region, 0, self._region.centre
        while self._left > self._replicates:
            while self._is_busy:
                yield
            grown, workers = round(_GROWTH * self._log.count), self.context.host.workers
            count = max(self._each, grown, workers // 2, self.idle_workers)
            running = [point.x for point in self._out]
            points = region.iterate(self._log, self._replicates, count, running)
            self._announce(region.estimate(self._log, former))
            former = region.centre
            quiet = quiet + 1 if self._is_gain_lost() else 0
            if reason := self._reason_to_stop(quiet):
                return reason
            self._ask(points, self._left - self._replicates)
        return BUDGET_SPENT

    def _go_on_from(self, recalled: list[Point]) -> None:
        """Centre the region on the last runs of an earlier search that had other settings."""
        if valued := [each.x for each in recalled if self._log.valued_at(each.x)]:
            region, region.centre = self._region, valued[-1]
            latest = np.array(list(dict.fromkeys(valued))[-3 * self._each :])
            had_seeds = recalled[-1].case.seed > 0  # or else its steps have shrunk into the noise
            reach = float(np.median(region.distances(latest))) * had_seeds
            region.radius = reach or region.first_radius
            region.move(self._log, self._replicates)  # there may be no budget left to go on with
            self._announce(region.estimate(self._log, valued[-1]))

    def _is_gain_lost(self) -> bool:
        region, runs = self._region, self._log.count / self._each
        f = float(region.expected_at(region.centre)[0][0])
        if math.isnan(self._first_f):
            self._first_f = float(region.expected_at(self.start)[0][0])
        gained = abs(self._first_f - f)
        is_small = region.gain_left <= _SMALL_SHARE * gained or runs >= _PATIENT_RUNS
        share = _LOST_WITH_BUDGET if self._has_budget else _LOST
        return runs >= _LEAST_RUNS and is_small and region.gain_left <= share * region.noise

    def _reason_to_stop(self, quiet: int) -> Reason | None:
        if self.best and self._reaches_target(self.best, 2.0):
            return _AT_TARGET
        if self._embedding.size and self._log.is_level:
            return _NO_CHANGE if self._log.count >= _LEVEL_RUNS * self._each else None
        if quiet >= _QUIET_ITERATIONS or not self._embedding.size:
            return LOST_IN_NOISE
        if self._region.radius < self.settings.get("Step Tolerance", _TOLERANCE):
            return _NARROW
        is_endless = not self._has_budget and self._log.count > _MOST_RUNS * self._each
        return _ENDLESS if is_endless else None

    def _reaches_target(self, estimate: Point, errors: float) -> bool:
        problem, target = self.problem, self.context.host.target
        if not problem.is_feasible(estimate):
            return False
        if target is None or not problem.goal.has_objective:
            return not problem.goal.has_objective
        return estimate.f + errors * estimate.score.error <= problem.goal.signed(target)

    def _confirm(self, reason: Reason) -> Generator[None, None, bool]:
        """Replicate the centre, and say whether it has proved to be an answer."""
        yield from self._all_results()
        if reason is _NO_CHANGE and self._log.valued_at(self.start):
            self._region.centre = self.start
        elif self._log.count > self._each:
            self._region.move(self._log, self._replicates)
        estimate = yield from self._replicate()
        if estimate and estimate.x != self._region.centre:  # the last step was taken back
            estimate = yield from self._replicate()
        for _ in range(_MOST_CORRECTIONS):
            if not (estimate and estimate.equalities and self._is_hopeless(estimate, 2.0)):
                break
            if self._left < 2:
                break
            self._region.correct(estimate.equalities)
            estimate = yield from self._replicate()
        self._announce(estimate)
        if estimate is None or not self._is_answer(estimate):
            return False
        return reason is not _AT_TARGET or self._reaches_target(estimate, 0.0)

    def _replicate(self) -> Generator[None, None, Point | None]:
        """Run the centre in stages. One that proves to be of no use leaves its runs to another."""
        least = _LEAST_NEAR_FAILURES * (self._is_near_failures and self._failures_are_avoidable)
        x, count = self._region.centre, int(min(max(self._replicates, least), self._left))
        runs: list[Point] = []
        for due, errors in [(_TRIAL_REPLICATES, 2.0), (count // 2, 0.0), (count, 0.0)]:
            most = min(count - len(runs), self._left)
            runs += self._ask([x] * max(due - len(runs), self.idle_workers), most)
            yield from self._all_results()
            estimate = from_replicates(self.problem, runs)
            if self._left >= max(2 * _TRIAL_REPLICATES, self._to_show):
                self._region.judge(self._log)
                if self._region.centre != x or self._is_hopeless(estimate, errors):
                    break
            if not errors and estimate and (start := (yield from self._better_start(runs))):
                self._region.centre = start.x
                return start
        return estimate

    def _better_start(self, runs: list[Point]) -> Generator[None, None, Point | None]:
        """The start's estimate, if it beats the centre's runs with the same seeds.

        The start is run only if it has looked better, and the surface cannot tell that it is not.
        """
        problem, log, start = self.problem, self._log, self.start
        known, rival = (
            from_replicates(problem, log.valued_at(start)),
            from_replicates(problem, runs),
        )
        if not (known and rival) or rival.x == start or log.record_at(start)[1]:
            return None
        is_close = problem.may_be_feasible(known) and known.f - rival.f < self._region.noise / 2
        if not is_close or self._left < 2 or self._region.vouches_for(rival, start):
            return None
        paired = [run for run in runs if run.case.seed not in log.runs[start]]
        paired = paired[: int(min(self._left, len(runs)))]
        again = [self.enqueue(start, case=run.case) for run in paired]
        self._out |= dict.fromkeys(again)
        yield from self._all_results()
        estimate = from_replicates(problem, again)
        is_better = sum(map(log.cost, again)) < sum(map(log.cost, paired))
        return estimate if estimate and is_better and problem.is_feasible(estimate) else None

    def _is_hopeless(self, estimate: Point | None, errors: float) -> bool:
        """Whether a point has failed, or breaks a constraint by so many standard errors."""
        if estimate is None:
            return True
        shorts = zip(estimate.score.shortfalls, estimate.score.margin_errors)
        is_clear = any(short > errors * error for short, error in shorts)
        return is_clear and not self.problem.may_be_feasible(estimate)


def _by_factors(space: Space) -> Space:
    """The space with a log scale for each real variable that has only a small positive bound.

    Such a bound mostly keeps a rate or a time from a pole at 0, which no wide surface can follow.
    """
    sizes, region = space.sizes, space.region
    start, lower = np.array(space.start or space.middle()), sizes.lower
    is_rate = (_LEAST_BOUND * start < lower) & (lower <= _MOST_BOUND * start) & (lower > 0)
    is_rate &= np.isinf(sizes.upper)
    is_rate &= ~region.inequalities.matrix.any(axis=0) & ~region.equalities.matrix.any(axis=0)
    is_rate[list(space.integers)] = False
    return replace(space, known_sizes=sizes._replace(is_log=sizes.is_log | is_rate))


def after(explorer: CitizenSpec) -> type[Citizen]:
    """The citizen that stands for another method where the simulation is random."""
    return type(Noisy.__name__, (Noisy,), {"explorer": explorer})
