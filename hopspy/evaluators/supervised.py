"""What the evaluators that run a child process have in common."""

from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.processes import Supervisor


class SupervisedEvaluator(Evaluator):
    """Its processes run under a supervisor, which ends them at a timeout or on request."""

    def __init__(self, timeout: float | None) -> None:
        self._supervisor = Supervisor(timeout)

    def cancel(self, tag: int) -> None:
        self._supervisor.cancel(tag)

    def cancel_all(self) -> None:
        self._supervisor.cancel_all()
