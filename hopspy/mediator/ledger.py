"""What a run has spent, and what it came to."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from hopspy.citizens.base import Citizen
from hopspy.executors.base import Evaluation
from hopspy.mediator.rules import Stop
from hopspy.problem.points import Outcome, Point
from hopspy.problem.problem import Problem


@dataclass
class WorkerAccount:
    """One worker's share."""

    busy_seconds: float = 0.0
    messages: Counter[str] = field(default_factory=Counter)


@dataclass
class Ledger:
    """The counts. Those of an earlier run are included after a resume; its times are not."""

    evaluations: int = 0
    cached: int = 0
    pending: int = 0
    failed: int = 0  # evaluations that gave no value
    messages: Counter[str] = field(default_factory=Counter)
    workers: dict[int, WorkerAccount] = field(default_factory=lambda: defaultdict(WorkerAccount))
    first_failure: Outcome | None = None

    def enter(self, evaluation: Evaluation, has_value: bool) -> None:
        """Count an evaluation. One that was cancelled counts only as time spent."""
        account = self.workers[evaluation.worker]
        if not evaluation.replayed:
            account.busy_seconds += evaluation.end - evaluation.start
        if (outcome := evaluation.outcome) is None:
            return
        self.evaluations += 1
        self.messages[outcome.message] += 1
        account.messages[outcome.message] += 1
        if not has_value:
            self.failed += 1
            first = self.first_failure
            if first is None or (outcome.error and not first.error):
                self.first_failure = outcome


@dataclass(frozen=True)
class Report:
    """The end of a run."""

    problem: Problem
    stop: Stop
    best: Point | None  # None if no point had a value
    ledger: Ledger
    citizens: list[Citizen]  # those at the top level
    seconds: float
    workers: int

    def worker_accounts(self) -> list[tuple[int, WorkerAccount]]:
        """Every worker's number and account, also of those that never had a point."""
        numbers = sorted({*self.ledger.workers, *range(1, self.workers + 1)})
        return [(number, self.ledger.workers.get(number, WorkerAccount())) for number in numbers]
