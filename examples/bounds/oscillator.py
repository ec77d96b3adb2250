"""An evaluator in Python. hopspy runs: python3 oscillator.py INPUT OUTPUT TAG TYPE"""

import math
import sys


def trace(amplitude: float, damping: float, frequency: float) -> list[float]:
    return [amplitude * math.exp(-damping * t) * math.cos(frequency * t) for t in range(8)]


MEASURED = trace(2.0, 0.3, 1.5)

# The input holds the type of request, the number of variables, and then the variables.
with open(sys.argv[1]) as file:
    x = [float(word) for word in file.read().split()[2:]]

misfit = math.dist(trace(*x), MEASURED) ** 2

# The output holds the number of objectives, and then the objective.
with open(sys.argv[2], "w") as file:
    file.write(f"1\n{misfit!r}\n")
