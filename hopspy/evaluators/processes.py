"""Starting, timing and ending child processes. No other module signals one."""

import errno
import os
import signal
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import Enum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from subprocess import Popen

# Between asking a process to end and killing it. Open MPI allows its own ranks only one second.
GRACE_SECONDS = 0.4
_SHELL = "/bin/sh"
# Python ignores these, and a child would inherit that.
_RESTORED_SIGNALS = (signal.SIGPIPE, signal.SIGXFSZ)
# A scheduler signals every process of a job. If an evaluator gets the signal first, its death is
# no verdict on the point, so it is not reported until hopspy's own signal has had time to come.
_STOP_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM)
_STOPPED = {status for number in _STOP_SIGNALS for status in (-number, 128 + number)}
_SECONDS_FOR_OWN_SIGNAL = 0.3


def spawn(
    program: str | None,
    words: list[str],
    environment: Mapping[bytes, bytes],
    line: str = "",
    inherited: Iterable[int] = (),
) -> int:
    """Start a program, or with None the shell on `line` or the joined words; return its id.

    It gets a session of its own, so that it can be ended with everything that it starts.
    """
    kept_open = [(os.POSIX_SPAWN_DUP2, each, each) for each in inherited]
    start = partial(
        os.posix_spawn, file_actions=kept_open, setsid=True, setsigdef=_RESTORED_SIGNALS
    )
    if program is not None:
        try:
            return start(program, words, environment)
        except OSError as error:
            # The shell runs a script that has no #! line, and explains the other cases.
            if error.errno not in (errno.ENOEXEC, errno.ENOENT, errno.EACCES):
                raise
    return start(_SHELL, ["sh", "-c", line or " ".join(words)], environment)


def start_in(folder: Path, line: str, output: Path, errors: Path) -> "Popen[bytes]":
    """Start the shell on a line in another folder, with no input and in a session of its own."""
    import subprocess

    with open(output, "xb") as stdout, open(errors, "xb") as stderr:
        return subprocess.Popen(
            [_SHELL, "-c", line],
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            cwd=folder,
            env=os.environ,  # without what MPI has added behind Python's back
            start_new_session=True,
        )


def describe_status(status: int) -> str:
    """An exit status for the user."""
    return str(status) if status >= 0 else f"signal {-status}"


def exit_status(pid: int) -> int:
    """Wait for a child; the status is minus the signal's number if one ended it."""
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def end_family(pid: int) -> None:
    """End a session's leader and all that it started, even those that ignore SIGTERM."""
    import psutil

    family = set()
    for number in (signal.SIGTERM, signal.SIGKILL):
        for member in psutil.pids():
            with suppress(psutil.Error, OSError):
                if os.getsid(member) == pid:
                    process = psutil.Process(member)
                    family.update([process, *process.children(recursive=True)])
        with suppress(OSError):
            os.killpg(pid, number)
        for process in family:
            with suppress(psutil.Error):
                process.send_signal(number)
        deadline = time.monotonic() + GRACE_SECONDS
        while family and time.monotonic() < deadline:
            time.sleep(0.01)
            for process in list(family):
                with suppress(psutil.Error):
                    if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                        continue
                family.discard(process)


class Ending(Enum):
    """Why a process was ended from outside."""

    CANCELLED = "cancelled"
    TIMED_OUT = "timed out"


class Watch:
    """One running evaluation, which another thread or a signal handler may end."""

    def __init__(self, pid: int, supervisor: "Supervisor") -> None:
        self.pid = pid
        self._supervisor = supervisor
        self.ending: Ending | None = None
        self._ender: threading.Thread | None = None
        self._fate = threading.Lock()  # whoever takes it first ends the process, or spares it

    def end(self, why: Ending) -> None:
        """Begin to end the process and its family; this does not wait."""
        if self.ending is None and not self._has_exited():
            self._begin_ending(why)

    def _begin_ending(self, why: Ending) -> None:
        if not self._fate.acquire(blocking=False):
            return
        ender = threading.Thread(target=end_family, args=(self.pid,))
        self.ending = why
        ender.start()
        self._ender = ender

    def await_own_signal(self, status: int) -> None:
        """Count a death by a stop signal as cancelled, if the run is told to stop too."""
        if status in _STOPPED and self.ending is None:
            time.sleep(_SECONDS_FOR_OWN_SIGNAL)
            if self._supervisor.stopping:
                self._begin_ending(Ending.CANCELLED)

    def _has_exited(self) -> bool:
        """An evaluation that finished just in time keeps its result."""
        try:
            return os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None
        except ChildProcessError:
            return True

    def settle(self) -> None:
        """Spare the process from now on; if it is being ended, wait until its family is gone."""
        if not self._fate.acquire(blocking=False):
            while self._ender is None:
                time.sleep(0.001)
            self._ender.join()


class Supervisor:
    """Knows which process serves which evaluation."""

    def __init__(self, timeout: float | None) -> None:
        self.timeout = timeout
        self.stopping = False
        self._watches: dict[int, Watch] = {}
        self._cancelled_early: set[int] = set()

    @contextmanager
    def watching(self, tag: int, pid: int, *, timed: bool = True) -> Iterator[Watch]:
        """While this is open, the process can time out or be cancelled."""
        watch = self._watches[tag] = Watch(pid, self)
        timer = None
        try:
            if timed and self.timeout is not None:
                seconds = min(self.timeout, threading.TIMEOUT_MAX)
                timer = threading.Timer(seconds, watch.end, [Ending.TIMED_OUT])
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
        """End every process, now and from now on."""
        self.stopping = True
        for watch in list(self._watches.values()):
            watch.end(Ending.CANCELLED)
