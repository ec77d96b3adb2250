"""Runs each of the citizens' points on its cases, all from one pool of runs."""

import math
from collections import deque
from collections.abc import Callable, Container, Iterable, Iterator

from hopspy.citizens.base import Citizen
from hopspy.executors.base import Evaluation
from hopspy.mediator.case_policy import Candidate, CasePolicy, Conclusion
from hopspy.mediator.conveyor import Conveyor, Queues, Waits
from hopspy.mediator.events import Listener
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import Request

_MOST_BARREN = 10  # a search that fills idle workers with known designs must wait all the same
_UNFINISHED = Conclusion()


class CaseConveyor:
    """Lies between the scheduler and the conveyor. To citizens, a design is one evaluation.

    A run is chosen only when a worker is free for it, so that the choice is well informed. The
    oldest candidate is served first.
    """

    def __init__(
        self,
        problem: Problem,
        policy: CasePolicy,
        conveyor: Conveyor,
        events: Listener,
        hear_runs: Callable[[list[Point]], None],
    ) -> None:
        self._problem, self._policy = problem, policy
        self._conveyor = conveyor
        self._events = events
        self._hear_runs = hear_runs
        self.new_tag = conveyor.new_tag
        self._candidates = policy.candidates
        self._queue: deque[Point] = deque()  # the runs that the conveyor is to take
        self._unjudged: dict[Candidate, None] = {}  # those with news, in order
        self._answers: list[Point] = []
        self._first: deque[Point] = deque()  # these go before any citizen's queue
        self._freed = 0  # workers whose runs have just been ended
        self._ended: set[Point] = set()  # the conveyor counts one only if it finishes all the same
        self._barren = 0  # points in a row that have started no run

    # As the scheduler and the Mediator see it.

    @property
    def delivered(self) -> float:
        """The evaluations, for the test of the budget: all, once it covers no further design."""
        is_spent = not self._candidates and self._runs_left < self._policy.reserve
        return math.inf if is_spent and self._policy.spends_budget else 0

    @property
    def workers(self) -> int:
        """How many new designs it takes to keep all workers busy."""
        return max(1, self._conveyor.workers // self._policy.first_runs)

    @property
    def free_workers(self) -> int:
        """How many more designs could begin now."""
        policy = self._policy
        if self._runs_to_spare < policy.reserve or self._is_spinning:
            return 0
        if policy.parallelism == "Problems":
            return int(not self._candidates)
        each = policy.first_runs if policy.parallelism == "Both" else 1
        return math.ceil(self._idle_workers / each)

    @property
    def evaluations_left(self) -> int | None:
        """What is left of the budget, as the policy counts it for the citizens."""
        runs = self._runs_to_spare
        return None if runs == math.inf else self._policy.affordable(int(runs))

    @property
    def is_busy(self) -> bool:
        """Whether any point is on its way."""
        return bool(self._candidates or self._first)

    def known_points(self) -> list[Point]:
        """The points that have been answered."""
        return self._policy.known_points()

    def recall(self, evaluations: Iterable[Evaluation]) -> list[Point]:
        """Take in an earlier run's evaluations, and return the designs that they conclude."""
        self._hear(self._conveyor.recall(evaluations))
        self._conclude_all()
        answers, self._answers = self._answers, []
        return answers

    def send_first(self, point: Point) -> None:
        """Have a design run ahead of all others."""
        self._first.append(point)

    def break_running(self, citizen: Citizen, only: Container[Point] | None = None) -> None:
        """A design that has begun is seen through to its conclusion."""

    def exchange(self, queues: Queues, patient: bool) -> Waits[list[Point]]:
        """Begin the points that there is room for, and return those that are concluded."""
        self._advance()
        while not self._answers and self.free_workers and (point := self._next_from(queues)):
            self._begin(point)
        may_wait = not self._answers and (patient or not self.free_workers)
        if self._runs_out and (may_wait or self._is_spinning):
            self._hear((yield from self._conveyor.exchange(self, patient=True)))
            self._advance()
        answers, self._answers = self._answers, []
        return answers

    def close(self) -> list[Point]:
        """End the running cases, and return the points that the finished ones conclude."""
        self._hear(self._conveyor.close())
        self._conclude_all()
        return self._answers

    # As the conveyor sees it.

    def take_next(self) -> Point | None:
        """The oldest run that no worker has started."""
        return self._queue.popleft() if self._queue else None

    def waiting(self) -> list[deque[Point]]:
        """The queue of such runs, if it has any."""
        return [self._queue] if self._queue else []

    # The pool.

    @property
    def _runs_out(self) -> int:
        return sum(len(candidate.out) for candidate in self._candidates.values())

    @property
    def _runs_left(self) -> float:
        if (left := self._conveyor.evaluations_left) is None:
            return math.inf
        return left - self._runs_out - len(self._ended) - self._policy.kept_back

    @property
    def _runs_to_spare(self) -> float:
        """The runs that are left once every candidate has had those of its present stage."""
        if self._runs_left == math.inf:
            return math.inf
        due = (len(self._policy.wanted(c)) - len(c.out) for c in self._candidates.values())
        return max(0, self._runs_left - sum(due))

    @property
    def _idle_workers(self) -> int:
        """With no run out there is room for one, even on a cluster that has no worker yet."""
        free = max(0, self._conveyor.free_workers + self._freed - len(self._queue))
        return free or int(not self._runs_out)

    @property
    def _is_spinning(self) -> bool:
        return self._barren > _MOST_BARREN and self._runs_out > 0

    def _next_from(self, queues: Queues) -> Point | None:
        if self._first:
            return self._first.popleft()
        request = self._policy.next_unasked()
        return self._unasked(request) if request else queues.take_next()

    def _unasked(self, request: Request) -> Point:
        return Point(self.new_tag(), request.x, case=request.case)

    def _begin(self, point: Point) -> None:
        key, before = self._policy.key(point.request), self._runs_out
        candidate = self._candidates.get(key) or self._policy.begin(
            point.request, self._conveyor.workers
        )
        self._candidates[key], self._unjudged[candidate] = candidate, None
        candidate.askers.append(point)
        self._advance()
        self._barren = 0 if self._runs_out > before else self._barren + 1

    def _hear(self, runs: list[Point]) -> None:
        self._freed = self._barren = 0
        self._ended.difference_update(runs)
        self._hear_runs(runs)
        for run in runs:
            self._policy.hear(run)
            if candidate := self._candidates.get(self._policy.key(run.request)):
                candidate.latest = run.case
                candidate.out.pop(run.case, None)
                self._unjudged[candidate] = None

    def _advance(self) -> None:
        """Conclude what can be, and start what can be. Give up what the budget leaves undone."""
        self._conclude_all()
        self._hand_out()
        is_spent = (self._conveyor.evaluations_left or 0) <= 0 and self._runs_left < math.inf
        if not self._runs_out or (is_spent and not self._conveyor.has_results_due):
            for candidate in list(self._candidates.values()):
                self._remove(candidate)
                self._answer(candidate.askers, _UNFINISHED)

    def _conclude_all(self) -> None:
        for candidate, conclusion in self._conclusions():
            self._answer(candidate.askers, conclusion)
        for request, conclusion in self._policy.recalled():
            self._answer(
                [self._unasked(request)] if conclusion.outcome.responses else [], conclusion
            )

    def _conclusions(self) -> Iterator[tuple[Candidate, Conclusion]]:
        """The candidates that need no more runs. They leave, and their running cases are ended."""
        while self._unjudged or self._find_satisfied():
            del self._unjudged[candidate := next(iter(self._unjudged))]
            if conclusion := self._policy.conclude(candidate):
                self._remove(candidate)
                if conclusion.is_best:
                    self._unjudged.update(dict.fromkeys(self._candidates.values()))
                yield candidate, conclusion

    def _find_satisfied(self) -> bool:
        """A change in the cases that are wanted can leave a candidate with nothing to wait for."""
        idle = (each for each in self._candidates.values() if not each.out)
        self._unjudged = {each: None for each in idle if not self._policy.wanted(each)}
        return bool(self._unjudged)

    def _answer(self, points: list[Point], conclusion: Conclusion) -> None:
        if conclusion.record:
            self._events.recorded(conclusion.record)
        for point in points:
            point.take(conclusion.outcome, conclusion.guide)
            point.origin, point.arrival = conclusion.origin, self._conveyor.ledger.evaluations
            if point.owner is not None and conclusion.is_new:
                point.owner.count_evaluation()
        if conclusion.is_new and conclusion.outcome.responses:
            self._conveyor.learn_from(self._problem, points[0])
        self._policy.answered(points, conclusion)
        self._answers += points

    def _remove(self, candidate: Candidate) -> None:
        del self._candidates[self._policy.key(Request(candidate.x, candidate.case))]
        self._unjudged.pop(candidate, None)
        started = (runs := set(candidate.out.values())).difference(self._queue)
        self._queue = deque(run for run in self._queue if run not in runs)
        if started:
            self._conveyor.break_running(self._account(candidate), started)
            self._freed += len(started)
            self._ended |= started

    def _hand_out(self) -> None:
        """Give each idle worker a run, as far as there are runs and the budget allows."""
        room, parallelism = int(min(self._idle_workers, self._runs_left)), self._policy.parallelism
        for candidate in self._candidates.values():
            if room <= 0:
                return
            most = room if parallelism != "Settings" else int(not candidate.out)
            cases = [case for case in self._policy.wanted(candidate) if case not in candidate.out]
            for case in cases[:most]:
                run = Point(self.new_tag(), candidate.x, self._account(candidate), case=case)
                run.is_repeat = self._policy.repeats(candidate)
                candidate.out[case], room = run, room - 1
                self._queue.append(run)
            if parallelism == "Problems":
                return

    def _account(self, candidate: Candidate) -> Citizen | None:
        """Runs are booked at the top level, as the citizens below it count designs."""
        citizen: Citizen | None = candidate.askers[0].owner
        while citizen is not None and citizen.context.parent is not None:
            citizen = citizen.context.parent
        return citizen and self._policy.account(citizen)
