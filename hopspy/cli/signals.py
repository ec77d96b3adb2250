"""The signals that stop a run."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_WAKE = signal.SIGURG  # it means nothing else here, and by default does nothing
# Slurm's --signal, Grid Engine's -notify and LSF's limits send these before they end a job.
_WARNINGS = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)


def heeded_signals() -> list[signal.Signals]:
    """Under nohup, SIGHUP stays ignored."""
    hangs_up = signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *_WARNINGS, *[signal.SIGHUP] * hangs_up]


@contextmanager
def on_stop_signals(stop: Callable[[int], None]) -> Iterator[None]:
    """While this is open, a signal that stops a run only calls `stop` with its number."""

    def handle(number: int, frame: FrameType | None) -> None:
        if number != _WAKE:
            stop(number)

    before = {number: signal.signal(number, handle) for number in (*heeded_signals(), _WAKE)}
    try:
        with _waking_the_main_thread():
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _waking_the_main_thread() -> Iterator[None]:
    """The system may give a signal to any thread, as it does after Ctrl-Z and `kill %1`.

    Only the main one runs Python's handlers, and it would sleep on until an evaluation ended.
    """
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    main = threading.get_ident()

    def relay() -> None:
        while (number := os.read(reading, 1)[0]) != 0:
            if number != _WAKE:
                signal.pthread_kill(main, _WAKE)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    before = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        os.write(writing, b"\0")
        thread.join()
        os.close(reading)
        os.close(writing)
