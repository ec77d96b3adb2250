"""Ends a process's simulators if it dies without having done so, as by SIGKILL.

The guardian is a shell in a session of its own, which reads the simulators' process ids from a
pipe. The system closes that when the owner dies, however it dies. Only if ids are then left does
the shell start Python, on this module, to end them. So it costs next to no time or memory.
What a function starts in this very process has no known id, and is found by its environment.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from hopspy.evaluators.processes.control import end_family, end_marked, start_detached

_SCRIPT = """
while read -r sign pid; do
  if [ "$sign" = + ]; then all="$all $pid "; else all="${all%% $pid *}${all#* $pid }"; fi
done
[ -z "$all" ] || exec "$@" $all
"""
_PACKAGES = os.path.abspath(os.path.join(__file__, *[os.pardir] * (__name__.count(".") + 1)))


class _Guardian:
    """This process's end of the pipe. The shell is started for the first simulator."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pipe: int | None = None

    def start(self) -> None:
        """Start the shell, unless it runs. A simulator is not to fail because it has none."""
        with self._lock, suppress(OSError):
            if self._pipe is None:
                path = os.pathsep.join([_PACKAGES, *filter(None, sys.path)])
                words = [sys.executable, "-P", "-m", __name__]
                self._pipe = start_detached(_SCRIPT, words, {"PYTHONPATH": path})

    def tell(self, sign: str, pid: int | str) -> None:
        """Send a line."""
        self.start()
        with self._lock, suppress(OSError):
            if self._pipe is not None:
                os.write(self._pipe, f"{sign} {pid}\n".encode())

    def disown(self) -> None:
        """In a forked child, close the parent's pipe, or that would outlive the parent."""
        pipe, self._pipe, self._lock = self._pipe, None, threading.Lock()
        if pipe is not None:
            os.close(pipe)


_guardian = _Guardian()
os.register_at_fork(after_in_child=_guardian.disown)


def stand_by() -> None:
    """Have the guardian ready, so that a simulator is without it for only an instant."""
    _guardian.start()


@contextmanager
def guarded(pid: int) -> Iterator[None]:
    """While this is open, a session's leader and all that it starts die with this process."""
    _guardian.tell("+", pid)
    try:
        yield
    finally:
        _guardian.tell("-", pid)


def guard_offspring() -> Callable[[], None]:
    """Let all that this process starts from now on die with it. Returns the call that undoes it."""
    mark = f"HOPSPY_RUN_{os.urandom(8).hex()}"
    _guardian.tell("+", mark)  # first, so that the guardian itself is not marked
    os.environ[mark] = "1"

    def release() -> None:
        os.environ.pop(mark, None)
        _guardian.tell("-", mark)

    return release


if __name__ == "__main__":
    for each in sys.argv[1:]:
        end = partial(end_family, int(each)) if each.isdigit() else partial(end_marked, each)
        threading.Thread(target=end).start()
