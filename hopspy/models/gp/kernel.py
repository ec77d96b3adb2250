"""The prior covariance of the Gaussian process, and the priors of its hyperparameters.

For inputs z and z' of d coordinates, and r the distance between z / lengths and z' / lengths,

    k(z, z') = 1 + a^2 matern(r) + b^2 (1 + z.z' / d)^2 + c^2 mean_i exp(-(z_i - z'_i)^2 / 2w^2):

a constant, a Matérn kernel of order 7/2, a quadratic trend, and an additive kernel, which stands
for a function of each variable alone. Rasmussen and Williams, "Gaussian processes for machine
learning" (2006), section 4.2. Only a *multimodal* process, that of the global search, has the last.

Sets of inputs have shape (m, d) and (k, d), and a kernel between them (m, k). The hyperparameters
are one vector of logarithms, in the order of their priors below. They are for values of deviation 1
at inputs of extent about 1.
"""

import math
from functools import cache

import numpy as np

from hopspy.vectors import Array

# Each logarithm's prior mean, prior deviation, and bounds. All were found by experiment.
_PRIORS = {
    "Matérn amplitude": (0.0, 2.5, -9.0, 7.0),  # a
    "trend amplitude": (-1.0, 3.0, -12.0, 6.0),  # b
    "noise": (-4.0, 5.0, -12.0, 2.0),  # the deviation of one run at the lowest input
    "noise growth": (-4.0, 4.0, -14.0, 1.0),  # what a unit rise above that input adds to it
    "seed share": (0.0, 3.0, -8.0, 12.0),  # a logit: of the noise's variance, what a seed fixes
    "seed length": (1.0, 2.0, -3.0, 7.0),  # over which a seed's effect changes
    "length": (0.5, 1.5, -4.0, 6.0),  # of each coordinate, in units of the root of d
}
# A multimodal function has a shorter length, and may be a funnel or a sum over its variables:
_MULTIMODAL_PRIORS = _PRIORS | {
    "Matérn amplitude": (0.0, 1.0, -9.0, 7.0),
    "trend amplitude": (0.0, 1.25, -12.0, 6.0),
    "noise": (-3.5, 1.25, -12.0, 2.0),
    "length": (-1.1, 1.0, -4.0, 6.0),  # one for all coordinates
    "additive amplitude": (-0.6, 1.25, -9.0, 7.0),  # c
    "additive length": (-1.9, 1.0, -5.0, 2.0),  # w
}
ROUNDNESS = 2.0  # its trend has this times |z|^2 |z'|^2 / d too: equal curvatures are the likeliest
MATERN, TREND, NOISE, GROWTH, SEED_SHARE, SEED_LENGTH, LENGTHS = range(7)


@cache
def priors(size: int, is_multimodal: bool) -> Array:
    """The hyperparameters' means, deviations, lower and upper bounds, as four rows."""
    table = np.array(list((_MULTIMODAL_PRIORS if is_multimodal else _PRIORS).values()))
    table[LENGTHS] += math.log(size) / 2 * np.array([1, 0, 1, 1])
    return (table if is_multimodal else np.vstack([table, *[table[LENGTHS]] * (size - 1)])).T


def squared_distances(first: Array, second: Array) -> Array:
    """The squared distance between each pair of rows."""
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.asarray(np.maximum(squares, 0.0))


def matern(first: Array, second: Array, with_slope: bool = False) -> tuple[Array, Array]:
    """The Matérn kernel between inputs divided by the lengths; and on request -(dk/dr) / r."""
    s = math.sqrt(7) * np.sqrt(squared_distances(first, second))
    decay = np.exp(-s)
    slope = (7 / 15) * (3 + s * (3 + s)) * decay if with_slope else decay
    return (1 + s * (1 + s * (0.4 + s / 15))) * decay, slope


def trend(first: Array, second: Array, is_multimodal: bool) -> Array:
    """The kernel of a quadratic with random coefficients."""
    values = (1 + first @ second.T / first.shape[1]) ** 2
    if is_multimodal:
        values += ROUNDNESS * np.outer((first**2).mean(axis=1), (second**2).sum(axis=1))
    return np.asarray(values)


def additive(first: Array, second: Array, with_slope: bool = False) -> tuple[Array, Array]:
    """The additive kernel between inputs divided by w; and on request its derivative by log w."""
    rows, columns = (np.ascontiguousarray(each.T, np.float32) for each in (first, second))
    exponents = rows[:, :, None] - columns[:, None, :]  # (d, m, k); single precision is faster
    exponents *= -0.5 * exponents
    terms = np.exp(np.maximum(exponents, -30, out=exponents))  # an underflow would be slow
    values = terms.sum(axis=0).astype(float) / len(rows)
    return values, (terms * exponents).sum(axis=0) * (-2 / len(rows)) if with_slope else values
