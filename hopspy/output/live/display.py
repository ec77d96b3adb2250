"""Shows progress from a thread of its own, which goes on during a long evaluation."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import TYPE_CHECKING, TextIO

from hopspy.output.console import tell
from hopspy.output.live.phrases import summary
from hopspy.output.live.progress import Progress

if TYPE_CHECKING:
    from hopspy.output.live.panel import Panel

FRAME_SECONDS = 0.5
FIRST_LINE_SECONDS, LONGEST_SILENCE_SECONDS = 15.0, 300.0
_SHARE_OF_ROWS = 0.4

Wait = Callable[[float], bool]  # for so many seconds; true as soon as the run is over


@contextmanager
def showing(progress: Progress) -> Iterator[None]:
    """Show the progress on standard error while this is open, and leave the terminal in order."""
    if sys.stderr and sys.stderr.isatty() and os.getenv("TERM") not in ("dumb", "unknown"):
        live = _Live(progress, sys.stderr)
        with _on_suspension(live.suspend), _in_background(live.draw):
            yield
    else:
        with _in_background(lambda wait: _tell_now_and_then(progress, wait)):
            yield


def _tell_now_and_then(progress: Progress, wait: Wait) -> None:
    """Print a progress line at growing intervals, so that a log stays short."""
    pause = FIRST_LINE_SECONDS
    while not wait(pause):
        tell(f"hopspy: {summary(progress)}")
        pause = min(progress.elapsed(), LONGEST_SILENCE_SECONDS)


class _Live:
    """Draws the progress panel in the footer of a terminal."""

    def __init__(self, progress: Progress, stream: TextIO) -> None:
        from hopspy.output.live.footer import Footer

        self._progress = progress
        self._stream = stream
        self._footer = Footer(stream)
        self._footer_lock = threading.RLock()

    def draw(self, wait: Wait) -> None:
        """Redraw the panel until the run is over or the terminal is gone."""
        try:
            with suppress(OSError):
                while not wait(FRAME_SECONDS):
                    self._frame()
        finally:
            with self._footer_lock:
                self._footer.remove()

    @cached_property
    def _panel(self) -> "Panel":
        from hopspy.output.live.panel import Panel

        return Panel(self._progress, self._stream)

    def _frame(self) -> None:
        with self._footer_lock:
            size = self._footer.size()
            height = int(size.lines * _SHARE_OF_ROWS)
            if height and self._footer.is_welcome():
                # Writing in the last column makes some terminals scroll.
                self._footer.show(self._panel.lines(size.columns - 1, height), size)
            else:
                self._footer.remove()

    def suspend(self) -> None:
        """Stop this process as Ctrl-Z does, but give the terminal back first."""
        with self._footer_lock:
            self._footer.remove()
            handler = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
            try:
                signal.raise_signal(signal.SIGTSTP)
            finally:
                signal.signal(signal.SIGTSTP, handler)


@contextmanager
def _on_suspension(action: Callable[[], None]) -> Iterator[None]:
    is_ignored = signal.getsignal(signal.SIGTSTP) == signal.SIG_IGN
    before = signal.signal(signal.SIGTSTP, signal.SIG_IGN if is_ignored else lambda *_: action())
    try:
        yield
    finally:
        signal.signal(signal.SIGTSTP, before)


@contextmanager
def _in_background(work: Callable[[Wait], None]) -> Iterator[None]:
    """Run `work` in a thread. It blocks signals, which must wake the main thread from a wait."""
    over = threading.Event()

    def run() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        work(over.wait)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
