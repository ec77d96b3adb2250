"""Runs each of the citizens' points on its cases, all from one pool of runs."""

import math
from collections import deque
from collections.abc import Callable, Container, Iterator

from hopspy.citizens.base import Citizen
from hopspy.mediator.case_policy import Candidate, CasePolicy, Conclusion
from hopspy.mediator.conveyor import Conveyor, Queues, Waits
from hopspy.mediator.events import Listener
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Origin, Point
from hopspy.vectors import Vector

_MOST_BARREN = 10  # a search that fills idle workers with known settings must wait all the same
_UNFINISHED, _NO_OUTCOME = Conclusion(), Outcome({})


class CaseConveyor:
    """Lies between the scheduler and the conveyor. To citizens, a setting is one evaluation.

    A run is chosen only when a worker is free for it, so that the choice is well informed. The
    oldest candidate is served first.
    """

    def __init__(
        self,
        policy: CasePolicy,
        conveyor: Conveyor,
        events: Listener,
        hear_runs: Callable[[list[Point]], None],
    ) -> None:
        self._policy = policy
        self._conveyor = conveyor
        self._events = events
        self._hear_runs = hear_runs
        self.new_tag = conveyor.new_tag
        self._candidates = policy.candidates
        self._queue: deque[Point] = deque()  # the runs that the conveyor is to take
        self._unjudged: dict[Candidate, None] = {}  # those with news, in order
        self._answers: list[Point] = []
        self._freed = 0  # workers whose runs have just been ended
        self._ended: set[Point] = set()  # the conveyor counts one only if it finishes all the same
        self._barren = 0  # points in a row that have started no run

    # As the scheduler and the Mediator see it.

    delivered = 0  # the citizens see to the budget, as runs are kept back for what must come last

    @property
    def workers(self) -> int:
        """How many new settings it takes to keep all workers busy."""
        return max(1, self._conveyor.workers // self._policy.first_runs)

    @property
    def free_workers(self) -> int:
        """How many more settings could begin now."""
        policy, left = self._policy, self.evaluations_left
        if (left is not None and left < policy.reserve) or self._is_spinning:
            return 0
        if policy.parallelism == "Problems":
            return int(not self._candidates)
        each = policy.first_runs if policy.parallelism == "Both" else 1
        return math.ceil(self._idle_workers / each)

    @property
    def evaluations_left(self) -> int | None:
        """The runs that are left once every candidate has had those of its present stage."""
        if self._runs_left == math.inf:
            return None
        due = (len(self._policy.wanted(c)) - len(c.out) for c in self._candidates.values())
        return max(0, int(self._runs_left) - sum(due))

    @property
    def is_busy(self) -> bool:
        """Whether any point is on its way."""
        return bool(self._candidates)

    def known_points(self) -> list[Point]:
        """The points that have been answered."""
        return self._policy.answered

    def break_running(self, citizen: Citizen, only: Container[Point] | None = None) -> None:
        """A setting that has begun is seen through to its conclusion."""

    def exchange(self, queues: Queues, patient: bool) -> Waits[list[Point]]:
        """Begin the points that there is room for, and return those that are concluded."""
        self._advance()
        while not self._answers and self.free_workers and (point := queues.take_next()):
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
    def _idle_workers(self) -> int:
        """With no run out there is room for one, even on a cluster that has no worker yet."""
        free = max(0, self._conveyor.free_workers + self._freed - len(self._queue))
        return free or int(not self._runs_out)

    @property
    def _is_spinning(self) -> bool:
        return self._barren > _MOST_BARREN and self._runs_out > 0

    def _begin(self, point: Point) -> None:
        setting, before = point.x, self._runs_out
        candidate = self._candidates.get(setting) or self._policy.begin(setting)
        self._candidates[setting], self._unjudged[candidate] = candidate, None
        candidate.askers.append(point)
        self._advance()
        self._barren = 0 if self._runs_out > before else self._barren + 1

    def _hear(self, runs: list[Point]) -> None:
        self._freed = self._barren = 0
        self._ended.difference_update(runs)
        self._hear_runs(runs)
        for run in runs:
            self._policy.hear(run)
            if candidate := self._candidates.get(run.x):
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
                self._answer(candidate.x, candidate.askers, _UNFINISHED)

    def _conclude_all(self) -> None:
        for candidate, conclusion in self._conclusions():
            self._answer(candidate.x, candidate.askers, conclusion)
        for setting, conclusion in self._policy.recalled():
            self._answer(setting, [], conclusion)

    def _conclusions(self) -> Iterator[tuple[Candidate, Conclusion]]:
        """The candidates that need no more runs. They leave, and their running cases are ended."""
        while self._unjudged or self._find_satisfied():
            del self._unjudged[candidate := next(iter(self._unjudged))]
            if conclusion := self._policy.conclude(candidate):
                self._remove(candidate)
                if conclusion.best:  # the others have a harder mark to beat now
                    self._unjudged.update(dict.fromkeys(self._candidates.values()))
                yield candidate, conclusion

    def _find_satisfied(self) -> bool:
        """A change in the cases that are wanted can leave a candidate with nothing to wait for."""
        idle = (each for each in self._candidates.values() if not each.out)
        self._unjudged = {each: None for each in idle if not self._policy.wanted(each)}
        return bool(self._unjudged)

    def _answer(self, setting: Vector, points: list[Point], conclusion: Conclusion) -> None:
        if conclusion.record:
            self._events.recorded(conclusion.record)
        for point in points:
            point.take(_NO_OUTCOME, conclusion.guide)
            point.origin = Origin.CASES
            if point.owner is not None:
                point.owner.count_evaluation()
        if conclusion.best:
            leader = Point(self.new_tag(), setting)
            leader.take(_NO_OUTCOME, conclusion.best)
            leader.origin = Origin.CASES
            self._policy.nominee = leader if leader.f < math.inf else self._policy.nominee
        self._policy.answered += points
        self._answers += points

    def _remove(self, candidate: Candidate) -> None:
        del self._candidates[candidate.x]
        self._unjudged.pop(candidate, None)
        started = set(candidate.out.values()).difference(self._queue)
        self._queue = deque(run for run in self._queue if run.x != candidate.x)
        if started:
            self._conveyor.break_running(_root(candidate), started)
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
                run = Point(self.new_tag(), candidate.x, _root(candidate), case=case)
                run.is_repeat = self._policy.repeats(candidate)
                candidate.out[case], room = run, room - 1
                self._queue.append(run)
            if parallelism == "Problems":
                return


def _root(candidate: Candidate) -> Citizen:
    """Runs are booked to the top-level citizen, as those below it count settings."""
    citizen: Citizen = candidate.askers[0].owner
    while citizen.context.parent is not None:
        citizen = citizen.context.parent
    return citizen
