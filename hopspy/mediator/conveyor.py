"""Takes points from the citizens' queues to the cache or a worker, and brings their values back."""

import itertools
from collections import deque
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field
from math import dist, inf
from typing import Protocol

import numpy as np

from hopspy.citizens.base import Citizen
from hopspy.evaluators.base import TIMED_OUT
from hopspy.executors.base import Evaluation, Executor
from hopspy.mediator.cache import Cache, PointIndex
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Ledger
from hopspy.mediator.outages import OutageWatch
from hopspy.mediator.rules import DEFAULT_CACHE_TOLERANCE, Rules
from hopspy.problem.points import Known, Origin, Outcome, Point, Vector, with_seed
from hopspy.problem.problem import Problem

_NO_LIMIT = 2**62
_MANY_WORKERS = 100
_LATEST = 1000  # so that starting a citizen costs no more as the history grows
_MOST_BARREN = 100
_FEW = 16  # up to this many new points, comparing with each is cheaper than a lookup


class Queues(Protocol):
    """The citizens' waiting points."""

    def take_next(self) -> Point | None: ...
    def waiting(self) -> list[deque[Point]]: ...


@dataclass(slots=True)
class _Job:
    """A point that occupies a worker."""

    point: Point
    followers: list[Point] = field(default_factory=list)  # the same point, asked for again
    attempts: int = 1
    launch: int = 0  # how many came before its latest
    is_witness: bool = False  # a point that has worked, run again to test the evaluator


