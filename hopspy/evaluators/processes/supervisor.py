"""Ends an evaluation's processes at its timeout or on request, and knows why one has ended."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum

from hopspy.cluster.environment import is_in_batch_job
from hopspy.evaluators.processes.control import end_family, has_exited
from hopspy.evaluators.processes.guardian import guarded

_WARNING_SIGNALS = (signal.SIGUSR1, signal.SIGUSR2)
_STOP_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM, signal.SIGXCPU)
# Seconds by which hopspy's stop signal may follow its evaluator's. In a job it may cross nodes.
_SIGNAL_LAG, _SIGNAL_LAG_IN_JOB = 0.5, 2.0
_BRIEF_SECONDS = 0.05  # outside a batch job, a quicker failure is recorded without delay
_POLL_SECONDS = 0.02
_TICKS_PER_TIMEOUT, _LONGEST_TICK = 20, 1.0


class Ending(Enum):
    """Why a process was ended from outside."""

    CANCELLED = "cancelled"
    TIMED_OUT = "timed out"


class RunningTimer(threading.Timer):
    """A timer that does not count the time for which this process is suspended.

    No clock of the system stands still meanwhile. So it sleeps in ticks, and takes a tick that
    lasts more than twice as long as it should for a suspension.
    """

    def run(self) -> None:
        left, tick = self.interval, min(_LONGEST_TICK, self.interval / _TICKS_PER_TIMEOUT)
        while left > 0:
            began = time.monotonic()
            if self.finished.wait(min(tick, left)):
                return
            left -= min(time.monotonic() - began, 2 * tick) or left
        self.function(*self.args)


class Watch:
    """The process of one running evaluation, which another thread or a signal handler may end."""

    def __init__(self, pid: int, supervisor: "Supervisor") -> None:
        self.pid = pid
        self._supervisor = supervisor
        self._began = time.monotonic()
        self.seconds = 0.0  # how long it ran, once it has ended
        self.ending: Ending | None = None
        self._ender: threading.Thread | None = None
        self._end_lock = threading.Lock()  # the first to take it ends the process, or spares it

    @property
    def is_stopping(self) -> bool:
        """Whether the whole run has been told to stop."""
        return self._supervisor.stopping

    def end(self, why: Ending) -> None:
        """Start ending the process and its descendants. One that has exited keeps its result."""
        if (
            self.ending is None
            and not has_exited(self.pid)
            and self._end_lock.acquire(blocking=False)
        ):
            ender = threading.Thread(target=end_family, args=(self.pid,))
            self.ending = why
            ender.start()
            self._ender = ender

    def settle(self) -> None:
        """Stop watching the process; if it is being ended, wait until its descendants are gone."""
        self.seconds = time.monotonic() - self._began
        if not self._end_lock.acquire(blocking=False):
            while self._ender is None:
                time.sleep(0.001)
            self._ender.join()

    def was_interrupted(self, status: int) -> bool:
        """Whether an evaluation failed because the whole run was being stopped.

        A scheduler signals every process of a job, in any order, and a simulator may answer with
        any exit status. So a failure is held back until hopspy's own signal has had time to come.
        """
        number = -status if status < 0 else status - 128  # a shell reports a signal as 128 + n
        if number in _WARNING_SIGNALS and "SLURM_JOB_ID" in os.environ:
            _forward_signal(number)
        if number > 0:  # so it has had no chance to end what it started
            end_family(self.pid)
        deadline = time.monotonic() + self._hold(number in _STOP_SIGNALS + _WARNING_SIGNALS)
        while not self.is_stopping:
            if time.monotonic() >= deadline:
                return False
            time.sleep(_POLL_SECONDS)
        end_family(self.pid)
        return True

    def _hold(self, is_by_signal: bool) -> float:
        """Seconds to wait for a stop signal before recording a failure; fewer for a quick one."""
        in_job = is_in_batch_job()
        lag = _SIGNAL_LAG_IN_JOB if in_job else _SIGNAL_LAG
        if is_by_signal:
            return lag
        if self.seconds < _BRIEF_SECONDS:
            return 2 * _BRIEF_SECONDS if in_job else 0.0
        return min(lag, 2 * self.seconds)


def _forward_signal(number: int) -> None:
    """Send hopspy the warning signal that an evaluator got: Slurm signals only a job's steps."""
    if callable(signal.getsignal(number)):
        os.kill(os.getpid(), number)


class Supervisor:
    """Tracks the process of each running evaluation, to time it out or cancel it."""

    def __init__(self, timeout: float | None) -> None:
        self.timeout = timeout
        self.stopping = False
        self._watches: dict[int, Watch] = {}
        self._cancelled_early: set[int] = set()

    @contextmanager
    def watching(self, tag: int, pid: int, *, timed: bool = True) -> Iterator[Watch]:
        """While this is open, the process can time out or be cancelled, and dies with this one."""
        with guarded(pid), self._watched(tag, pid, timed) as watch:
            yield watch

    @contextmanager
    def _watched(self, tag: int, pid: int, timed: bool) -> Iterator[Watch]:
        watch = self._watches[tag] = Watch(pid, self)
        timer = None
        try:
            if timed and self.timeout is not None:
                timer = RunningTimer(self.timeout, watch.end, [Ending.TIMED_OUT])
                timer.start()
            if self.stopping or tag in self._cancelled_early:
                watch.end(Ending.CANCELLED)
            yield watch
        except BaseException:
            watch.end(Ending.CANCELLED)
            raise
        finally:
            if timer is not None:
                timer.cancel()
            del self._watches[tag]
            watch.settle()

    def cancel(self, tag: int) -> None:
        """End the process that serves this evaluation, now or as soon as there is one."""
        self._cancelled_early.add(tag)
        if watch := self._watches.get(tag):
            watch.end(Ending.CANCELLED)

    def cancel_all(self) -> None:
        """End every running process, and any that starts later."""
        self.stopping = True
        for watch in list(self._watches.values()):
            watch.end(Ending.CANCELLED)
