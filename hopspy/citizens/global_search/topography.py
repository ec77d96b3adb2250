"""The sample points from which MLSL starts local searches.

For m points in a unit cube of d dimensions, `places` is (m, d), and `ranks` (m,) orders their
values from 0, the best. Results are indices into them.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from hopspy.vectors import Array

_LEAF_SIZE = 64  # with more than a few variables, a query must visit most of the leaves nearby


def critical_distance(samples: int, dimension: int, measure: float, sigma: float) -> float:
    """The radius of a ball that is expected to hold sigma * log(samples) of the samples.

    Rinnooy Kan and Timmer, "Stochastic global optimization methods, part II: multi level methods",
    Math. Program. 39 (1987).
    """
    volume = measure * sigma * math.log(max(samples, 2)) / samples
    return math.exp((math.lgamma(1 + dimension / 2) + math.log(volume)) / dimension) / math.sqrt(
        math.pi
    )


def graph_minima(
    places: Array, ranks: Array, neighbours: int, radius: float
) -> tuple[Array, Array]:
    """The points better than their nearest neighbours, and those of them best within `radius`.

    A k-d tree makes the cost m log m.
    """
    order = KDTree(places).indices  # neighbours then lie together in memory, and in the cache
    places, ranks = places[order], ranks[order]
    tree = KDTree(places, _LEAF_SIZE)
    count = min(neighbours + 1, len(places))
    candidates = np.arange(len(places))
    # Most points have a better one among their very nearest, and need no wider search.
    for wanted in sorted({min(4, count), count}):
        nearest = np.reshape(tree.query(places[candidates], wanted)[1], (len(candidates), wanted))
        candidates = candidates[ranks[nearest].min(axis=1) >= ranks[candidates]]
    balls = tree.query_ball_point(places[candidates], radius)
    alone = [ranks[ball].min() >= ranks[index] for index, ball in zip(candidates, balls)]
    minima = order[candidates]
    return np.sort(minima), np.sort(minima[np.array(alone, dtype=bool)])
