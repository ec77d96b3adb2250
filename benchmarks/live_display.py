"""What the live display adds to an evaluation: runs on a real terminal, with and without --quiet.

The evaluators do next to nothing, so these are the worst cases. The run's own clock is read, which
includes importing rich and leaves out Python's start.
"""

import json
import os
import pty
import statistics
import termios
from contextlib import chdir, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import HOPSPY, VALLEY_IN_C, compile_c, verdict, write_deck

SIZE, ROUNDS, TARGET = 10, 11, 1.05
VALLEY_IN_PYTHON = "def f(x): return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()"
CASES = {
    "a C program": ('"Executable Name" string "./valley"', 4000),
    "a Python function": ('"Evaluator Type" string "Python"\n"Function" string "model:f"', 50000),
}


def seconds_on_a_terminal(evaluations: int, *options: str) -> float:
    """Run deck.txt in the foreground of a terminal of its own."""
    budget = ["--max-evaluations", str(evaluations), "--json", "result.json"]
    pid, terminal = pty.fork()
    if pid == 0:
        termios.tcsetwinsize(0, (24, 100))
        os.execve(HOPSPY, [HOPSPY, "deck.txt", *budget, *options], {**os.environ, "TERM": "xterm"})
    shown = b""
    with suppress(OSError):  # which is how a terminal says that the program has ended
        while chunk := os.read(terminal, 65536):
            shown += chunk
    os.close(terminal)
    assert os.waitpid(pid, 0)[1] == 0, shown
    assert (b"1 busy" in shown) == ("--quiet" not in options), "the run was too short to show"
    result = json.loads(Path("result.json").read_text())
    assert result["evaluations"] == evaluations, "the search ended early"
    return float(result["seconds"])


def compare(name: str, evaluations: int) -> None:
    pairs = [
        (seconds_on_a_terminal(evaluations, "--quiet"), seconds_on_a_terminal(evaluations))
        for _ in range(ROUNDS)
    ]
    quiet, live = (1e6 * statistics.median(side) / evaluations for side in zip(*pairs))
    low, ratio, high = statistics.quantiles(second / first for first, second in pairs)
    print(f"{name}: quiet {quiet:.0f} us, live {live:.0f} us an evaluation (medians of {ROUNDS})")
    print(
        f"ratio {ratio:.3f} (quartiles {low:.3f} and {high:.3f}), "
        f"target at most {TARGET}: {verdict(ratio <= TARGET)}",
        flush=True,
    )


def main() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    compile_c(VALLEY_IN_C, "valley")
    Path("model.py").write_text(VALLEY_IN_PYTHON)
    for name, (evaluator, evaluations) in CASES.items():
        write_deck(SIZE, evaluator)
        compare(name, evaluations)


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        main()
