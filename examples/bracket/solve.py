#!/usr/bin/env python3
"""Step 2: bends the elements of a mesh under a load at the tip, and writes out/results.txt."""

import os
import sys

LOAD = 2000  # N

arm = deflection = stress = 0.0
with open(sys.argv[1]) as mesh:
    for line in reversed(mesh.readlines()):  # from the tip to the root
        length, depth, thickness, modulus = map(float, line.split())
        inertia = thickness * depth**3 / 12
        deflection += LOAD * ((arm + length) ** 3 - arm**3) / (3 * modulus * inertia)
        arm += length
        stress = max(stress, LOAD * arm * depth / 2 / inertia)

os.makedirs("out", exist_ok=True)
with open("out/results.txt", "w") as results:
    print(f"largest stress {stress} MPa\ntip deflection {deflection} mm", file=results)
