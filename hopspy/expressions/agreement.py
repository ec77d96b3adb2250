"""Measures of how well a simulated series s agrees with a measured one m, over their common rows.

rmse = sqrt(mean((s - m)^2)), and bias = mean(s - m); both are in the data's unit.
nse = 1 - sum((s - m)^2) / sum((m - mean(m))^2): Nash and Sutcliffe, J. Hydrol. 10 (1970).
kge = 1 - sqrt((r - 1)^2 + (std(s) / std(m) - 1)^2 + (mean(s) / mean(m) - 1)^2), where r is their
correlation: Gupta, Kling, Yilmaz and Martinez, J. Hydrol. 377 (2009).
"""

from collections.abc import Callable

import numpy as np

from hopspy.vectors import Array


def rmse(simulated: Array, measured: Array) -> float:
    """The root of the mean square of the differences."""
    return float(np.sqrt(np.mean((simulated - measured) ** 2)))


def bias(simulated: Array, measured: Array) -> float:
    """The mean difference, which is positive if the simulation is too high."""
    return float(np.mean(simulated - measured))


def nse(simulated: Array, measured: Array) -> float:
    """The Nash-Sutcliffe efficiency: 1 for a perfect match, and 0 for the measured mean's."""
    return float(1 - np.mean((simulated - measured) ** 2) / np.var(measured))


def kge(simulated: Array, measured: Array) -> float:
    """The Kling-Gupta efficiency: 1 for a perfect match. A constant has the correlation 0."""
    spreads = np.std(simulated), np.std(measured)
    covariance = np.mean((simulated - simulated.mean()) * (measured - measured.mean()))
    correlation = covariance / (spreads[0] * spreads[1]) if np.ptp(simulated) else 0.0
    ratios = np.array([correlation, spreads[0] / spreads[1], simulated.mean() / measured.mean()])
    return float(1 - np.linalg.norm(ratios - 1))


MEASURES: dict[str, Callable[[Array, Array], float]] = {
    each.__name__: each for each in (bias, kge, nse, rmse)
}
