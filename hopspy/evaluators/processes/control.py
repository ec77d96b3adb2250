"""Starting and ending child processes. No other module signals one."""

import errno
import os
import signal
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

# Between asking a process to end and killing it. Open MPI allows its own ranks only one second.
GRACE_SECONDS = 0.4
_SHELL = "/bin/sh"
# Python ignores these, and a child would inherit that.
_RESTORED_SIGNALS = (signal.SIGPIPE, signal.SIGXFSZ)


class Child(Protocol):
    """A child process that can be waited for."""

    @property
    def pid(self) -> int: ...

    def wait(self) -> int:
        """Wait for the exit status, which is minus the signal's number after a signal."""


class _Spawned(NamedTuple):
    pid: int

    def wait(self) -> int:
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def spawn(
    program: str | None,
    words: list[str],
    environment: Mapping[bytes, bytes],
    line: str = "",
    inherited: Collection[int] = (),
) -> Child:
    """Start a program, or with None the shell on `line` or the joined words.

    It gets a session of its own, so that it can be ended with everything that it starts.
    """
    if program is not None:
        try:
            return _start(program, words, environment, inherited)
        except OSError as error:
            # The shell runs a script that has no #! line, and explains the other cases.
            if error.errno not in (errno.ENOEXEC, errno.ENOENT, errno.EACCES):
                raise
    return _start(_SHELL, ["sh", "-c", line or " ".join(words)], environment, inherited)


def _start(
    program: str, words: list[str], environment: Mapping[bytes, bytes], inherited: Collection[int]
) -> Child:
    """Start a program by posix_spawn, which is faster; by Popen if Python lacks it or `setsid`."""
    kept_open = inherited if hasattr(os, "POSIX_SPAWN_DUP2") else ()
    actions = [(os.POSIX_SPAWN_DUP2, each, each) for each in kept_open]
    try:
        pid = os.posix_spawn(
            program,
            words,
            environment,
            file_actions=actions,
            setsid=True,
            setsigdef=_RESTORED_SIGNALS,
        )
    except (AttributeError, NotImplementedError):
        import subprocess

        return subprocess.Popen(
            words, executable=program, env=environment, pass_fds=inherited, start_new_session=True
        )
    return _Spawned(pid)


def start_in(
    folder: Path,
    line: str,
    output: Path,
    errors: Path,
    variables: Mapping[str, str],
    launcher: Sequence[str] = (),
) -> Child:
    """Start the shell on a line in another folder, with no input and in a session of its own."""
    import subprocess

    with open(output, "xb") as stdout, open(errors, "xb") as stderr:
        return subprocess.Popen(
            [*launcher, _SHELL, "-c", line],
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            cwd=folder,
            env={**os.environ, **variables},  # without what MPI has set outside os.environ
            start_new_session=True,
        )


def start_detached(script: str, words: Sequence[str], variables: Mapping[str, str]) -> int:
    """Start a shell script that is no child of this process. Returns the pipe to its input."""
    import subprocess

    reading, writing = os.pipe()
    with open(reading, "rb") as pipe:
        subprocess.run(
            [_SHELL, "-c", f"exec 3<&0; ({script}) <&3 3<&- &", "hopspy-guardian", *words],
            stdin=pipe,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=os.sep,
            env={**os.environ, **variables},
            start_new_session=True,
        )
    return writing


def describe_status(status: int) -> str:
    """An exit status for the user."""
    return str(status) if status >= 0 else f"signal {-status}"


def has_exited(pid: int) -> bool:
    """Whether a child has ended. Its status is left for whoever waits for it."""
    if hasattr(os, "waitid"):  # macOS has it only from Python 3.13
        try:
            return os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None
        except ChildProcessError:
            return True
    import psutil

    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def end_family(pid: int) -> None:
    """End a session's leader and all that it started, even those that ignore SIGTERM."""
    _end_all(lambda member: os.getsid(member) == pid, pid)


def end_marked(mark: str) -> None:
    """End every process that has this variable in its environment, and all that it started."""
    import psutil

    _end_all(lambda member: mark in psutil.Process(member).environ(), None)


def _end_all(belongs: Callable[[int], bool], group: int | None) -> None:
    import psutil

    family = set()
    for number in (signal.SIGTERM, signal.SIGKILL):
        for member in psutil.pids():
            with suppress(psutil.Error, OSError):
                if belongs(member):
                    process = psutil.Process(member)
                    family.update([process, *process.children(recursive=True)])
        if group:
            with suppress(OSError):
                os.killpg(group, number)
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
