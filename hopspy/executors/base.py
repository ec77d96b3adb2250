"""The interface of executors, and the record of an evaluation that they return."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from hopspy.evaluators.base import Evaluator
from hopspy.problem.outcome import Outcome
from hopspy.problem.request import Request
from hopspy.problem.score import NO_SCORE, Score

# A run that hopspy has not asked for; and what stands in for a result that has not come back.
TOLD, OVERDUE = "tell", "overdue"
UNASKED = -1  # the tag with which an evaluation counts as submitted, if this run has not done so


@dataclass(slots=True)
class Evaluation:
    """One run of the evaluator. Times are seconds since 1970, by the Mediator's clock."""

    tag: int
    request: Request
    outcome: Outcome | None  # None if it was cancelled
    worker: int  # counted from 1
    start: float
    end: float
    citizen: str = ""
    poll: int = 0  # which of the Mediator's calls of `collect` brought it
    workers: int = 0  # how many there were then; 0 if that is not known
    replayed: bool = False  # it was made by an earlier run, and comes from the journal
    lost: bool = False  # its worker died, so the point is to be submitted again under a new tag
    submitted_as: int | None = None  # the tag that it was submitted with, if that is not `tag`
    variables: dict[str, Any] | None = None  # by name, as a journal has them
    given: dict[str, Any] | None = None  # and its case's name, and what else the simulator got
    errand: str = ""  # the command that has made it, if no search has; or `TOLD`, or `OVERDUE`
    asked: int | None = None  # the number of the design that it answers, if that was handed out
    score: Score = NO_SCORE  # what the run's goal makes of the outcome, once the Mediator has it

    def retime(self, submitted: float, received: float) -> None:
        """Keep only the duration from another node's clock, which may be set differently."""
        self.start = max(submitted, received - (self.end - self.start))
        self.end = max(self.start, received)


def perform(evaluator: Evaluator, tag: int, request: Request, worker: int) -> Evaluation:
    """Evaluate a request in this thread, and time it."""
    start, began = time.time(), time.monotonic()
    outcome = evaluator.evaluate(tag, request)
    return Evaluation(tag, request, outcome, worker, start, start + (time.monotonic() - began))


class Executor(ABC):
    """Runs evaluations, up to `workers` at once."""

    workers: int = 1

    @property
    def has_workers(self) -> bool:
        """Whether any worker is there to evaluate."""
        return self.workers > 0

    @property
    def is_in_step(self) -> bool:
        """Whether each result is waited for at once, as if this thread had made the evaluation."""
        return False

    def wants_more(self) -> bool:
        """Whether the citizens are to have a turn for idle workers, before any result comes."""
        return False

    @abstractmethod
    def submit(self, tag: int, request: Request) -> None:
        """Give a point to a free worker."""

    @abstractmethod
    def collect(self, wait: bool) -> list[Evaluation]:
        """The evaluations that have ended. With `wait`, block until there is some news."""

    @abstractmethod
    def cancel(self, tag: int) -> None:
        """End an evaluation early if possible. `collect` still returns it."""

    @abstractmethod
    def interrupt(self) -> None:
        """Make `collect` return, as the run is to stop. Safe in any thread or signal handler."""

    @abstractmethod
    def close(self) -> list[Evaluation]:
        """End what is running, and return all evaluations that were not collected."""

    def now(self) -> float:
        """The time by the clock that the evaluations are timed with."""
        return time.time()
