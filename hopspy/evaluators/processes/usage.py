"""The built-in responses: the time and the memory that one run has used."""

import re
import resource
import sys
import time
from contextlib import suppress
from pathlib import Path

from hopspy.evaluators.processes import launcher
from hopspy.problem.responses import BUILT_IN_NAMES

Usage = dict[str, float]

_OWN_PEAK = re.compile(rb"^VmHWM:\s*(\d+) kB", re.MULTILINE)


def launched(words: list[str], usage_file: Path, output: Path | None = None) -> list[str]:
    """A command that runs a program and measures it. `output` gets both of its streams."""
    files = str(usage_file), str(output or "")
    return [sys.executable, "-I", "-S", launcher.__file__, *files, *words]


def read_usage(usage_file: Path) -> Usage:
    """What the launcher has measured; nothing if it was killed itself."""
    with suppress(OSError):
        return dict(zip(BUILT_IN_NAMES, map(float, usage_file.read_bytes().split())))
    return {}


class Stopwatch:
    """Measures a call in this process, from the moment that it is made."""

    def __init__(self) -> None:
        self._wall, self._processor = time.perf_counter(), _processor_seconds()

    def usage(self) -> Usage:
        """What has been used so far."""
        seconds = time.perf_counter() - self._wall, _processor_seconds() - self._processor
        return dict(zip(BUILT_IN_NAMES, (*seconds, _peak_megabytes(), 0.0)))


def _processor_seconds() -> float:
    """The processor time of all threads of this process, and of the children it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _peak_megabytes() -> float:
    """The peak memory of this process, or of its largest child if that is more.

    On Linux, getrusage would give at least the peak of the process that has started this one.
    """
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    with suppress(OSError):
        if found := _OWN_PEAK.search(Path("/proc/self/status").read_bytes()):
            own = int(found[1])
    return launcher.megabytes(max(own, children))
