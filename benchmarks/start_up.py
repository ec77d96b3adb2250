"""A whole run of one evaluation on a small deck, against importing NumPy."""

import os
import subprocess
import sys
from contextlib import chdir
from tempfile import TemporaryDirectory

from measuring import VALLEY_IN_C, compile_c, interleaved, run_deck, verdict, write_deck

ROUNDS, TARGET = 21, 2.5


def import_numpy() -> None:
    subprocess.run([sys.executable, "-c", "import numpy"], check=True)


def main() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    compile_c(VALLEY_IN_C, "valley")
    write_deck(2, '"Executable Name" string "./valley"')
    numpy, ours = map(min, interleaved([import_numpy, lambda: run_deck(1)], ROUNDS))
    ratio = ours / numpy
    print(f"import numpy {1e3 * numpy:.0f} ms, hopspy {1e3 * ours:.0f} ms (minima of {ROUNDS})")
    print(f"ratio {ratio:.2f}, target at most {TARGET}: {verdict(ratio <= TARGET)}")


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        main()
