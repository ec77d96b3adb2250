"""Tells whether the failed runs of a random simulation depend on the point, or come by chance."""

import math

import numpy as np
from scipy.special import chdtrc

from hopspy.citizens.noisy.sites import Sites
from hopspy.vectors import Array

_LEVEL = 0.005  # of the test; it is low as the test is made again in each iteration
_SAFEST = 1 / 3  # the share of the runs that tell how seldom a run can fail


def avoidable_above(sites: Sites, inputs: Array, distances: Array) -> float | None:
    """The share of runs that fail even where that is rarest; None if they fail alike everywhere.

    Failures are regressed on the ranks of the m `inputs` (m, d) and of their `distances` from the
    centre. N R^2 is then chi-squared, if chance alone decides: the score test of a logistic model.
    """
    failures, tries = sites.tries - sites.counts, sites.tries
    if not 0 < (share := failures.sum() / tries.sum()) < 1:
        return None
    ranks = np.transpose([_ranks(each) for each in (*inputs.T, distances)])
    ranks, roots = ranks - np.average(ranks, axis=0, weights=tries), np.sqrt(tries)
    excesses = (failures / tries - share) * roots
    slopes, _, freedom, _ = np.linalg.lstsq(ranks * roots[:, None], excesses, rcond=None)
    risks = ranks @ slopes
    score = (tries * risks**2).sum() / (share * (1 - share))
    if not freedom or chdtrc(freedom, score) > _LEVEL:
        return None
    order = np.argsort(risks, kind="stable")
    safest = order[: 1 + np.searchsorted(np.cumsum(tries[order]), _SAFEST * tries.sum())]
    least = float(failures[safest].sum() / tries[safest].sum())
    return least + math.sqrt(least * (1 - least) / tries[safest].sum())


def _ranks(values: Array) -> Array:
    ordered = np.sort(values)
    return np.asarray(np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right"))
