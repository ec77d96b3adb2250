"""Keeps the last rows of a terminal apart, while everything else scrolls by above them.

The terminal itself does the scrolling, within a margin. So nothing that this process, an evaluator
or a `tee` prints has to pass through here. Redrawing in place, as rich.live does, would erase it.
"""

import fcntl
import os
import signal
import subprocess
import termios
from contextlib import ExitStack, suppress
from typing import TextIO

_SAVE, _RESTORE = "\x1b7", "\x1b8"  # the cursor and its colours
_PLAIN, _CLEAR_RIGHT = "\x1b[m", "\x1b[K"
_NO_WRAP, _WRAP = "\x1b[?7l", "\x1b[?7h"
_DOWN = "\x1bD"  # keeps the column, and scrolls at the bottom
# Lifts the margin and clears what is below the cursor's line, which may be unfinished.
_RELEASE = f"{_SAVE}\x1b[r{_RESTORE}{_DOWN}\x1b[A{_SAVE}\x1b[B\r{_PLAIN}\x1b[J{_RESTORE}"
_USUAL_SIZE = os.terminal_size((80, 24))


class Footer:
    """A terminal's last rows. Any method but `remove` raises OSError once the terminal is gone."""

    def __init__(self, stream: TextIO) -> None:
        self._descriptor = stream.fileno()
        self._encoding = stream.encoding
        self._shape: tuple[os.terminal_size, int] | None = None  # while it is shown
        self._held = ExitStack()

    def size(self) -> os.terminal_size:
        """The terminal's columns and lines."""
        size = os.get_terminal_size(self._descriptor)
        return size if all(size) else _USUAL_SIZE

    def is_welcome(self) -> bool:
        """Whether to draw: not in a background job, nor while a pager or the like reads keys."""
        with suppress(OSError):  # there is no job control on another session's terminal
            if os.tcgetpgrp(self._descriptor) != os.getpgrp():
                return False
        try:
            modes: int = termios.tcgetattr(self._descriptor)[3]
        except termios.error as error:
            raise OSError(*error.args) from None
        return modes & (termios.ICANON | termios.ISIG) != termios.ISIG

    def show(self, lines: list[str], size: os.terminal_size) -> None:
        """Draw lines that were made for this size, in one write that no other can split."""
        if self._shape is None and not self._take():
            return
        height, last = len(lines), size.lines - len(lines)
        room = "" if self._shape == (size, height) else f"{_RELEASE}{_DOWN * height}\x1b[{height}A"
        rows = "".join(f"\x1b[{n}H{line}{_CLEAR_RIGHT}" for n, line in enumerate(lines, last + 1))
        self._shape = size, height
        self._write(f"{room}{_SAVE}\x1b[1;{last}r{_PLAIN}{_NO_WRAP}{rows}{_WRAP}{_RESTORE}")

    def remove(self) -> None:
        """Give the whole terminal back."""
        if self._shape is not None:
            self._shape = None
            with suppress(OSError):
                self._write(_RELEASE)
        self._held.close()

    def _take(self) -> bool:
        """Lock the terminal for this run's footer; return False if another run has it."""
        try:
            own = os.open(os.ttyname(self._descriptor), os.O_WRONLY | os.O_NOCTTY)
            self._held.callback(os.close, own)
            fcntl.flock(own, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._held.close()
            return False
        except OSError:  # as after `su`, when the terminal can be written but not opened
            pass
        self._post_guard()
        return True

    def _post_guard(self) -> None:
        """Start a shell that lifts the margin if this process is killed or crashes first."""
        guard = subprocess.Popen(
            ["/bin/sh", "-c", 'read -r dismissed || printf %s "$RELEASE"'],
            env={"RELEASE": _RELEASE},
            stdin=subprocess.PIPE,
            stdout=self._descriptor,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._held.callback(guard.communicate, b"\n")

    def _write(self, text: str) -> None:
        """Write with SIGTTOU blocked, so a job that has just lost the terminal is not stopped."""
        data = text.encode(self._encoding, "replace")
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTOU])
        try:
            while data:
                data = data[os.write(self._descriptor, data) :]
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
