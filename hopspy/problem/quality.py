"""How well each expression of a fit is met."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopspy.problem.curves import Curve, Curves
from hopspy.vectors import Array

_LEAST_PAIRS = 3  # of neighbours, for a correlation


class Quality(NamedTuple):
    """The figures of one expression, over all its cases or in one. Any may be NaN."""

    count: int  # type: ignore[assignment]
    rmse: float  # of the simulated less the measured values, if it has such sides
    reduced_chi_square: float
    autocorrelation: float
    is_fitted: bool
    value: float  # if it is a single number
    cases: dict[str, "Quality"]
    unit: str = ""  # of the RMS error


def autocorrelations(curves: Sequence[Curve], lags: Sequence[int]) -> Array:
    """The correlations of the residuals with those so many steps later, in the same curve."""
    curves = [each for each in curves if len(each.rows)]
    every = np.concatenate([each.residuals for each in curves] or [np.zeros(1)])
    every = (every - every.mean()) / (every.std() or math.nan)
    apart = max(lags) + 1
    times = np.cumsum(np.concatenate([np.append(apart, c.steps) for c in curves] or [np.zeros(1)]))
    found = []
    for lag in lags:
        later = np.searchsorted(times, times + lag).clip(max=len(times) - 1)
        products = (every * every[later])[times[later] == times + lag]
        is_told = len(products) >= _LEAST_PAIRS
        found.append(products.sum() / (len(products) + lag) if is_told else math.nan)
    return np.clip(found, -1, 1)


def quality_of(found: Curves, determined: int | None) -> dict[str, Quality]:
    """The quality of each expression, by its text. The fit has determined so many variables.

    Each fitted residual gives up an equal share of those degrees of freedom. With None, they
    are all that are not fixed.
    """
    fitted, space = sum(len(each.rows) for each in found.fitted), found.space
    determined = int((space.lower < space.upper).sum()) if determined is None else determined
    by_text = defaultdict(list)
    for each in found.curves:
        by_text[each.text].append(each)
    free_share = 1 - determined / max(fitted, 1)
    return {text: _quality(parts, free_share) for text, parts in by_text.items()}


def _quality(curves: Sequence[Curve], free_share: float) -> Quality:
    misses = np.concatenate([each.misses for each in curves])
    residuals, is_fitted = np.concatenate([c.residuals for c in curves]), curves[0].is_fitted
    count = len(residuals)
    freedom = count * (free_share if is_fitted else 1.0)
    return Quality(
        count,
        math.sqrt(misses @ misses / count) if count else math.nan,
        float(residuals @ residuals / freedom) if freedom > 0 else math.nan,
        float(autocorrelations(curves, [1])[0]),
        is_fitted,
        float(residuals[0]) if count == 1 else math.nan,
        {each.case: _quality([each], free_share) for each in curves} if len(curves) > 1 else {},
        curves[0].unit,
    )
