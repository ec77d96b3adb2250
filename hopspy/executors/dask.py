"""Evaluations on a Dask cluster, whose workers may come and go."""

import concurrent.futures
import logging
import os
import pickle
import sys
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from hopspy.errors import InputError, RunError
from hopspy.evaluators.base import Evaluator
from hopspy.executors.base import Evaluation
from hopspy.executors.futures import FuturesExecutor
from hopspy.problem.outcome import Kind, Outcome
from hopspy.problem.request import Request

_CONNECT_SECONDS = 15
_CLOSE_SECONDS, _HASTY_SECONDS = 5, 1  # of each wait at the end; and once one has been in vain
_SCHEDULER_SECONDS = 120  # without an answer, after which it counts as lost
_LOOK_SECONDS = 0.5  # between looks at the cluster's size
_MOST_LOSSES = 3  # a point on which this many workers die has failed; the run has not
_SCHEDULER_LOST = "the Dask scheduler is lost: {}"
_WORKER_LOST = Outcome.failed("Worker lost.", Kind.CRASH, "its Dask workers kept dying")


class _CurrentFolder:
    """A process's working directory. Runs from different folders on one worker take turns."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._users: list[str] = []

    @contextmanager
    def entered(self, folder: str) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: not self._users or folder in self._users)
            try:
                os.chdir(folder)
            except OSError as error:
                raise RunError(f"a Dask worker cannot enter {folder}: {error.strerror}") from None
            self._users.append(folder)
        try:
            yield
        finally:
            with self._changed:
                self._users.pop()
                self._changed.notify_all()


# In a worker process:
_residents: dict[str, Evaluator] = {}  # each run's evaluator
_current_folder = _CurrentFolder()


class _Resident(Evaluator):
    """A proxy that is sent with every task, for the one evaluator in each worker process."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._run = uuid.uuid4().hex
        self._pickled = pickle.dumps(evaluator)
        self._folder = os.getcwd()

    def _here(self) -> Evaluator:
        return _residents.setdefault(self._run, pickle.loads(self._pickled))

    def evaluate(self, tag: int, request: Request) -> Outcome | None:
        """Evaluate, unless Dask is rerunning a dead worker's task: its program may still run."""
        from distributed import Event

        begun: Any = Event(f"hopspy-{self._run}-{tag}")  # type: ignore[no-untyped-call]
        try:
            if begun.is_set():
                return _WORKER_LOST
            begun.set()
            with self._while_wanted(), _current_folder.entered(self._folder):
                return self._here().evaluate(tag, request)
        finally:
            begun.clear()

    @contextmanager
    def _while_wanted(self) -> Iterator[None]:
        """End the run's evaluations if Dask drops this task, as it does once the run has died.

        So too if the worker closes, as it does without its scheduler.
        """
        from distributed import get_worker

        worker, is_over = get_worker(), threading.Event()
        task = worker.state.tasks[worker.get_current_task()]

        def watch() -> None:
            while not is_over.wait(_LOOK_SECONDS):
                if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
                    self.cancel_all()
                    is_over.wait()
                    self.close()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            is_over.set()

    def cancel(self, tag: int) -> None:
        self._here().cancel(tag)

    def cancel_all(self) -> None:
        self._here().cancel_all()

    def close(self) -> None:
        self._here().close()


