"""How finely settings are searched, and with how many digits they are run."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hopspy.space.linear.interior import keeps_inequalities
from hopspy.space.sizes import Sizes
from hopspy.space.space import Space
from hopspy.variables import Setting, Variable

_OPEN_LOG_REACH = 1e4  # the factor from the default at which a log scale's missing bound lies
_OPEN_REACH = 3.0  # the same on a plain scale, in multiples of the default
_USUAL_TOLERANCE, _FINEST_TOLERANCE = 0.002, 1e-12  # as shares of the ranges
_OF_VALUE = 0.02  # a step tolerance is at most this share of a parameter's value
_BLUR = 0.01  # the last digit of a value is worth up to this share of the tolerance
_SAME = 1e-9  # relative; a value this near to a default or a bound is that


def by_ranges(space: Space) -> Space:
    """The space with each parameter's range as its size, since tuning measures steps by ranges."""
    start, is_log = np.array(space.start), np.array([each.log for each in space.variables])
    lower, upper = np.array([each.stored_bounds for each in space.variables]).T
    lower = np.where(is_log & (lower <= 0), np.maximum(start / _OPEN_LOG_REACH, space.lower), lower)
    upper = np.where(is_log & (upper == np.inf), start * _OPEN_LOG_REACH, upper)
    with np.errstate(over="ignore"):
        spans = upper - lower
    lengths = np.where((spans > 0) & (spans < np.inf), spans, np.where(start, np.abs(start), 1.0))
    sizes = Sizes(lengths, lower, upper, is_log, np.ones(space.size, dtype=bool))
    return replace(space, known_sizes=sizes, is_surveyed=True, open_reach=_OPEN_REACH)


def usual_tolerance(space: Space, settings: Sequence[Setting]) -> float:
    """The default step tolerance: it skips no whole number, and is small beside these values."""
    shares = [_USUAL_TOLERANCE]
    for i, (variable, length) in enumerate(zip(space.variables, space.sizes.lengths.tolist())):
        if variable.kind == "discrete":
            shares.append(0.5 / len(variable.values))
        elif variable.kind == "integer" and not variable.log:
            shares.append(0.5 / length)
        elif variable.kind == "real" and not variable.log:
            shares += [_OF_VALUE * abs(each[i]) / length for each in settings if each[i]]
    return max(min(shares), _FINEST_TOLERANCE)


def shortened(space: Space, setting: Setting, tolerance: float) -> Setting:
    """The setting with no more digits than the search can tell apart, as someone will type them.

    It keeps all its digits if fewer would break a constraint on the parameters.
    """
    sizes = space.sizes
    with np.errstate(all="ignore"):
        units = np.where(sizes.is_log, np.log(sizes.upper / sizes.lower) * setting, sizes.lengths)
    blurs = (_BLUR * tolerance * units).tolist()
    short = space.as_simulated(tuple(map(_shortest, space.variables, setting, blurs)))
    is_sound = space.allows(short) and keeps_inequalities(space.region, short)
    return short if is_sound else space.as_simulated(setting)


def _shortest(variable: Variable, value: float, blur: float) -> float:
    if variable.kind != "real":
        return value
    for special in (variable.default, variable.lower, variable.upper):
        if math.isclose(value, special, rel_tol=_SAME):
            return float(special)
    if not 0 < blur < math.inf:
        return value
    return float(
        min(max(round(value, -math.floor(math.log10(blur))), variable.lower), variable.upper)
    )
