"""The memory that each method takes at its limit on variables, in an address space of 4 GB.

Each runs a deck for 3n evaluations, or for `SECONDS`. Give methods' names to run only those.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import HOPSPY, verdict

from hopspy.citizens.registry import METHODS, find_method
from hopspy.space.checks import MOST_CONSTRAINED_VARIABLES

ADDRESS_SPACE, SECONDS = 4 * 10**9, 90
NAMES = [*(method.type_name for method in METHODS), "scipy:COBYQA", "scipy:SLSQP"]
WITH_ROWS = ("GSS", "Auto")
FUNCTION = """import numpy as np

def cost(x):
    return float(((x - np.linspace(-1, 1, len(x))) ** 2).sum())
"""


def deck(method: str, size: int, has_row: bool) -> str:
    """A bowl in a box, perhaps with a linear equality."""
    row = f'"Equality Matrix" matrix 1 {size}\n{"1 " * size}\n"Equality Bounds" vector 1 {2 * size}'
    types = f'"Variable Types" charvec {size} {"O " * size}' if method == "GSS-MIP" else ""
    return f"""@ "Problem Definition"
"Number Unknowns" int {size}
"Lower Bounds" vector {size} {"-5 " * size}
"Upper Bounds" vector {size} {"5 " * size}
"Initial X" vector {size} {"2 " * size}
{types}
@ "Linear Constraints"
{row if has_row else ""}
@ "Evaluator"
"Evaluator Type" string "Python"
"Function" string "bowl:cost"
@ "Mediator"
"Citizen Count" int 1
"Display" int 1
@ "Citizen 1"
"Type" string "{method}"
"""


def measure(method: str, size: int, has_row: bool) -> None:
    """Print the peak of one run."""
    Path("deck.txt").write_text(deck(method, size, has_row))
    limits = ["--max-evaluations", str(3 * size), "--max-time", str(SECONDS)]
    run = subprocess.Popen(
        [HOPSPY, "deck.txt", "--no-journal", "--json", "result.json", *limits],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE,) * 2),
    )
    _, status, usage = os.wait4(run.pid, 0)
    count = 0 if status else json.loads(Path("result.json").read_text())["evaluations"]
    problem = f"{size:,} variables{' and an equality' * has_row}"
    peak = f"{usage.ru_maxrss / 1e6:.1f} GB after {count} evaluations"
    print(f"{method}, {problem}: {peak}; target 4 GB: {verdict(not status)}", flush=True)


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    Path("bowl.py").write_text(FUNCTION)
    for name in sys.argv[1:] or NAMES:
        measure(name, find_method(name).abilities.most_variables, has_row=False)
        if name in WITH_ROWS:
            measure(name, MOST_CONSTRAINED_VARIABLES, has_row=True)
