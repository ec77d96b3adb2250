"""What a run has spent, and what it came to."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from hopspy.citizens.base import Citizen
from hopspy.executors.base import OVERDUE, TOLD, Evaluation
from hopspy.mediator.stopping import Stop
from hopspy.problem.outcome import SUCCESS, Failure, Kind
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem

if TYPE_CHECKING:
    from hopspy.analysis.sensitivity import Sensitivity
    from hopspy.models.uncertainty import Uncertainty
    from hopspy.problem.curves import Curves
    from hopspy.problem.quality import Quality


@dataclass
class WorkerAccount:
    """One worker's share."""

    busy_seconds: float = 0.0
    messages: Counter[str] = field(default_factory=Counter)


@dataclass
class Ledger:
    """The counts. Those of an earlier run are included after a resume; its times are not."""

    evaluations: int = 0
    coarse: int = 0  # runs of the coarse model, which are not among those
    paid: int = 0  # those that count towards the budget: not the told ones, but the overdue
    cached: int = 0
    pending: int = 0
    failures: Counter[str] = field(default_factory=Counter)  # of those with no value, by message
    failed_in_a_row: int = 0  # the latest
    messages: Counter[str] = field(default_factory=Counter)
    workers: dict[int, WorkerAccount] = field(default_factory=lambda: defaultdict(WorkerAccount))
    first_failure: Failure | None = None

    @property
    def failed(self) -> int:
        """How many evaluations gave no value."""
        return self.failures.total()

    def enter(self, evaluation: Evaluation) -> None:
        """Count an evaluation. One that was cancelled counts only as time spent."""
        account = self.workers[evaluation.worker]
        if not evaluation.replayed:
            account.busy_seconds += evaluation.end - evaluation.start
        if evaluation.outcome is None:
            return
        if evaluation.request.case.is_coarse:
            self.coarse += 1
            return
        self.paid += evaluation.errand != TOLD
        if evaluation.errand == OVERDUE:
            return
        failure = evaluation.score.failure
        message = failure.message if failure else SUCCESS
        self.evaluations += 1
        self.messages[message] += 1
        account.messages[message] += 1
        self.failed_in_a_row = self.failed_in_a_row + 1 if failure else 0
        if failure:
            self.failures[message] += 1
            self.first_failure = max(self.first_failure or failure, failure, key=_weight)


def _weight(failure: Failure) -> tuple[bool, bool]:
    """How much a failure tells the user of what to mend."""
    return failure.kind is Kind.MISSHAPEN, failure.error is not None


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
    is_level: bool = False  # several points were evaluated, and no two had different values
    outage: Sequence[Evaluation] = ()  # the crashes since the evaluator stopped working
    start: Point | None = None  # if there is one, and it has been evaluated
    front: Sequence[Point] = ()  # of several objectives, in the order of the first
    objection: str = ""  # why the best point cannot be trusted, although its values look right
    # What the analyses have found:
    uncertainty: "Uncertainty | None" = None  # after a fit
    curves: "Curves | None" = None  # of a fit, and of any validation
    sensitivity: "Sensitivity | None" = None
    looks_noisy: bool = False  # though the run was not told so

    @cached_property
    def quality(self) -> "dict[str, Quality]":
        """How well each expression of "Fit" and "Validate" is met."""
        if self.curves is None:
            return {}
        from hopspy.problem.quality import quality_of

        return quality_of(self.curves, self.uncertainty.determined if self.uncertainty else None)

    def worker_accounts(self) -> list[tuple[int, WorkerAccount]]:
        """Every worker's number and account, also of those that never had a point."""
        numbers = sorted({*self.ledger.workers, *range(1, self.workers + 1)})
        return [(number, self.ledger.workers.get(number, WorkerAccount())) for number in numbers]
