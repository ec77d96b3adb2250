"""The other ranks' side: evaluates what rank 0 sends."""

import signal
import time
from collections.abc import Iterable
from concurrent import futures
from types import FrameType
from typing import Any

from hopspy.errors import RunError
from hopspy.evaluators.base import Evaluator
from hopspy.executors.base import Evaluation, perform
from hopspy.executors.mpi.world import HEARTBEAT_SECONDS, World, pauses

_LONGEST_PAUSE = 0.025  # it delays only a worker that has long been idle, or a cancellation


class Worker:
    """Evaluates in a second thread, so that it still hears rank 0. It prints nothing itself."""

    def __init__(self, world: World, stop_signals: Iterable[int]) -> None:
        self._world = world
        self._thread = futures.ThreadPoolExecutor(1)
        self._evaluator: Evaluator | None = None
        self._running: futures.Future[Evaluation] = futures.Future()  # at first, one for nothing
        self._busy = False
        self._next_beat = 0.0
        self._signals: list[int] = []
        for number in stop_signals:
            signal.signal(number, self._on_signal)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self._signals.append(number)
        if self._evaluator is not None:
            self._evaluator.cancel_all()

    def serve(self) -> None:
        """Work until rank 0 says to leave. Errors are sent to rank 0, which ends the job."""
        waits = pauses(_LONGEST_PAUSE)
        while True:
            try:
                if self._report():
                    waits = pauses(_LONGEST_PAUSE)
                if (received := self._world.receive()) is None:
                    futures.wait([self._running], next(waits))
                elif received[1] == ("leave",):
                    break
                else:
                    self._obey(received[1])
            except Exception as error:
                self._complain(error)
        self._leave()

    def _obey(self, message: tuple[Any, ...]) -> None:
        match message, self._evaluator:
            case ("evaluator", evaluator), _:
                self._evaluator = evaluator
            case ("evaluate", tag, request), Evaluator() as evaluator:
                job = evaluator, tag, request, self._world.rank
                self._running = self._thread.submit(perform, *job)
                self._busy, self._next_beat = True, time.monotonic() + HEARTBEAT_SECONDS
            case ("cancel", tag), Evaluator() as evaluator:
                evaluator.cancel(tag)

    def _report(self) -> bool:
        """Pass on any signal, then any result or a sign of life; say whether there was a result."""
        finished = self._running.done()
        while self._signals:
            self._world.send(0, "signal", self._signals.pop())
        if finished:
            done, self._running, self._busy = self._running, futures.Future(), False
            self._world.send(0, "evaluated", done.result())
        elif self._busy and time.monotonic() >= self._next_beat:
            self._next_beat = time.monotonic() + HEARTBEAT_SECONDS
            self._world.send(0, "alive")
        return finished

    def _complain(self, error: Exception) -> None:
        text = str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}"
        self._world.send(0, "error", text)

    def _leave(self) -> None:
        try:
            if self._evaluator is not None:
                self._evaluator.cancel_all()
                while self._busy and not self._report():
                    futures.wait([self._running], _LONGEST_PAUSE)
                self._evaluator.close()
            self._report()
        except Exception as error:
            self._complain(error)
        self._world.send(0, "left")
        self._world.flush()
