"""The error of a forward difference. There is only one problem, so its name is not used."""

import sys
from math import cos, pi, sin

parameter_file, _, measure_file = sys.argv[1:]
with open(parameter_file) as file:
    h = float(dict(line.split() for line in file)["h"])

x = pi / 4
with open(measure_file, "w") as file:
    print("ERROR", abs((sin(x + h) - sin(x)) / h - cos(x)), file=file)
