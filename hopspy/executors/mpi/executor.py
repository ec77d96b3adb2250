"""Rank 0's side: hands points to the other ranks, and gives up on those that fall silent."""

import signal
import time
from contextlib import suppress
from typing import Any

from hopspy.errors import RunError
from hopspy.evaluators.base import Evaluator
from hopspy.executors.base import UNASKED, Evaluation, Executor
from hopspy.executors.mpi.world import HEARTBEAT_SECONDS, World, pauses
from hopspy.problem.request import Request

# The silence after which a rank counts as frozen, in seconds: in the run, or so long beyond its
# timeout if that is less; before the result is written; and before the job is ended by force.
_SILENCE, _BEYOND_TIMEOUT, _SILENCE_AT_CLOSE, _SILENCE_AT_EXIT = 120.0, 10.0, 3.0, 10.0
_LONGEST_CLOSE = 60.0  # for evaluations that show signs of life, but do not end


class MpiExecutor(Executor):
    """Evaluates on the other ranks, which wait from the start of the job until `close`.

    Its clock stands still while this rank does not listen, as when the whole job is suspended.
    """

    def __init__(self, world: World) -> None:
        self._world = world
        self._present = set(range(1, world.size))
        self._free: list[int] = []
        self._running: dict[int, Evaluation] = {}  # by rank; each as it stands if it is lost
        self._heard: dict[int, float] = {}  # when each rank was last heard from, by the clock
        self._frozen: set[int] = set()
        self._waiting: list[tuple[int, Request]] = []
        self._ended: list[Evaluation] = []
        self._clock, self._ticked, self._checked = 0.0, time.monotonic(), 0.0
        self._patience = _SILENCE
        self._interrupted = self._has_dismissed = False

    def employ(self, evaluator: Evaluator, workers: int) -> None:
        """Send the evaluator to `workers` ranks, so that they need not read the deck."""
        self.workers = workers
        self._free = list(range(1, workers + 1))
        self._patience = min(_SILENCE, (evaluator.timeout or _SILENCE) + _BEYOND_TIMEOUT)
        for rank in self._free:
            self._world.send(rank, "evaluator", evaluator.endable())

    def submit(self, tag: int, request: Request) -> None:
        if not self._free:  # a lost point is sent again at once, and must wait for a rank
            self._waiting.append((tag, request))
            return
        rank = self._free.pop(0)
        self._running[rank] = Evaluation(tag, request, None, rank, self.now(), self.now())
        self._heard[rank] = self._clock
        self._world.send(rank, "evaluate", tag, request)

    def collect(self, wait: bool) -> list[Evaluation]:
        waits = pauses()
        while True:
            if self._listen():
                continue
            self._give_up_on_silent(self._patience)
            if not (self.workers or self._ended):
                raise RunError(f"no rank has answered for {self._patience:g} s")
            if self._ended or self._interrupted or not wait:
                ended, self._ended = self._ended, []
                return ended
            time.sleep(next(waits))

    def _listen(self) -> bool:
        """Advance the clock, and act on one message; say whether there was one."""
        before, self._ticked = self._ticked, time.monotonic()
        self._clock += min(self._ticked - before, HEARTBEAT_SECONDS)
        if (received := self._world.receive()) is None:
            return False
        self._heard[received[0]] = self._clock
        self._hear(*received)
        return True

    def _hear(self, rank: int, message: tuple[Any, ...]) -> None:
        match message:
            case ("evaluated", evaluation):
                self._take(rank, evaluation)
            case ("left",):
                self._present.discard(rank)
            case ("signal", number) if not self._has_dismissed:
                signal.raise_signal(number)  # it stops the run like one to this rank
            case ("error", text):
                self._running.pop(rank, None)
                raise RunError(f"on rank {rank}: {text}")

    def _take(self, rank: int, evaluation: Evaluation) -> None:
        """Take a rank's result. One that was given up works on, and its result is not lost."""
        seconds = evaluation.end - evaluation.start
        if (booked := self._running.pop(rank, None)) is not None:
            # A rank begins at once, but its answer may have waited here.
            evaluation.retime(booked.start, min(self.now(), booked.start + seconds))
        else:
            evaluation.retime(self.now() - seconds, self.now())
            evaluation.submitted_as = UNASKED
            self.workers += rank in self._frozen
            self._frozen.discard(rank)
        self._ended += [evaluation] * bool(booked or evaluation.outcome)
        self._free.append(rank)
        if self._waiting and not self._has_dismissed:
            self.submit(*self._waiting.pop(0))

    def _give_up_on_silent(self, seconds: float) -> None:
        """Count the evaluations of ranks that have been silent for so long as lost."""
        if self._clock - self._checked < HEARTBEAT_SECONDS / 4:
            return
        self._checked = self._clock
        for rank in [r for r in self._running if self._clock - self._heard[r] > seconds]:
            booked = self._running.pop(rank)
            booked.end, booked.lost = self.now(), not self._has_dismissed
            self._ended.append(booked)
            self._frozen.add(rank)
            self.workers -= not self._has_dismissed

    def cancel(self, tag: int) -> None:
        for rank in (rank for rank, each in self._running.items() if each.tag == tag):
            self._world.send(rank, "cancel", tag)

    def interrupt(self) -> None:
        self._interrupted = True

    def close(self) -> list[Evaluation]:
        """Tell the ranks to leave, and wait only for the evaluations that they have under way."""
        for rank in () if self._has_dismissed else self._present:
            self._world.send(rank, "leave")
        self._has_dismissed, waits, began = True, pauses(), self._clock
        while self._running:
            with suppress(RunError):
                if not self._listen():
                    is_overdue = self._clock - began > _LONGEST_CLOSE
                    self._give_up_on_silent(-1.0 if is_overdue else _SILENCE_AT_CLOSE)
                    time.sleep(next(waits))
        ended, self._ended = self._ended, []
        return ended

    def see_off(self) -> list[int]:
        """Wait for the ranks to leave, and return those that have not. MPI would wait for ever."""
        self.close()
        waits, began = pauses(), self._clock
        while self._present and self._clock - began < _SILENCE_AT_EXIT:
            with suppress(RunError):
                if not self._listen():
                    time.sleep(next(waits))
        return sorted(self._present)
