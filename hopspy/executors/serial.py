"""One evaluation at a time, in the Mediator's own thread."""

from hopspy.evaluators.base import Evaluator
from hopspy.executors.base import Evaluation, Executor, perform
from hopspy.problem.request import Request


class SerialExecutor(Executor):
    """Evaluates the submitted point when its result is asked for."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._job: tuple[int, Request] | None = None

    def submit(self, tag: int, request: Request) -> None:
        self._job = tag, request

    def collect(self, wait: bool) -> list[Evaluation]:
        job, self._job = self._job, None
        return [perform(self._evaluator, *job, worker=1)] if job else []

    def cancel(self, tag: int) -> None:
        """Do nothing: no evaluation runs while the Mediator does."""

    def interrupt(self) -> None:
        self._evaluator.cancel_all()

    def close(self) -> list[Evaluation]:
        self._evaluator.close()
        return []
