"""Time and memory per evaluation of a Python function of 10 variables, in short and long runs.

The time is processor time, and includes the function's. The memory is the growth of the peak
resident size. Each run has a process of its own.
"""

import math
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from measuring import verdict

import hopspy

SIZE, SHORT, LONG = 10, 20_000, 200_000
MOST_MICROSECONDS, MOST_BYTES, MOST_GROWTH = 100, 1000, 1.5


def valley(x: Any) -> float:
    """Rosenbrock's function with steeper walls: the steps are tiny, and the points crowd."""
    y = x.tolist()
    return float(sum(1e4 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in zip(y, y[1:])))  # noqa: RUF007


def trough(x: Any) -> float:
    """Falls for ever along the diagonal, so no cache tolerance below the step ends the search."""
    y = x.tolist()
    return math.dist(y[1:], y[:-1]) ** 2 / 4 - math.fsum(y)


CASES = [
    (valley, 0.0),
    (valley, 2 * sys.float_info.epsilon),  # the default
    (valley, 1e-8),
    (trough, 2 * sys.float_info.epsilon),
    (trough, 1e-4),
    (trough, 1e-2),
    (trough, 0.4),
]


def peak_bytes() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(fun: Callable[[Any], float], tolerance: float, count: int) -> tuple[float, float]:
    """The microseconds and the bytes that one evaluation costs."""
    options = {"Cache Comparison Tolerance": tolerance}
    arguments: dict[str, Any] = {"method": "gss", "step_tolerance": 1e-12, "options": options}
    hopspy.minimize(fun, [-1.2] * SIZE, max_evaluations=100, **arguments)  # for the imports
    memory, began = peak_bytes(), time.process_time()
    result = hopspy.minimize(fun, [-1.2] * SIZE, max_evaluations=count, **arguments)
    assert result.nfev == count, "the search ended early"
    return 1e6 * (time.process_time() - began) / count, (peak_bytes() - memory) / count


def main(rounds: int) -> None:
    print(f"function  tolerance  us at {SHORT}, {LONG}  growth  bytes at {SHORT}, {LONG}")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for fun, tolerance in CASES:
            runs = [pool.submit(measure, fun, tolerance, n) for n in [SHORT, LONG] * rounds]
            (short, few), (long, many) = (min(run.result() for run in runs[i::2]) for i in (0, 1))
            holds = max(short, long) <= MOST_MICROSECONDS and max(few, many) <= MOST_BYTES
            print(
                f"{fun.__name__:8}  {tolerance:9.1e}  {short:11.0f} {long:7.0f}  "
                f"{long / short:6.2f}  {few:14.0f} {many:7.0f}  "
                f"{verdict(holds and long / short <= MOST_GROWTH)}",
                flush=True,
            )
    print(f"targets: at most {MOST_MICROSECONDS} us, growth {MOST_GROWTH}, {MOST_BYTES} bytes")


if __name__ == "__main__":
    main(rounds=int(sys.argv[1]) if sys.argv[1:] else 3)
