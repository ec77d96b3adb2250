"""The cost of a cylindrical pressure vessel with hemispherical heads. Lengths are in inches."""

from math import pi

PLATE = 1 / 16  # steel plate is sold in multiples of this thickness
VOLUME = 1_296_000  # 750 cubic feet


def design(x):
    """Returns the cost, the equalities (none), and the inequalities, which must be at least 0."""
    shell, head, radius, length = x[0] * PLATE, x[1] * PLATE, x[2], x[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    welding = 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = pi * radius**2 * length + 4 / 3 * pi * radius**3
    return material + welding, [], [volume / VOLUME - 1]