class Conveyor:
    """Makes exchanges: hands out waiting points, and returns a batch of points with values."""

    def __init__(
        self,
        problem: Problem,
        rules: Rules,
        executor: Executor,
        events: Listener,
        loaded: Iterable[Known],
    ) -> None:
        self._problem = problem
        self._rules = rules
        self._executor = executor
        self._events = events
        self._radii = radii = _cache_radii(problem, rules)
        loaded = list(map(_as_seeded, itertools.count(1), loaded) if problem.is_noisy else loaded)
        self._cache = Cache(radii, map(Known.as_run, loaded) if problem.is_noisy else loaded)
        self._loaded = [(known.x, known.outcome) for known in loaded]
        self._latest: deque[tuple[Vector, Outcome]] = deque(maxlen=_LATEST)
        self._newly_cached: list[Vector] = []
        self._running: dict[int, _Job] = {}
        self._running_index: PointIndex[_Job] = PointIndex(radii)
        self._unindexed: dict[int, _Job] = {}
        self._finished: deque[_Job] = deque()  # their workers are free once they are in a batch
        self._handed_back: deque[Point] = deque()  # these go before any citizen's queue
        self._polls = 0
        self._barren_exchanges = 0  # since the last result
        self._launch_limit = _launch_limit(rules)
        self.new_tag: Callable[[], int] = itertools.count().__next__
        self.ledger = Ledger()
        for earlier in rules.spent:
            self.ledger.enter(earlier, has_value=bool(earlier.outcome and earlier.outcome.is_whole))
        self.outages = OutageWatch()
        self.stopping = False
        self.is_signalled = False  # and so, perhaps, are the evaluators
        self._had_workers = True
        self._launches = self._told_revision = 0
        for point in self.known_points() if problem.is_constrained else ():
            problem.learn_from(point)

    @property
    def workers(self) -> int:
        """How many evaluations can run at once, just now."""
        return self._executor.workers

    @property
    def free_workers(self) -> int:
        """How many more points could be handed out now."""
        free = self._executor.workers - len(self._running) - len(self._finished)
        return min(free, self._within_budget)

    @property
    def _within_budget(self) -> int:
        """How many more evaluations may start."""
        if self._launch_limit is None:
            return _NO_LIMIT
        return self._launch_limit - self.ledger.evaluations - len(self._running)

    @property
    def evaluations_left(self) -> int | None:
        """What is left of the run's budget, if it has one."""
        budget = self._rules.budget
        return None if budget is None else budget - self.ledger.evaluations

    @property
    def delivered(self) -> int:
        """The evaluations so far, without those that are still waiting for room in a batch."""
        return self.ledger.evaluations - len(self._finished)

    @property
    def has_results_due(self) -> bool:
        """Whether a point has been started. One that was handed back may find no budget."""
        return bool(self._running or self._finished)

    @property
    def is_busy(self) -> bool:
        """Whether any point is on its way."""
        return bool(self._running or self._finished or self._handed_back)

    def remember(self, x: Vector, outcome: Outcome) -> None:
        """Put a point in the cache, if nothing there matches it."""
        if self._cache.store(run := with_seed(x, outcome.seed), outcome):
            if self._rules.sweep_queues:
                self._newly_cached.append(run)
            self._latest.append((x, outcome))
            self._events.stored(x, outcome)

    def known_points(self) -> list[Point]:
        """The points that were loaded into the cache, and the latest that it has stored."""
        return self._as_points([*self._loaded, *self._latest])

    def latest_points(self) -> list[Point]:
        """The latest that this run has stored."""
        return self._as_points(self._latest)

    def _as_points(self, stored: Iterable[tuple[Vector, Outcome]]) -> list[Point]:
        points = []
        for x, outcome in stored:
            points.append(Point(-1, x))
            points[-1].seed = outcome.seed if self._problem.is_noisy else 0
            self._problem.assign(points[-1], outcome)
        return points

    def send_first(self, point: Point) -> None:
        """Have a point evaluated ahead of all others; if it is cached, only count the hit."""
        if self._cache.find(point.x) is None:
            self._handed_back.append(point)
        else:
            self.ledger.cached += 1

    def exchange(self, queues: Queues, patient: bool) -> list[Point]:
        """The next batch. If not `patient`, do not wait for it while a worker is idle."""
        rules = self._rules
        least, most = rules.minimum_return, rules.maximum_return
        if rules.synchronous:
            least = most = _NO_LIMIT
            patient = True
        self._rest_if_spinning()
        batch: list[Point] = []
        cached = self._cached_now(queues) if rules.synchronous and rules.sweep_queues else set()
        sweep, wait = rules.sweep_queues and self._sweep_is_due(), False
        while not self.stopping:
            self._hand_out(queues, batch)
            wait = wait and len(batch) < least and not self._finished
            self._receive(wait and self._worth_waiting(queues))
            while self._finished and len(batch) < most:
                job = self._finished.popleft()
                batch += [job.point, *job.followers]
            if sweep:
                self._sweep(queues, batch, most)
                sweep = False
            if len(batch) >= least:
                break
            if not (self._finished or self._worth_waiting(queues) or self._can_hand_out(queues)):
                break
            if not patient and self.free_workers > 0 and not self._can_hand_out(queues):
                break
            wait = True
        return self._in_serial_order(batch, cached) if rules.synchronous else batch

    def _cached_now(self, queues: Queues) -> set[Point]:
        waiting = itertools.chain(*queues.waiting())
        return {point for point in waiting if self._cache.find(point.run) is not None}

    def _in_serial_order(self, batch: list[Point], cached: set[Point]) -> list[Point]:
        """A synchronous batch as one worker delivers it, in whatever order the evaluations ended.

        That is the order of the queues, but for the sweep after the first evaluation, which brings
        forward the points that were `cached` before the exchange, and copies of that first point.
        """
        batch = sorted(batch, key=_place_in_queues)
        first = next((point for point in batch if point not in cached), None)
        if first is None or not self._rules.sweep_queues:
            return batch
        copies: PointIndex[Point] = PointIndex(self._radii)
        copies.add(first.run, first)
        return sorted(batch, key=lambda point: not (point in cached or copies.find(point.run)))

    def _rest_if_spinning(self) -> None:
        """A citizen that fills idle workers with cached points would never let the run wait."""
        self._barren_exchanges += 1
        if self._barren_exchanges > _MOST_BARREN and self._running and not self.stopping:
            self._receive(wait=True)

    def _can_hand_out(self, queues: Queues) -> bool:
        return self.free_workers > 0 and bool(self._handed_back or queues.waiting())

    def _worth_waiting(self, queues: Queues) -> bool:
        """Whether a result can come, or else a first worker."""
        if self._running:
            return True
        return self._executor.workers == 0 and bool(self._handed_back or queues.waiting())

    def _hand_out(self, queues: Queues, batch: list[Point]) -> None:
        shares = self._rules.cache_enabled
        if self.outages.is_pending and self.free_workers > 0:
            self._launch_witness()
        for _ in range(self.free_workers):
            while point := self._handed_back.popleft() if self._handed_back else queues.take_next():
                if self._answer_from_cache(point):
                    batch.append(point)
                elif shares and self._running and (same := self._running_at(point.run)):
                    same.followers.append(point)
                else:
                    self._launch(_Job(point), point.tag)
                    break
            else:
                return

    def _launch_witness(self) -> None:
        if (worked := self.outages.take_witness()) is not None:
            point = Point(self.new_tag(), worked.x)
            point.seed = worked.seed
            self._launch(_Job(point, is_witness=True), point.tag)

    def test_evaluator(self) -> None:
        """If the search has ended on crashes, find out whether the evaluator still works."""
        self.outages.search_ends()
        while self.outages.is_pending and not self.stopping:
            if len(self._running) < self._executor.workers and self._within_budget > 0:
                self._launch_witness()
            if not self._running:
                return
            self._receive(wait=True)

    def _answer_from_cache(self, point: Point) -> bool:
        if point.is_repeat or (point.checked and not self._newly_cached):
            return False
        outcome = self._cache.find(point.run)
        if outcome is not None:
            self._answer(point, outcome)
        return outcome is not None

    def _answer(self, point: Point, outcome: Outcome) -> None:
        self.ledger.cached += 1
        self._deliver(point, outcome, Origin.CACHE)

    def _running_at(self, x: Vector) -> _Job | None:
        """The running job at this point. Jobs are indexed only now, so a serial run never does."""
        while self._unindexed:
            _, job = self._unindexed.popitem()
            self._running_index.add(job.point.run, job)
        same = self._running_index.find(x)
        return next((job for _, job in same if not job.is_witness), None)

    def _launch(self, job: _Job, tag: int) -> None:
        self._events.launching(tag)
        if self.stopping:
            return
        job.launch = self._launches = self._launches + 1
        self._running[tag] = self._unindexed[tag] = job
        self._executor.submit(tag, job.point.run)

    def _receive(self, wait: bool) -> None:
        if wait:
            self._tell_if_deserted()
        evaluations = self._executor.collect(wait)
        if evaluations or not wait:  # a replay has no waits that end in nothing
            self._polls += 1
            self._enter_all(evaluations)

    def _tell_if_deserted(self) -> None:
        had_workers, self._had_workers = self._had_workers, self._executor.has_workers
        if had_workers and not self._had_workers:
            self._events.waiting_for_workers()

    def _enter_all(self, evaluations: list[Evaluation]) -> None:
        """Announce all evaluations before acting on any: a crash then loses none of them."""
        for evaluation in evaluations if self._problem.is_noisy else ():
            evaluation.split_seed()
        jobs = list(map(self._job_of, evaluations))
        design, aims = self._problem.design, self._problem.aims
        for evaluation in evaluations:
            if design and evaluation.outcome:
                evaluation.outcome = design.judged(evaluation.x, evaluation.outcome)
            if aims and evaluation.outcome:
                evaluation.outcome = aims.checked(evaluation.outcome)
            if self.is_signalled and _may_be_interrupted(evaluation):
                evaluation.outcome = None
            if evaluation.outcome is not None:
                self._events.evaluated(evaluation)
        for job, evaluation in zip(jobs, evaluations):
            self._enter(job, evaluation)

    def _job_of(self, evaluation: Evaluation) -> _Job:
        tag = evaluation.tag if evaluation.submitted_as is None else evaluation.submitted_as
        job = self._running.pop(tag, None)
        if job is None:  # an earlier run made it, and this one has not asked for it
            job = _Job(Point(self.new_tag(), evaluation.x), attempts=0)
            job.point.seed = evaluation.outcome.seed if evaluation.outcome else 0
        elif self._unindexed.pop(tag, None) is None:
            self._running_index.remove(job.point.run)
        owner: Citizen | None = job.point.owner
        evaluation.citizen = owner.context.name if owner else ""
        evaluation.poll, evaluation.workers = self._polls, self._executor.workers
        return job

    def _enter(self, job: _Job, evaluation: Evaluation) -> None:
        point, outcome = job.point, evaluation.outcome
        if outcome is None:
            self._enter_unfinished(job, evaluation)
            return
        self._barren_exchanges = 0
        self._problem.assign(point, outcome)
        self.ledger.enter(evaluation, has_value=point.f < inf)
        if job.is_witness:
            self.outages.hear_witness(evaluation)
            self.stopping |= self.outages.is_outage
            return
        self.outages.hear(evaluation, point, job.launch or self._launches)
        self._learn_from(point)
        if point.owner is not None:
            point.owner.count_evaluation()
        if self._deserves_retry(job, outcome):
            self._retry(job)
            return
        if self._rules.cache_enabled:
            self.remember(point.x, outcome)
        point.file_tag = evaluation.tag
        self._announce(point, Origin.EVALUATED if job.attempts else Origin.RECALLED)
        for follower in job.followers:
            self.ledger.pending += 1
            self._deliver(follower, outcome, Origin.PENDING)
        self._finished.append(job)

    def _learn_from(self, point: Point) -> None:
        problem, sizes = self._problem, self._problem.constraint_sizes
        if problem.is_constrained:
            problem.learn_from(point)
            if sizes.revision != self._told_revision and problem.learns_tolerances:
                self._told_revision = sizes.revision
                self._events.constraints_sized(sizes)

    def _enter_unfinished(self, job: _Job, evaluation: Evaluation) -> None:
        self._events.abandoned(evaluation)
        self.ledger.enter(evaluation, has_value=False)
        if evaluation.lost:
            self._launch(job, self.new_tag())
            return
        if job.is_witness:
            self.outages.hear_witness(evaluation)
            return
        for point in [job.point] * evaluation.replayed + job.followers:
            point.checked = False  # the cache may have learnt of it since it left its queue
            self._handed_back.append(point)

    def _deserves_retry(self, job: _Job, outcome: Outcome) -> bool:
        crashed = outcome.crashed and outcome.message != TIMED_OUT
        return crashed and 0 < job.attempts <= self._rules.retries and self._within_budget > 0

    def _retry(self, job: _Job) -> None:
        if not self.stopping:
            job.attempts += 1
            self._launch(job, self.new_tag())

    def _deliver(self, point: Point, outcome: Outcome, origin: Origin) -> None:
        self._problem.assign(point, outcome)
        self._announce(point, origin)

    def _announce(self, point: Point, origin: Origin) -> None:
        point.origin = origin
        point.arrival = self.ledger.evaluations
        self._events.arrived(point)

    def _sweep_is_due(self) -> bool:
        """A sweep visits every waiting point, so a great many workers let results gather first."""
        workers = self._executor.workers
        return workers < _MANY_WORKERS or len(self._newly_cached) >= workers // 10

    def _sweep(self, queues: Queues, batch: list[Point], most: int) -> None:
        """Move the waiting points that are now cached into the batch."""
        recent, self._newly_cached = self._newly_cached, []
        find = self._cache.find
        for queue in queues.waiting():
            for point in self._possibly_cached(queue, recent):
                point.checked = len(batch) < most
                if point.checked and (outcome := find(point.run)) is not None:
                    self._answer(point, outcome)
                    queue.remove(point)
                    batch.append(point)

    def _possibly_cached(self, queue: deque[Point], recent: list[Vector]) -> list[Point]:
        """The points that were never looked up, or that lie near one cached since then."""
        if len(recent) > _FEW:
            return list(queue)
        reach, doubtful = self._cache.reach, []
        for point in queue:
            if not point.checked:
                doubtful.append(point)
                continue
            for x in recent:
                if dist(x, point.run) <= reach:
                    doubtful.append(point)
                    break
        return doubtful

    def break_running(self, citizen: Citizen, only: Container[Point] | None = None) -> None:
        """End this citizen's running evaluations, unless someone else is waiting for them."""
        for tag, job in self._running.items():
            is_meant = job.point.owner is citizen and (only is None or job.point in only)
            if is_meant and not job.followers:
                self._executor.cancel(tag)

    def close(self) -> list[Point]:
        """End the running evaluations, and return those that finished but were in no batch."""
        self.stopping = True
        self._polls += 1
        self._enter_all(self._executor.close())
        return [point for job in self._finished for point in (job.point, *job.followers)]


