"""The cost of one system-call evaluation, against a bare loop that makes the same call."""

import os
import statistics
from contextlib import chdir
from tempfile import TemporaryDirectory

from measuring import VALLEY_IN_C, compile_c, run_deck, seconds_of, verdict, write_deck

SIZE, EVALUATIONS, ROUNDS, TARGET = 10, 1000, 11, 1.4


def bare_loop() -> None:
    """Write the input, spawn the evaluator, read its output, delete both."""
    x, environment = [-1.2] * SIZE, dict(os.environb)
    for tag in range(EVALUATIONS):
        files = [f"input.{tag}_F", f"output.{tag}_F"]
        with open(files[0], "w") as file:
            file.write(f"F\n{SIZE}\n" + "".join(f"{value:.14e}\n" for value in x))
        os.waitpid(os.posix_spawn("./valley", ["./valley", *files, str(tag), "F"], environment), 0)
        with open(files[1]) as file:
            float(file.read().split()[1])
        for name in files:
            os.unlink(name)


def main() -> None:
    compile_c(VALLEY_IN_C, "valley")
    write_deck(SIZE, '"Executable Name" string "./valley"')
    # The run's own clock covers the search and the journal, and leaves out Python's start.
    pairs = [(seconds_of(bare_loop), run_deck(EVALUATIONS)["seconds"]) for _ in range(ROUNDS)]
    bare, ours = (1e6 * statistics.median(side) / EVALUATIONS for side in zip(*pairs))
    ratio = statistics.median(second / first for first, second in pairs)
    print(f"bare loop {bare:.0f} us, hopspy {ours:.0f} us an evaluation (medians of {ROUNDS})")
    print(f"ratio {ratio:.2f}, target at most {TARGET}: {verdict(ratio <= TARGET)}")


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        main()
