"""How much of a run 16 workers are busy, with 20 variables and evaluations of 200 ms +- 50%."""

import statistics
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import VALLEY_IN_C, compile_c, run_deck, verdict, write_deck

SIZE, WORKERS, EVALUATIONS, ROUNDS, TARGET = 20, 16, 800, 3, 0.9

# The evaluator logs how long it sleeps. Only that counts as busy, and not the cost of starting it.
SLEEPER_IN_C = r"""
#include <stdlib.h>
#include <unistd.h>
int main(int argc, char **argv) {
    srand48(atol(argv[3]));
    drand48();
    int microseconds = 100000 + 200000 * drand48();
    usleep(microseconds);
    FILE *log = fopen("slept.log", "a");
    fprintf(log, "%d\n", microseconds);
    return valley(argc, argv);
}
"""


def busy_share() -> float:
    log = Path("slept.log")
    log.unlink(missing_ok=True)
    seconds: float = run_deck(EVALUATIONS, "--workers", str(WORKERS))["seconds"]
    return sum(map(int, log.read_text().split())) / 1e6 / (WORKERS * seconds)


def main() -> None:
    compile_c(VALLEY_IN_C.replace("main", "valley") + SLEEPER_IN_C, "sleeper")
    write_deck(SIZE, '"Executable Name" string "./sleeper"')
    share = statistics.median(busy_share() for _ in range(ROUNDS))
    print(f"{WORKERS} workers, {EVALUATIONS} evaluations (median of {ROUNDS} runs)")
    print(f"busy {share:.1%}, target at least {TARGET:.0%}: {verdict(share >= TARGET)}")


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        main()
