"""Takes points from the citizens' queues to the cache or a worker, and brings their values back."""

import itertools
from collections import deque
from collections.abc import Callable, Container, Generator, Iterable
from dataclasses import dataclass, field, replace
from math import dist
from typing import Protocol, TypeVar

from hopspy.citizens.base import Citizen
from hopspy.executors.base import UNASKED, Evaluation, Executor
from hopspy.history.history import Entry, History, Known
from hopspy.history.index import RequestIndex, remoteness
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Ledger
from hopspy.mediator.outages import OutageWatch
from hopspy.mediator.rules import DEFAULT_CACHE_TOLERANCE, Rules
from hopspy.problem.outcome import Failure, Kind
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import Request
from hopspy.space.space import Space
from hopspy.vectors import Vector

_NO_LIMIT = 2**62
_MANY_WORKERS = 100
_LATEST = 1000  # so that starting a citizen costs no more as the history grows
_MOST_BARREN = 100
_ROUNDING = 1e-10  # relative, of a distance in up to 100,000 coordinates
_FEW = 16  # up to this many new points, comparing with each is cheaper than a lookup


_Result = TypeVar("_Result")
# Work that yields each time before it waits for an executor, and at last returns its result.
Waits = Generator[None, None, _Result]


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
        known: Iterable[Known],
    ) -> None:
        self._problem = problem
        self._rules = rules
        self._executor = executor
        self._events = events
        self._radii = radii = _cache_radii(problem.space, rules.cache_tolerance)
        self.history = History(radii, problem.goal, known)
        self._newly_cached: list[Vector] = []
        self._running: dict[int, _Job] = {}
        self._running_index: RequestIndex[_Job] = RequestIndex(radii)
        self._unindexed: dict[int, _Job] = {}
        self._finished: deque[_Job] = deque()  # their workers are free once they are in a batch
        self._handed_back: deque[Point] = deque()  # these go before any citizen's queue
        self._polls = 0
        self._barren_exchanges = 0  # since the last result
        self._launch_limit = _launch_limit(rules)
        self.new_tag: Callable[[], int] = itertools.count().__next__
        self.ledger = Ledger()
        for earlier in rules.spent:
            self.ledger.enter(earlier)
        self.outages = OutageWatch()
        self.stopping = False
        self.is_signalled = False  # and so, perhaps, are the evaluators
        self._had_workers = True
        self._launches = self._told_revision = 0
        for point in self.history.earlier_points() if problem.goal.is_constrained else ():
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
        return self._launch_limit - self.ledger.paid - len(self._running)

    @property
    def evaluations_left(self) -> int | None:
        """What is left of the run's budget, if it has one."""
        budget = self._rules.budget
        return None if budget is None else budget - self.ledger.paid

    @property
    def delivered(self) -> int:
        """The evaluations so far, without those that are still waiting for room in a batch."""
        return self.ledger.paid - len(self._finished)

    @property
    def has_results_due(self) -> bool:
        """Whether a point has been started. One that was handed back may find no budget."""
        return bool(self._running or self._finished)

    @property
    def is_busy(self) -> bool:
        """Whether any point is on its way."""
        return bool(self._running or self._finished or self._handed_back)

    def remember(self, entry: Entry) -> None:
        """Add an evaluation to the history, if nothing there matches it."""
        if self.history.add(entry):
            if self._rules.sweep_queues:
                self._newly_cached.append(entry.request.x)
            self._events.stored(entry)

    def known_points(self) -> list[Point]:
        """The points that a new citizen may learn from."""
        return self.history.points()

    def recall(self, evaluations: Iterable[Evaluation]) -> list[Point]:
        """Take in an earlier run's evaluations, before this one asks for any."""
        self._enter_all([replace(each, submitted_as=UNASKED) for each in evaluations])
        recalled, self._finished = self._finished, deque()
        self.ledger.failed_in_a_row, self.outages = 0, OutageWatch()
        return [job.point for job in recalled]

    def send_first(self, point: Point) -> None:
        """Have a point evaluated ahead of all others; if it is cached, only count the hit."""
        if self.history.find(point.request) is None:
            self._handed_back.append(point)
        else:
            self.ledger.cached += 1

    def exchange(self, queues: Queues, patient: bool) -> Waits[list[Point]]:
        """The next batch. If not `patient`, do not wait for it while a worker is idle."""
        rules = self._rules
        least, most = rules.minimum_return, rules.maximum_return
        if rules.synchronous:
            least = most = _NO_LIMIT
            patient = True
        self._barren_exchanges += 1
        if self._is_spinning:
            yield
            self._receive(wait=True)
        batch: list[Point] = []
        cached = self._cached_now(queues) if rules.synchronous and rules.sweep_queues else set()
        sweep, wait = rules.sweep_queues and self._sweep_is_due(), False
        while not self.stopping:
            self._hand_out(queues, batch)
            wait = wait and len(batch) < least and not self._finished
            wait = wait or (self._executor.is_in_step and bool(self._running))
            if wait := wait and self._worth_waiting(queues):
                yield
            self._receive(wait)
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
            is_idle = self.free_workers > 0 and not self._can_hand_out(queues)
            if is_idle and (not patient or self._executor.wants_more()):
                break
            wait = True
        return self._in_serial_order(batch, cached) if rules.synchronous else batch

    def _cached_now(self, queues: Queues) -> set[Point]:
        waiting = itertools.chain(*queues.waiting())
        return {point for point in waiting if self.history.find(point.request) is not None}

    def _in_serial_order(self, batch: list[Point], cached: set[Point]) -> list[Point]:
        """A synchronous batch as one worker delivers it, in whatever order the evaluations ended.

        That is the order of the queues, but for the sweep after the first evaluation, which brings
        forward the points that were `cached` before the exchange, and copies of that first point.
        """
        batch = sorted(batch, key=_place_in_queues)
        first = next((point for point in batch if point not in cached), None)
        if first is None or not self._rules.sweep_queues:
            return batch
        copies: RequestIndex[Point] = RequestIndex(self._radii)
        copies.add(first.request, first)
        return sorted(batch, key=lambda point: not (point in cached or copies.find(point.request)))

    @property
    def _is_spinning(self) -> bool:
        """Whether citizens fill idle workers with cached points, and never let the run wait."""
        return self._barren_exchanges > _MOST_BARREN and bool(self._running) and not self.stopping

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
                elif shares and self._running and (same := self._running_at(point.request)):
                    same.followers.append(point)
                else:
                    self._launch(_Job(point), point.tag)
                    break
            else:
                return

    def _launch_witness(self) -> None:
        if (worked := self.outages.take_witness()) is not None:
            point = Point(self.new_tag(), worked.x, case=worked.case)
            self._launch(_Job(point, is_witness=True), point.tag)

    def test_evaluator(self) -> Waits[None]:
        """If the search has ended on crashes, find out whether the evaluator still works."""
        self.outages.search_ends()
        while self.outages.is_pending and not self.stopping:
            if len(self._running) < self._executor.workers and self._within_budget > 0:
                self._launch_witness()
            if not self._running:
                return
            yield
            self._receive(wait=True)

    def _answer_from_cache(self, point: Point) -> bool:
        if point.is_repeat or (point.checked and not self._newly_cached):
            return False
        if entry := self.history.find(point.request):
            self._answer(point, entry)
        return entry is not None

    def _answer(self, point: Point, entry: Entry) -> None:
        self.ledger.cached += 1
        self._deliver(point, entry, Origin.CACHE)

    def _running_at(self, request: Request) -> _Job | None:
        """The running job at this point. Jobs are indexed only now, so a serial run never does."""
        while self._unindexed:
            _, job = self._unindexed.popitem()
            self._running_index.add(job.point.request, job)
        same = self._running_index.find(request)
        return next((job for _, job in same if not job.is_witness), None)

    def _launch(self, job: _Job, tag: int) -> None:
        self._events.launching(tag)
        if self.stopping:
            return
        job.launch = self._launches = self._launches + 1
        self._running[tag] = self._unindexed[tag] = job
        self._executor.submit(tag, job.point.request)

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
        jobs = list(map(self._job_of, evaluations))
        for evaluation in evaluations:
            if evaluation.outcome is None:
                continue
            evaluation.score = self._problem.goal.score(evaluation.request, evaluation.outcome)
            if self.is_signalled and _may_be_interrupted(evaluation):
                evaluation.outcome = None
            else:
                self._events.evaluated(evaluation)
        for job, evaluation in zip(jobs, evaluations):
            self._enter(job, evaluation)

    def _job_of(self, evaluation: Evaluation) -> _Job:
        tag = evaluation.tag if evaluation.submitted_as is None else evaluation.submitted_as
        job = self._running.pop(tag, None)
        if job is None:  # an earlier run made it, and this one has not asked for it
            x, case = evaluation.request
            job = _Job(Point(self.new_tag(), x, case=case), attempts=0)
        elif self._unindexed.pop(tag, None) is None:
            self._running_index.remove(job.point.request)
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
        point.take(outcome, evaluation.score)
        self.ledger.enter(evaluation)
        if job.is_witness:
            self.outages.hear_witness(evaluation)
            self.stopping |= self.outages.is_outage
            return
        self.outages.hear(evaluation, point, job.launch or self._launches, self._launches)
        self.learn_from(self._problem, point)
        if point.owner is not None:
            point.owner.count_evaluation()
        if self._deserves_retry(job, point.score.failure):
            self._retry(job)
            return
        entry = Entry(point.request, outcome, point.score)
        if self._rules.cache_enabled:
            self.remember(entry)
        point.file_tag = evaluation.tag
        self._announce(point, Origin.EVALUATED if job.attempts else Origin.RECALLED)
        for follower in job.followers:
            self.ledger.pending += 1
            self._deliver(follower, entry, Origin.PENDING)
        self._finished.append(job)

    def learn_from(self, problem: Problem, point: Point) -> None:
        """Let a new point tell how large the constraints are, and announce any change."""
        if problem.goal.is_constrained:
            sizes = problem.tolerances.sizes
            problem.learn_from(point)
            if sizes.revision != self._told_revision and problem.tolerances.are_learnt:
                self._told_revision = sizes.revision
                self._events.constraints_sized(sizes)

    def _enter_unfinished(self, job: _Job, evaluation: Evaluation) -> None:
        self._events.abandoned(evaluation)
        self.ledger.enter(evaluation)
        if evaluation.lost:
            self._launch(job, self.new_tag())
            return
        if job.is_witness:
            self.outages.hear_witness(evaluation)
            return
        for point in [job.point] * evaluation.replayed + job.followers:
            point.checked = False  # the cache may have learnt of it since it left its queue
            self._handed_back.append(point)

    def _deserves_retry(self, job: _Job, failure: Failure | None) -> bool:
        may_pass = failure is not None and failure.may_pass
        return may_pass and 0 < job.attempts <= self._rules.retries and self._within_budget > 0

    def _retry(self, job: _Job) -> None:
        if not self.stopping:
            job.attempts += 1
            self._launch(job, self.new_tag())

    def _deliver(self, point: Point, entry: Entry, origin: Origin) -> None:
        point.take(entry.outcome, entry.score)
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
        find = self.history.find
        for queue in queues.waiting():
            for point in self._possibly_cached(queue, recent):
                point.checked, point.remoteness = len(batch) < most, remoteness(point.x)
                if point.checked and (entry := find(point.request)) is not None:
                    self._answer(point, entry)
                    queue.remove(point)
                    batch.append(point)

    def _possibly_cached(self, queue: deque[Point], recent: list[Vector]) -> list[Point]:
        """The points that were never looked up, or that lie near one cached since then."""
        if len(recent) > _FEW:
            return list(queue)
        reach, doubtful = self.history.reach, []
        shells = [(x, far := remoteness(x), reach + _ROUNDING * far) for x in recent]
        for point in queue:
            if not point.checked:
                doubtful.append(point)
                continue
            for x, far, width in shells:
                if not abs(point.remoteness - far) > width and dist(x, point.x) <= reach:
                    doubtful.append(point)
                    break
        return doubtful

    def break_running(self, citizen: Citizen | None, only: Container[Point] | None = None) -> None:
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
    failure = evaluation.score.failure
    return not (failure is None or evaluation.replayed or failure.kind is Kind.TIMEOUT)


def _place_in_queues(point: Point) -> tuple[int, int]:
    return (point.owner.settings["Citizen Priority"] if point.owner else 0), point.tag


def _cache_radii(space: Space, tolerance: float) -> list[float]:
    """How far apart two points may be, and count as one. By default, by rounding error alone."""
    is_default = tolerance == DEFAULT_CACHE_TOLERANCE
    units = space.rounding_units() if is_default else space.region.scaling
    return [tolerance * unit for unit in units.tolist()]


def _launch_limit(rules: Rules) -> int | None:
    """How many evaluations may start. An exchange that is under way may overshoot the budget."""
    if rules.budget is None or rules.strict_budget:
        return rules.budget
    return None if rules.synchronous or rules.minimum_return > 1 else max(1, rules.budget)