def _may_be_interrupted(evaluation: Evaluation) -> bool:
    """Whether a signal to the whole job may be why it has failed."""
    outcome = evaluation.outcome
    if outcome is None or evaluation.replayed:
        return False
    return not outcome.is_whole and outcome.message != TIMED_OUT


def _place_in_queues(point: Point) -> tuple[int, int]:
    return (point.owner.settings["Citizen Priority"] if point.owner else 0), point.tag


def _cache_radii(problem: Problem, rules: Rules) -> list[float]:
    """By default, only rounding error may part two points that count as one.

    The scaling is no measure of that, where it is a range that dwarfs the variable.
    """
    units = problem.scaling
    if rules.cache_tolerance == DEFAULT_CACHE_TOLERANCE and not problem.is_classic:
        least = np.abs(problem.start or np.zeros(problem.size))
        if problem.is_noisy:  # a classic method may search first, and step back to a rounded twin
            least = np.maximum(least, problem.sizes.lengths)
        units = np.minimum(units, np.where(problem.sizes.is_log, problem.lower, least))
    radii: list[float] = (rules.cache_tolerance * units).tolist()
    return radii + [0.0] * problem.is_noisy


def _as_seeded(number: int, known: Known) -> Known:
    """A point from a run without seeds counts as a replicate of its own."""
    return known._replace(outcome=known.outcome._replace(seed=known.outcome.seed or -number))


def _launch_limit(rules: Rules) -> int | None:
    """How many evaluations may start. An exchange that is under way may overshoot the budget."""
    if rules.budget is None or rules.strict_budget:
        return rules.budget
    return None if rules.synchronous or rules.minimum_return > 1 else max(1, rules.budget)
