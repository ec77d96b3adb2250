"""The interface of evaluators."""

from abc import ABC, abstractmethod
from typing import Any

from hopspy.problem.outcome import Outcome
from hopspy.problem.request import Request

CALL_FAILED = "Eval call failed."
SEED, SEED_VARIABLE = "seed", "HOPSPY_SEED"  # as an argument or placeholder; in the environment
PROBLEM = "problem"  # the placeholder for a tuning's test problem
Transcript = list[tuple[str, str]]  # labelled texts, such as ("command", "./model input output")


class Evaluator(ABC):
    """Evaluates points, in several threads at once if need be. It can be sent to a worker."""

    timeout: float | None = None
    has_folders = False  # one for each evaluation
    leaves_folders = False  # of evaluations that have worked, which the run is to remove

    def endable(self) -> "Evaluator":
        """This evaluator, or a slower form of it that can be ended in mid-evaluation."""
        return self

    def prepare(self) -> None:  # noqa: B027
        """Do ahead of time what should not count towards the first evaluation's timeout."""

    @abstractmethod
    def evaluate(self, tag: int, request: Request) -> Outcome | None:
        """The outcome of a request, or None if the evaluation was cancelled."""

    def transcribe(self, tag: int, request: Request) -> tuple[Outcome | None, Transcript]:
        """Evaluate once, and show what was run, written and read. A run nearby is not disturbed."""
        arguments = ", ".join(map(repr, self.arguments(request)))
        return self.evaluate(tag, request), [("argument", arguments)]

    def arguments(self, request: Request) -> list[Any]:
        """The arguments with which a Python function is called."""
        return [list(request.x)]

    def cancel(self, tag: int) -> None:  # noqa: B027 - not every evaluation can be ended
        """End this evaluation soon, if it is running. Safe in any thread or signal handler."""

    def cancel_all(self) -> None:  # noqa: B027
        """End all evaluations soon, and start no more. Safe in any thread or signal handler."""

    def close(self) -> None:  # noqa: B027
        """Release what is left once no evaluation is running."""


class ByHand(Evaluator):
    """Stands for runs that the user makes, by ask and tell. No executor is ever given it."""

    def evaluate(self, tag: int, request: Request) -> Outcome:
        return Outcome.failed("There is no evaluator.")
