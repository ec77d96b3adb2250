"""Evaluations on any concurrent.futures.Executor."""

import concurrent.futures
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue

from hopspy.errors import RunError
from hopspy.evaluators.base import Evaluator
from hopspy.executors.base import Evaluation, Executor, perform
from hopspy.problem.outcome import Outcome
from hopspy.problem.request import Request


def perform_elsewhere(evaluator: Evaluator, tag: int, request: Request) -> Evaluation:
    """Evaluate a point in what may be another process."""
    evaluation = perform(evaluator, tag, request, worker=0)
    evaluation.outcome = evaluation.outcome and evaluation.outcome.portable()
    return evaluation


def _failure(error: Exception) -> RunError:
    return RunError(f"the executor failed: {type(error).__name__}: {error}")


class FuturesExecutor(Executor):
    """Keeps `workers` points in flight. The pool stays the caller's, and is not shut down."""

    wake_seconds: float | None = None  # the longest that `collect` waits

    def __init__(self, evaluator: Evaluator, pool: concurrent.futures.Executor, workers: int):
        self.workers = workers
        self._evaluator = evaluator
        self._pool = pool
        self._flying: dict[Future[Evaluation], Evaluation] = {}  # each as it stands if cancelled
        self._news: SimpleQueue[Future[Evaluation] | None] = SimpleQueue()
        self._ended: list[Evaluation] = []
        self._cancelled: set[int] = set()
        self._done_at: dict[Future[Evaluation], float] = {}

    def submit(self, tag: int, request: Request) -> None:
        taken = {each.worker for each in self._flying.values()}
        worker = next(number for number in range(1, len(taken) + 2) if number not in taken)
        try:
            future = self._pool.submit(perform_elsewhere, self._evaluator, tag, request)
        except Exception as error:
            raise _failure(error) from error
        self._flying[future] = Evaluation(tag, request, None, worker, self.now(), self.now())
        future.add_done_callback(self._hear)

    def _hear(self, future: Future[Evaluation]) -> None:
        self._done_at[future] = self.now()
        self._news.put(future)

    def collect(self, wait: bool) -> list[Evaluation]:
        with suppress(Empty):
            while True:
                future = self._news.get(wait, self.wake_seconds)
                wait = False
                if future is not None:
                    self._ended.append(self._landed(future))
        ended, self._ended = self._ended, []
        return ended

    def _landed(self, future: Future[Evaluation]) -> Evaluation:
        booked = self._flying.pop(future)
        booked.end = self._done_at.pop(future, self.now())
        if future.cancelled():
            if booked.tag not in self._cancelled:
                raise RunError("the executor has cancelled an evaluation; it may have shut down")
            return booked
        if (error := future.exception()) is not None:
            booked.outcome = self.outcome_of_error(error)
            return booked
        evaluation = future.result()
        evaluation.worker = booked.worker
        evaluation.retime(booked.start, booked.end)
        return evaluation

    def outcome_of_error(self, error: BaseException) -> Outcome:
        """The outcome for a future that raised. By default, an error of the pool ends the run."""
        if isinstance(error, RunError) or not isinstance(error, Exception):
            raise error
        raise _failure(error) from error

    def cancel(self, tag: int) -> None:
        self._cancelled.add(tag)
        for future, booked in self._flying.items():
            if booked.tag == tag:
                future.cancel()

    def interrupt(self) -> None:
        self._news.put(None)

    def close(self) -> list[Evaluation]:
        """Cancel the futures that have not started, and wait for the results of the rest."""
        started = [future for future in list(self._flying) if not future.cancel()]
        return self._ended + [self._landed(each) for each in started if not each.exception()]
