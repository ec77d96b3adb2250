"""Handles the signals that stop a run."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_WAKE = signal.SIGURG  # it means nothing else here, and by default does nothing
# Slurm's --signal, Grid Engine's -notify and LSF's limits send these before they end a job.
_WARNINGS = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)
_WAKE_SECONDS = 0.02


class _Flag:
    """A flag that may be set in a signal handler: unlike threading.Event, it takes no lock."""

    is_set = False

    def set(self) -> None:
        self.is_set = True


def heeded_signals() -> list[signal.Signals]:
    """The signals that stop a run. SIGHUP is left out if it is ignored, as under nohup."""
    hangs_up = signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *_WARNINGS, *[signal.SIGHUP] * hangs_up]


@contextmanager
def on_stop_signals(stop: Callable[[int], None]) -> Iterator[None]:
    """While this is open, a signal that stops a run only calls `stop` with its number."""

    awake = _Flag()

    def handle(number: int, frame: FrameType | None) -> None:
        if number != _WAKE:
            awake.set()
            stop(number)

    before = {number: signal.signal(number, handle) for number in (*heeded_signals(), _WAKE)}
    try:
        with _waking_the_main_thread(awake):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _waking_the_main_thread(awake: _Flag) -> Iterator[None]:
    """While this is open, wake the main thread after a stop signal until its handler has run.

    The system may give a signal to any thread, as it does after Ctrl-Z and `kill %1`. Only the main
    one runs Python's handlers, and it would sleep on until an evaluation ended. It also sleeps
    through a signal that comes just before it begins to wait.
    """
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    main, heeded = threading.get_ident(), heeded_signals()

    def relay() -> None:
        while (number := os.read(reading, 1)[0]) != 0:
            while number in heeded and not awake.is_set:
                signal.pthread_kill(main, _WAKE)
                time.sleep(_WAKE_SECONDS)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    before = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        awake.set()
        os.write(writing, b"\0")
        thread.join()
        os.close(reading)
        os.close(writing)
