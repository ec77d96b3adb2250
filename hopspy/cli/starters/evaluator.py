#!/usr/bin/env python3
"""Evaluates one point. hopspy runs: ./evaluator.py INPUT OUTPUT TAG REQUEST

Evaluations may run at once in one folder, so put TAG in the name of any scratch file.
"""

import sys

# The input file has one item to a line: the request, the number of variables, the variables.
with open(sys.argv[1]) as file:
    request, count, *variables = file.read().split()
width, length = map(float, variables)

# Put your simulation here.
height = 32 / (width * length)
area = width * length + 2 * height * (width + length)

# The output file has a count of 1 and the objective, or a message if the point has no value.
# With nonlinear constraints, go on with the count and values of the equalities, then of the
# inequalities, one to a line.
with open(sys.argv[2], "w") as file:
    if height > 20:
        print("too tall", file=file)
    else:
        print(1, area, sep="\n", file=file)
