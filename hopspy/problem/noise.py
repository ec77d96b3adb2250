"""Every estimate of the noise in a simulation's outputs, and every test of whether it matters.

Noise is what a low polynomial leaves unexplained among close points, beyond rounding.
`noise_in` measures it, on whatever points a caller has: a line of four, the steps of a fit's
differences, or those that a run has left behind (`looks_noisy`). A quadratic model has fewer points
than terms, and so estimates it by likelihood instead (models/quadratic/interpolation.py).

With m points, n variables and k outputs: `steps` (m, n) lead from the best point, in units of the
variables' sizes; `f` (m,) has one output's values; `rises` (m, k) are changes from a centre.
"""

import math
from collections.abc import Sequence

import numpy as np

from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array

# The constants. All but the first four were found by experiment.
FULL_DIGITS = 10  # so many printed digits are as good as all
ROUNDING_OF_F = 1e-13  # relative; the error that arithmetic alone may leave in f
_SIGMA_OF_A_DIGIT = 0.3  # rounding to a unit has the standard deviation 1 / sqrt(12)
_PRINT_ERRORS = 2.0  # last digits: one in f itself, and one through an active constraint
_EXACT = 1e-10  # of a search's total gain; noise below this is rounding error
_SIGNAL_TO_NOISE = 10.0  # a change of fewer standard deviations shows little
# For `looks_noisy`:
_GROUP = 10  # points whose values are compared
_FARTHER = 8.0  # how many times wider the second group is
_FLAT = 0.4  # the share of the wider group's scatter that noise leaves in the narrower one
_NEGLIGIBLE = 1e-4  # of the range of the values; rounding and solver tolerances are below it
_EXPLAINED = 0.06  # a scatter is a smooth function's if a polynomial leaves only this share of it
_MOST_CURVED = 8  # variables for which that polynomial is a quadratic, and not a plane
_LUCKY = 0.1  # of a constraint's margin or tolerance; a scatter below that has not made it hold
_MOST_PAIRED, _MOST_COMPARED = (
    300,
    20_000,
)  # points, and their coordinates in all; to bound the cost
_NEAR = 0.2  # of the variables' sizes; farther points may differ as much in a rugged function


def noise_in(steps: Array, values: Array, degree: int = 1, *, through_0: bool = False) -> Array:
    """Each output's standard deviation round a least-squares polynomial of degree 1 or 2.

    That is sqrt(sum of squared misfits / (m - rank)), of shape () or (k,) as `values` is (m,) or
    (m, k). After Moré and Wild, "Estimating computational noise", SIAM J. Sci. Comput. 33 (2011).
    """
    steps = np.reshape(steps, (len(values), -1))
    left, right = np.triu_indices(steps.shape[1] * (degree - 1))
    constant = np.ones((len(steps), 0 if through_0 else 1))
    terms = np.hstack([constant, steps, steps[:, left] * steps[:, right]])
    weights, _, rank, _ = np.linalg.lstsq(terms, values, rcond=None)
    misfits = values - terms @ weights
    return np.asarray(np.linalg.norm(misfits, axis=0) / math.sqrt(len(terms) - rank))


def digits_of(value: float) -> int:
    """The significant digits of a number, up to just over `FULL_DIGITS`."""
    mantissa = f"{abs(value):.{FULL_DIGITS}e}".partition("e")[0]
    return len(mantissa.rstrip("0")) - 1 if math.isfinite(value) else 0


def rounding_noise(sizes: Array, digits: int) -> Array:
    """The standard deviation that printing with so many digits leaves in values of these sizes."""
    if digits >= FULL_DIGITS:
        return np.asarray(ROUNDING_OF_F * sizes)
    return np.asarray(_SIGMA_OF_A_DIGIT * 10 ** (np.floor(np.log10(sizes + 1e-300)) + 1 - digits))


def last_digits(print_error: float, f: float) -> float:
    """A change in f that may be due only to the few digits with which values are printed."""
    return _PRINT_ERRORS * print_error * abs(f)


def noise_of_fit(deviation: float, last_digit: float) -> float:
    """The standard deviation of f round a model: the fit's own, or that of rounding if larger."""
    return max(deviation, _SIGMA_OF_A_DIGIT * last_digit)


def exceeds_rounding(noise: float, f: float) -> bool:
    """Whether a standard deviation is more than floating-point arithmetic leaves in a value f."""
    return noise > ROUNDING_OF_F * abs(f)


def hides_change(noise: float, change: float) -> bool:
    """Whether noise makes a change of this size in f hard to see."""
    return change < _SIGNAL_TO_NOISE * noise


def hinders_search(noise: float, total_gain: float, printing: float) -> bool:
    """Whether noise counts beside a search's total gain, and is more than printing leaves in f."""
    return noise > max(_EXACT * total_gain, printing)


