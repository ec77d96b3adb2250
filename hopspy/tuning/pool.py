"""The one pool of (setting, problem) jobs from which all workers are fed."""

import math
from collections.abc import Iterator

from hopspy.citizens.base import Citizen
from hopspy.problem.points import Point
from hopspy.problem.variables import Setting
from hopspy.tuning.racing import Candidate, Decision, Racer, Stage
from hopspy.tuning.table import RunTable


class Pool:
    """Chooses a job only when a worker is free for it, so that the choice is well informed.

    The oldest candidate is served first. `parallelism` says what may run side by side: several
    "Settings" with one job each, the "Problems" of one setting, or "Both".
    """

    def __init__(self, owner: Citizen, racer: Racer, table: RunTable, parallelism: str) -> None:
        self._owner = owner
        self._host = owner.context.host
        self._racer = racer
        self._table = table
        self._parallelism = parallelism
        self._candidates: dict[Setting, Candidate] = {}
        self._unjudged: dict[Candidate, None] = {}  # those with news, in order
        self._freed = 0  # workers whose jobs were ended in this turn
        self._ended: set[Point] = set()  # the Mediator counts one only if it finishes all the same
        self.kept_back = 0  # runs of the budget that may not be spent yet

    @property
    def is_empty(self) -> bool:
        """Whether no candidate is being evaluated."""
        return not self._candidates

    @property
    def jobs_out(self) -> int:
        """How many jobs are awaited."""
        return sum(len(candidate.out) for candidate in self._candidates.values())

    @property
    def runs_left(self) -> float:
        """How many more jobs the budget allows."""
        left = self._host.evaluations_left
        return (
            math.inf if left is None else left - self.jobs_out - len(self._ended) - self.kept_back
        )

    @property
    def runs_unpromised(self) -> float:
        """Those that are left once every candidate has had the runs of its present stage."""
        due = (len(self._racer.wanted(each)) - len(each.out) for each in self._candidates.values())
        return self.runs_left - sum(due) if self.runs_left < math.inf else math.inf

    @property
    def idle_workers(self) -> int:
        """With no job out there is room for one, even on a cluster that has no worker yet."""
        free = self._host.idle_workers + max(0, self._freed)
        return free or int(not self.jobs_out)

    def room(self, jobs_each: int) -> int:
        """How many more candidates it takes to keep the workers busy."""
        if self._parallelism == "Problems":
            return int(self.is_empty)
        return -(-self.idle_workers // (jobs_each if self._parallelism == "Both" else 1))

    def add(self, setting: Setting, stage: Stage) -> Candidate:
        """Begin to evaluate a setting, unless that is under way."""
        candidate = self._candidates.setdefault(setting, Candidate(setting, stage))
        self._unjudged[candidate] = None
        return candidate

    def hear(self, runs: list[Point]) -> None:
        """Begin a turn with the runs that have come back."""
        self._freed = 0
        self._ended.difference_update(runs)
        for run in runs:
            self._table.enter(run)
            if candidate := self._candidates.get(run.x[:-1]):
                candidate.latest = int(run.x[-1])
                candidate.out.pop(candidate.latest, None)
                self._unjudged[candidate] = None

    def verdicts(self) -> Iterator[tuple[Candidate, Decision]]:
        """The candidates that need no more runs. They leave, and their running jobs are ended."""
        while self._unjudged or self._find_satisfied():
            del self._unjudged[candidate := next(iter(self._unjudged))]
            if verdict := self._racer.verdict(candidate):
                self._remove(candidate)
                if verdict.wins:  # the others have a harder mark to beat now
                    self._unjudged.update(dict.fromkeys(self._candidates.values()))
                yield candidate, verdict

    def _find_satisfied(self) -> bool:
        """A change of the surrogate can leave a candidate with nothing to wait for."""
        idle = (each for each in self._candidates.values() if not each.out)
        self._unjudged = {each: None for each in idle if not self._racer.wanted(each)}
        return bool(self._unjudged)

    def _remove(self, candidate: Candidate) -> None:
        del self._candidates[candidate.setting]
        jobs = set(candidate.out.values())
        for waiting in [job for job in self._owner.queue if job in jobs]:
            self._owner.queue.remove(waiting)
            jobs.remove(waiting)
        if jobs:
            self._host.break_running(self._owner, jobs)
            self._freed += len(jobs)
            self._ended |= jobs

    def clear(self) -> None:
        """Give up the candidates that are left."""
        for candidate in list(self._candidates.values()):
            self._remove(candidate)
        self._unjudged.clear()

    def hand_out(self) -> None:
        """Give each idle worker a job, as far as there are jobs and the budget allows."""
        room = int(min(self.idle_workers, self.runs_left))
        for candidate in self._candidates.values():
            if room <= 0:
                return
            most = room if self._parallelism != "Settings" else int(not candidate.out)
            problems = [each for each in self._racer.wanted(candidate) if each not in candidate.out]
            for problem in sorted(problems, key=self._table.urgency)[:most]:
                self._freed -= not self._host.idle_workers
                candidate.out[problem] = self._owner.enqueue((*candidate.setting, float(problem)))
                room -= 1
            if self._parallelism == "Problems":
                return