class DaskExecutor(FuturesExecutor):
    """Keeps as many points in flight as the cluster has threads."""

    wake_seconds = _LOOK_SECONDS

    def __init__(self, evaluator: Evaluator, address: str, most_workers: int | None) -> None:
        self._client = _connect(address)
        self._most_workers = most_workers
        self._losses: Counter[Request] = Counter()
        self._is_closed, self._patience = threading.Event(), _CLOSE_SECONDS
        self._threads, self._lost = 0, ""
        super().__init__(_Resident(evaluator.endable()), self._client.get_executor(pure=False), 0)
        self._look()
        self._take_news()
        threading.Thread(target=self._keep_looking, daemon=True).start()

    def _look(self) -> None:
        try:
            self._threads = _threads_of(self._client)
        except Exception as error:
            self._lost = str(error) or type(error).__name__

    def _keep_looking(self) -> None:
        """In a thread, so that a scheduler which does not answer holds up no stop."""
        while not (self._lost or self._is_closed.wait(_LOOK_SECONDS)):
            self._look()

    def _take_news(self) -> None:
        if self._lost:
            raise RunError(_SCHEDULER_LOST.format(self._lost))
        self.workers = min(self._threads, self._most_workers or self._threads)

    def collect(self, wait: bool) -> list[Evaluation]:
        self._take_news()
        return super().collect(wait)

    def _landed(self, future: Future[Evaluation]) -> Evaluation:
        if future.cancelled() and self._client.status != "running":
            raise RunError(_SCHEDULER_LOST.format("its connection has closed"))
        evaluation = super()._landed(future)
        if evaluation.outcome == _WORKER_LOST:
            self._losses[evaluation.request] += 1
            if self._losses[evaluation.request] < _MOST_LOSSES:
                evaluation.outcome, evaluation.lost = None, True
        return evaluation

    def outcome_of_error(self, error: BaseException) -> Outcome:
        if type(error).__name__ == "KilledWorker":
            return _WORKER_LOST
        return super().outcome_of_error(error)

    def _on_every_worker(self, method: str, *arguments: Any) -> None:
        function = getattr(self._evaluator, method)
        try:
            self._client.run(
                function, *arguments, on_error="ignore", callback_timeout=self._patience
            )
        except Exception:  # what cannot be reached cannot be ended, and is not waited for again
            self._patience = _HASTY_SECONDS

    def cancel(self, tag: int) -> None:
        self._on_every_worker("cancel", tag)

    def close(self) -> list[Evaluation]:
        self._is_closed.set()
        reachable = self.workers and self._client.status == "running"
        self._on_every_worker("cancel_all")
        concurrent.futures.wait(self._flying, self._patience if reachable else 0)
        ended = super().close()
        self._on_every_worker("close")
        with suppress(Exception):
            self._client.close(self._patience)
        return ended


class DaskPoolExecutor(FuturesExecutor):
    """Evaluations on the caller's own `client.get_executor()`.

    Its futures never count as running. Cancelling one succeeds even in mid-call, and only throws
    the result away. So none is cancelled while a worker may be at it.
    """

    wake_seconds = _LOOK_SECONDS

    def __init__(self, evaluator: Evaluator, pool: Any, workers: int) -> None:
        super().__init__(evaluator, pool, workers)
        self._client = pool._client
        self._next_look, self._threads = 0.0, 0

    @property
    def has_workers(self) -> bool:
        if time.monotonic() >= self._next_look:
            self._threads, self._next_look = 0, time.monotonic() + _LOOK_SECONDS
            with suppress(Exception):  # if the scheduler is lost, the futures tell of it
                self._threads = _threads_of(self._client)
        return self._threads > 0

    def cancel(self, tag: int) -> None:
        """Do nothing: a call runs to its end."""

    def close(self) -> list[Evaluation]:
        while concurrent.futures.wait(self._flying, _LOOK_SECONDS).not_done and self.has_workers:
            pass
        return super().close()


def _threads_of(client: Any) -> int:
    return int(sum(client.nthreads(callback_timeout=_SCHEDULER_SECONDS).values()))


def is_dask_pool(pool: concurrent.futures.Executor) -> bool:
    """Whether this is what a Dask client's `get_executor` returns."""
    module = sys.modules.get("distributed.cfexecutor")
    return module is not None and isinstance(pool, module.ClientExecutor)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask: error: Dask is missing; pip install 'hopspy[dask]'") from None
    for name in ("distributed", "distributed.client"):  # the second has a level of its own
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except Exception as error:
        raise RunError(f"cannot reach the Dask scheduler at {address}: {error}") from None