def looks_noisy(problem: Problem, points: Sequence[Point], best: Point) -> bool:
    """Whether the values of close points differ as much as those of points much farther apart.

    A deterministic function's values differ less at closer points, even on each side of a jump.
    The values are f, and those of each constraint that the best point may keep only by luck.
    """
    valued = [point for point in points if point.f < math.inf]
    if len(valued) < 3 * _GROUP:
        return False
    x, f = np.array([point.x for point in valued]), np.array([point.f for point in valued])
    with np.errstate(all="ignore"):
        lengths = np.where(problem.space.sizes.is_log, np.abs(best.x), problem.space.sizes.lengths)
        lengths[list(problem.space.integers)] = 1.0  # so that other whole numbers are never near
        steps = (x - best.x) / lengths
        latest = slice(-min(_MOST_PAIRED, _MOST_COMPARED // problem.size), None)
        least = max(_NEGLIGIBLE * (np.sort(f)[-1 - len(f) // 20] - best.f), 1e-11 * abs(best.f))
        scatter = _round_the_best(steps, f, least) or _in_pairs(steps[latest], f[latest], least)
        return _is_unexplained(scatter, steps, f) or _has_a_lucky_limit(
            problem, steps, valued, best
        )


def _has_a_lucky_limit(
    problem: Problem, steps: Array, points: Sequence[Point], best: Point
) -> bool:
    """Whether an inequality looks noisy, and the best point keeps it by no more than that noise."""
    if any(len(point.inequalities) != len(best.inequalities) for point in points):
        return False
    tolerances = problem.tolerances.of(len(best.score.margins))[len(best.equalities) :]
    columns = np.transpose([each.inequalities for each in points])
    for margin, tolerance, values in zip(best.inequalities, tolerances, columns):
        spread = np.sort(np.abs(values - margin))[-1 - len(values) // 20]
        scatter = _round_the_best(
            steps, values, max(_NEGLIGIBLE * spread, _LUCKY * max(margin, tolerance))
        )
        if _is_unexplained(scatter, steps, values):
            return True
    return False


def _round_the_best(steps: Array, f: Array, least: float) -> float:
    """The scatter of the points nearest the best; 0 if a group farther out has much more."""
    distances = np.abs(steps).max(axis=1)
    order = np.argsort(distances)[1:]  # the best is the luckiest
    distances, f = distances[order], f[order]
    wider = f[(distances >= _FARTHER * distances[_GROUP // 2]) & (distances <= _NEAR)][:_GROUP]
    if len(wider) < _GROUP // 2 or distances[_GROUP - 1] > _NEAR / 2:
        return 0.0
    close = _scatter(f[:_GROUP])
    return close if close > max(least, _FLAT * _scatter(wider)) else 0.0


def _is_unexplained(scatter: float, steps: Array, f: Array) -> bool:
    """Whether there is a scatter, which neither rounding nor a polynomial near the best explains.

    Close points across a slope may differ as much as wider ones along a bound or a contour.
    """
    if not scatter:
        return False
    size, order = steps.shape[1], np.argsort(np.abs(steps).max(axis=1))
    is_curved = size <= _MOST_CURVED and len(f) >= _GROUP + size * (size + 3) // 2
    rows = order[: _GROUP + size + is_curved * size * (size + 1) // 2]
    near = steps[rows] / np.abs(steps[rows]).max()
    if len(f) < _GROUP + size or not np.isfinite(near).all():
        return True
    rises = f[rows] - f[rows[0]]
    last_digit = np.diff(np.unique(rises)).min(initial=scatter)  # if the values are rounded
    return bool(noise_in(near, rises, 1 + is_curved) > max(_EXPLAINED * scatter, last_digit / 2))


def _in_pairs(steps: Array, f: Array, least: float) -> float:
    """The usual difference of the closest pairs anywhere; 0 unless wider ones have about as much.

    Pairs across a jump differ far more.
    """
    pairs = []
    for row in range(1, len(f)):
        distances = np.abs(steps[:row] - steps[row]).max(axis=1)
        pairs.append((distances.min(), abs(f[row] - f[distances.argmin()])))
    distances, differences = np.reshape(sorted(pairs), (-1, 2)).T
    if len(pairs) < 2 * _GROUP:
        return 0.0
    wider = differences[(distances >= _FARTHER * distances[_GROUP // 2]) & (distances <= _NEAR)]
    if len(wider := np.sort(wider[:_GROUP])) < _GROUP // 2:
        return 0.0
    close, usual = np.sort(differences[:_GROUP])[_GROUP // 3], wider[len(wider) // 3]
    return float(close) if close > least and _FLAT * usual < close < usual / _FLAT**2 else 0.0


def _scatter(values: Array) -> float:
    """The lower quartile of the differences: Qn of Rousseeuw and Croux, JASA 88 (1993)."""
    differences = np.abs(values[:, None] - values)[np.triu_indices(len(values), 1)]
    return float(np.sort(differences)[len(differences) // 4])
