"""Performance profiles of the defaults against the tuned setting.

Dolan and Moré, "Benchmarking optimization software with performance profiles", Mathematical
Programming 91 (2002).
"""

import numpy as np

from hopspy.numerals import plural
from hopspy.report import markup, scales
from hopspy.report.plots import Plot
from hopspy.report.tuning import RecordedComparison
from hopspy.vectors import Array

_LINEAR_UP_TO = 10


def ratios(pairs: Array, maximize: bool) -> Array:
    """For each problem, by what factor each of the two is worse than the better one.

    That is 1 + shortfall / least size, which is the usual ratio for positive values and has a
    meaning for the others too. It is infinite for a failure, or if the factor is one from zero.
    """
    costs = np.where(np.isnan(pairs), np.inf, -pairs if maximize else pairs)
    best, least = costs.min(axis=1, keepdims=True), np.abs(costs).min(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        factors = np.where(costs == best, 1.0, 1 + (costs - best) / least)
    return np.where(np.isfinite(costs), factors, np.inf)


def profile(comparison: RecordedComparison, maximize: bool) -> str:
    """The chart of the share of problems where each setting is within a factor of the better."""
    if not any(comparison.solved):
        return ""
    factors = ratios(np.array(list(comparison.by_problem.values())), maximize)
    worst = min(max(factors[np.isfinite(factors)].max(initial=1.0), 1.01), 1e250)
    is_linear = worst <= _LINEAR_UP_TO
    ends = np.array([1.0, 1 + 1.1 * (worst - 1) if is_linear else worst**1.1])
    across = scales.linear(ends) if is_linear else scales.logarithmic(ends)
    plot = Plot(across, scales.linear(np.array([0.0, 100.0])))
    for style, own in zip(("default", "tuned"), factors.T):
        x = np.unique(np.append(own[own < ends[1]], ends))
        plot.steps(style, x, 100 * np.searchsorted(np.sort(own), x, side="right") / len(own))
    return plot.figure(
        f"Percent of {plural(len(factors), f'{comparison.purpose} problem')}",
        "within this factor of the better setting",
        markup.legend({"tuned": "tuned", "default": "default"}),
    )
