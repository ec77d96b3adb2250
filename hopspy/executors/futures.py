"""Evaluations on any concurrent.futures.Executor."""

import concurrent.futures
from concurrent.futures import Future
from queue import SimpleQueue

from hopspy.evaluators.base import Evaluator
from hopspy.executors.base import Evaluation, Executor, perform
from hopspy.problem.points import Vector


def perform_elsewhere(evaluator: Evaluator, tag: int, x: Vector) -> Evaluation:
    """Evaluate a point in what may be another process."""
    evaluation = perform(evaluator, tag, x, worker=0)
    evaluation.outcome = evaluation.outcome and evaluation.outcome.portable()
    return evaluation


class FuturesExecutor(Executor):
    """Keeps `workers` points in flight. The pool stays the caller's, and is not shut down."""

    def __init__(self, evaluator: Evaluator, pool: concurrent.futures.Executor, workers: int):
        self.workers = workers
        self._evaluator = evaluator
        self._pool = pool
        self._flying: dict[Future[Evaluation], Evaluation] = {}  # each as it stands if cancelled
        self._news: SimpleQueue[Future[Evaluation] | None] = SimpleQueue()
        self._ended: list[Evaluation] = []

    def submit(self, tag: int, x: Vector) -> None:
        taken = {each.worker for each in self._flying.values()}
        worker = next(number for number in range(1, len(taken) + 2) if number not in taken)
        future = self._pool.submit(perform_elsewhere, self._evaluator, tag, x)
        self._flying[future] = Evaluation(tag, x, None, worker, self.now(), self.now())
        future.add_done_callback(self._news.put)

    def collect(self, wait: bool) -> list[Evaluation]:
        while wait or not self._news.empty():
            wait, future = False, self._news.get()
            if future is not None:
                self._ended.append(self._landed(future))
        ended, self._ended = self._ended, []
        return ended

    def _landed(self, future: Future[Evaluation]) -> Evaluation:
        booked = self._flying.pop(future)
        if future.cancelled():
            return booked
        evaluation = future.result()
        evaluation.worker = booked.worker
        return evaluation

    def cancel(self, tag: int) -> None:
        for future, booked in self._flying.items():
            if booked.tag == tag:
                future.cancel()

    def interrupt(self) -> None:
        self._news.put(None)

    def close(self) -> list[Evaluation]:
        """A future that has started cannot be ended, so its result is waited for."""
        started = [future for future in list(self._flying) if not future.cancel()]
        return self._ended + [self._landed(each) for each in started if not each.exception()]
