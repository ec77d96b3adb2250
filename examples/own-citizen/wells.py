"""A function with a local minimum near each of (+-1, +-1). The lowest is 0, at (1, -1)."""


def depth(x):
    return sum((v**2 - 1) ** 2 + 0.1 * (v - best) ** 2 for v, best in zip(x, (1, -1)))
