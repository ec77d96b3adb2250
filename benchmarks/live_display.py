"""What the live display adds to an evaluation: runs on real terminals, with and without --quiet.

The evaluators do next to nothing, so these are the worst cases. The two runs share one core at the
same time, so that a busy spell slows both, and their processor times are compared, the evaluators'
included. That overstates the cost, as frames come by the clock. Python's start is left out, but
importing rich is not.
"""

import json
import os
import pty
import select
import statistics
import termios
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import HOPSPY, VALLEY_IN_C, compile_c, verdict, write_deck

SIZE, ROUNDS, TARGET = 10, 5, 1.05
VALLEY_IN_PYTHON = "def f(x): return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()"
CASES = {
    "a C program": ('"Executable Name" string "../valley"', 3000),
    "a Python function": ('"Evaluator Type" string "Python"\n"Function" string "model:f"', 50000),
}
MODES = {"quiet": ["--quiet"], "live": []}  # each has a folder of its name


def start(mode: str, evaluations: int) -> tuple[int, int]:
    """Run the deck in the foreground of a new terminal; return the process and the terminal."""
    options = ["--max-evaluations", str(evaluations), "--json", "result.json", *MODES[mode]]
    pid, terminal = pty.fork()
    if pid == 0:
        os.chdir(mode)
        termios.tcsetwinsize(0, (24, 100))
        os.execve(HOPSPY, [HOPSPY, "../deck.txt", *options], {**os.environ, "TERM": "xterm"})
    return pid, terminal


def read_to_the_end(terminals: list[int]) -> list[bytes]:
    shown, still_open = dict.fromkeys(terminals, b""), set(terminals)
    while still_open:
        for terminal in select.select(still_open, [], [])[0]:
            try:
                shown[terminal] += os.read(terminal, 65536)
            except OSError:  # which is how a terminal says that the program has ended
                still_open.remove(terminal)
    return list(shown.values())


def processor_seconds(evaluations: int) -> list[float]:
    """Of a quiet run and a live one."""
    pids, terminals = zip(*(start(mode, evaluations) for mode in MODES))
    seconds = []
    for mode, pid, terminal, shown in zip(MODES, pids, terminals, read_to_the_end([*terminals])):
        _, status, usage = os.wait4(pid, 0)
        os.close(terminal)
        assert status == 0, shown
        assert evaluations == 1 or (b"1 busy" in shown) == (mode == "live"), "no panel was seen"
        result = json.loads(Path(mode, "result.json").read_text())
        assert result["evaluations"] == evaluations, "the search ended early"
        seconds.append(usage.ru_utime + usage.ru_stime)
    return seconds


def compare(name: str, evaluations: int) -> None:
    start_up = min(processor_seconds(1))
    pairs = [[s - start_up for s in processor_seconds(evaluations)] for _ in range(ROUNDS)]
    quiet, live = (1e6 * statistics.median(side) / evaluations for side in zip(*pairs))
    ratios = sorted(second / first for first, second in pairs)
    ratio = statistics.median(ratios)
    print(f"{name}: quiet {quiet:.0f} us, live {live:.0f} us an evaluation (medians of {ROUNDS})")
    print(
        f"ratio {ratio:.3f} (from {ratios[0]:.3f} to {ratios[-1]:.3f}), "
        f"target at most {TARGET}: {verdict(ratio <= TARGET)}",
        flush=True,
    )


def main() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    compile_c(VALLEY_IN_C, "valley")
    for mode in MODES:
        os.mkdir(mode)
        Path(mode, "model.py").write_text(VALLEY_IN_PYTHON)
    for name, (evaluator, evaluations) in CASES.items():
        write_deck(SIZE, evaluator)
        compare(name, evaluations)


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        main()
