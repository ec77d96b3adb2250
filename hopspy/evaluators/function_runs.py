"""One run of a Python function, with one setting on one problem."""

import re
import resource
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from hopspy.evaluators.function import NamedFunction, call_with_seed
from hopspy.evaluators.launcher import megabytes
from hopspy.importing import import_object
from hopspy.problem.points import Array, Outcome
from hopspy.problem.responses import Response, outcome_of
from hopspy.problem.variables import Variable, named_values

Algorithm = Callable[[dict[str, Any], Any], Mapping[str, float] | None]
_OWN_PEAK = re.compile(rb"^VmHWM:\s*(\d+) kB", re.MULTILINE)


def _processor_seconds() -> float:
    """The processor time of all threads of this process, and of the children it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _peak_megabytes() -> float:
    """The peak memory of this process, or of its largest child if that is more.

    On Linux, getrusage would give at least the peak of the process that has started this one.
    """
    own = megabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    with suppress(OSError):
        if found := _OWN_PEAK.search(Path("/proc/self/status").read_bytes()):
            own = megabytes(int(found[1]))
    return max(own, megabytes(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss))


@dataclass(frozen=True)
class FunctionRun:
    """Calls `algorithm(parameters, problem)`, which returns the measures by name."""

    algorithm: Algorithm
    variables: Sequence[Variable]
    problems: Sequence[Any]
    measures: Sequence[Response]

    def __call__(self, x: Array, seed: int | None = None) -> Outcome:
        arguments = named_values(self.variables, x.tolist()), self.problems[int(x[-1])]
        wall, processor = time.perf_counter(), _processor_seconds()
        answer = call_with_seed(self.algorithm, seed, *arguments) or {}
        wall, processor = time.perf_counter() - wall, _processor_seconds() - processor
        if not isinstance(answer, Mapping):
            raise TypeError(f"the function must return its measures in a dict, not {answer!r:.80}")
        memory = _peak_megabytes()
        names = [each.name for each in self.measures if answer.get(each.name) is not None]
        found = {name: float(answer[name]) for name in names}
        outcome = outcome_of((wall, processor, memory, 0.0), self.measures, found)
        if outcome.crashed:  # for want of a measure
            given = ", ".join(map(repr, list(answer)[:10])) or "nothing"
            return outcome._replace(detail=f"the function returned {given}")
        return outcome


@dataclass(frozen=True, kw_only=True)
class NamedRun(NamedFunction):
    """The same for the "Function" of a deck, which is imported where it is called."""

    variables: Sequence[Variable]
    problems: Sequence[str]
    measures: Sequence[Response]

    @cached_property
    def _run(self) -> FunctionRun:
        return FunctionRun(import_object(self.name), self.variables, self.problems, self.measures)

    def __call__(self, x: Array, seed: int | None = None) -> Outcome:
        return self._run(x, seed)
