"""What the benchmarks share: timing two things fairly, small decks, and a verdict."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

HOPSPY = str(Path(sys.executable).with_name("hopspy"))


def seconds_of(action: Callable[[], object]) -> float:
    """The wall time of one call."""
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def interleaved(actions: list[Callable[[], object]], rounds: int) -> list[list[float]]:
    """Each action's times. They take turns, so that a busy spell slows all of them."""
    times = [[seconds_of(action) for action in actions] for _ in range(rounds)]
    return [list(column) for column in zip(*times)]


def compile_c(source: str, name: str) -> None:
    """Build a program in the current folder."""
    Path(f"{name}.c").write_text(source)
    subprocess.run(["cc", "-O2", "-o", name, f"{name}.c"], check=True)


def write_deck(size: int, evaluator: str, bound: float = 2.0) -> None:
    """Write deck.txt: GSS on a box, with these lines under "Evaluator"."""
    Path("deck.txt").write_text(f"""@ "Problem Definition"
"Number Unknowns" int {size}
"Lower Bounds" vector {size} {f"{-bound} " * size}
"Upper Bounds" vector {size} {f"{bound} " * size}
"Initial X" vector {size} {"-1.2 " * size}
@ "Evaluator"
{evaluator}
@ "Mediator"
"Citizen Count" int 1
@ "Citizen 1"
"Type" string "GSS"
"Step Tolerance" double 1e-12
""")


def run_deck(evaluations: int, *options: str) -> dict[str, Any]:
    """Run deck.txt through the command line for exactly this many evaluations."""
    budget = ["--max-evaluations", str(evaluations), "--json", "result.json"]
    subprocess.run([HOPSPY, "deck.txt", *budget, *options], check=True, stdout=subprocess.DEVNULL)
    result: dict[str, Any] = json.loads(Path("result.json").read_text())
    assert result["evaluations"] == evaluations, "the search ended early"
    return result


def verdict(holds: bool) -> str:
    """One word for the end of a line."""
    return "met" if holds else "MISSED"


# Rosenbrock's function, on which a pattern search goes on for as long as it is allowed to.
VALLEY_IN_C = r"""
#include <stdio.h>
int main(int argc, char **argv) {
    FILE *in = fopen(argv[1], "r"), *out = fopen(argv[2], "w");
    int n;
    double x, y, f = 0;
    if (fscanf(in, "%*s %d %lf", &n, &x) != 2) return 1;
    for (; fscanf(in, "%lf", &y) == 1; x = y)
        f += 100 * (y - x * x) * (y - x * x) + (1 - x) * (1 - x);
    fprintf(out, "1\n%.17g\n", f);
    return 0;
}
"""
