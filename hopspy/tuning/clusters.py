"""Chooses a few problems that stand for all."""

import numpy as np

from hopspy.problem.points import Array


def representatives(measures: Array, count: int) -> list[int]:
    """For each row, the row that stands for it: the most central one of its cluster.

    Ward's hierarchical clustering, on measures that are made to count alike, and by their orders
    of magnitude. Dang's thesis on OPAL (2012, appendix A) does this with a self-organizing map.
    """
    from scipy.cluster.hierarchy import cut_tree, linkage

    smallest = np.where(measures == 0, np.inf, np.abs(measures)).min(axis=0)
    sizes = np.sign(measures) * (np.logaddexp(0, _log(measures) - np.log(smallest)))
    spread = sizes.std(axis=0)
    features = sizes / np.where(spread > 1e-12, spread, 1.0)
    labels = cut_tree(linkage(features, "ward"), [count]).ravel()
    chosen = {}
    for label in set(labels.tolist()):
        members = np.flatnonzero(labels == label)
        distances = np.linalg.norm(features[members] - features[members].mean(axis=0), axis=1)
        chosen[label] = int(members[np.argmin(distances)])
    return [chosen[label] for label in labels.tolist()]


def _log(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.abs(values)))
