#!/usr/bin/env python3
"""Step 1: cuts the beam of a .geo file into elements, writes beam.mesh and prints the mass."""

import sys

ELEMENTS = 40


def read(path):
    with open(path) as file:
        return dict(map(str.split, file))


beam = read(sys.argv[1])
material = read(beam.pop("material") + ".mat")
length, root, tip, thickness = (float(beam[n]) for n in ("length", "root", "tip", "thickness"))

with open("beam.mesh", "w") as mesh:
    for element in range(ELEMENTS):
        depth = root + (tip - root) * (element + 0.5) / ELEMENTS
        print(length / ELEMENTS, depth, thickness, material["modulus"], file=mesh)
print("mass =", float(material["density"]) * length * thickness * (root + tip) / 2)
