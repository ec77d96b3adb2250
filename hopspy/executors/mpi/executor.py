"""Rank 0's side: hands points to the other ranks."""

import signal
import time
from typing import Any

from hopspy.errors import RunError
from hopspy.evaluators.base import Evaluator
from hopspy.executors.base import Evaluation, Executor
from hopspy.executors.mpi.world import World, pauses
from hopspy.problem.request import Request


class MpiExecutor(Executor):
    """Evaluates on the other ranks, which wait from the start of the job until `close`."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._present = set(range(1, world.size))
        self._free: list[int] = []
        self._ranks: dict[int, int] = {}  # of the running evaluations, by tag
        self._submitted: dict[int, float] = {}  # when each rank got its latest point
        self._ended: list[Evaluation] = []
        self._interrupted = False

    def employ(self, evaluator: Evaluator, workers: int) -> None:
        """Send the evaluator to `workers` ranks, so that they need not read the deck."""
        self.workers = workers
        self._free = list(range(1, workers + 1))
        for rank in self._free:
            self._world.send(rank, "evaluator", evaluator.endable())

    def submit(self, tag: int, request: Request) -> None:
        rank = self._ranks[tag] = self._free.pop(0)
        self._submitted[rank] = self.now()
        self._world.send(rank, "evaluate", tag, request)

    def collect(self, wait: bool) -> list[Evaluation]:
        waits = pauses()
        while True:
            if received := self._world.receive():
                self._hear(*received)
            elif self._ended or self._interrupted or not wait:
                ended, self._ended = self._ended, []
                return ended
            else:
                time.sleep(next(waits))

    def _hear(self, rank: int, message: tuple[Any, ...]) -> None:
        match message:
            case ("evaluated", evaluation):
                self._free.append(self._ranks.pop(evaluation.tag))
                # A rank begins at once, but its answer may have waited here.
                began, seconds = self._submitted[rank], evaluation.end - evaluation.start
                evaluation.retime(began, min(self.now(), began + seconds))
                self._ended.append(evaluation)
            case ("signal", number):  # a signal to any rank stops the run like one to this rank
                signal.raise_signal(number)
            case ("error", text):
                raise RunError(f"on rank {rank}: {text}")

    def cancel(self, tag: int) -> None:
        if tag in self._ranks:
            self._world.send(self._ranks[tag], "cancel", tag)

    def interrupt(self) -> None:
        self._interrupted = True

    def close(self) -> list[Evaluation]:
        for rank in self._present:
            self._world.send(rank, "leave")
        while self._present:
            rank, message = self._world.wait()
            if message[0] == "left":
                self._present.remove(rank)
            elif message[0] == "evaluated":
                self._hear(rank, message)
        ended, self._ended = self._ended, []
        return ended
