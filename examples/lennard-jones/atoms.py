"""The Lennard-Jones energy of five atoms, in reduced units."""

from itertools import combinations
from math import dist


def energy(x):
    """Atom 1 is at the origin, atom 2 on the x axis and atom 3 in the xy plane.

    That leaves 9 coordinates, and no way to shift or turn the cluster as a whole.
    """
    atoms = [(0, 0, 0), (x[0], 0, 0), (x[1], x[2], 0), x[3:6], x[6:9]]
    distances = [max(dist(a, b), 1e-3) for a, b in combinations(atoms, 2)]  # two may coincide
    return sum(4 * (r**-12 - r**-6) for r in distances)
