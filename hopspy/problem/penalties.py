"""Penalty terms for the nonlinear constraints c(x) = 0 and c(x) >= 0.

Griffin and Kolda, "Nonlinearly constrained optimization using heuristic penalty methods and
asynchronous parallel generating set search", Appl. Math. Res. Express (2010).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hopspy.problem.point import Point

_LEAST_SMOOTHING = 1e-20  # keeps the smoothed maximum from dividing by 0

# A penalty as a function of the weight, the smoothing and the excesses (signed violations): c and
# -c for an equality, -c for an inequality. A negative excess means that the constraint holds.
Formula = Callable[[float, float, list[float]], float]


def _squares(excesses: list[float]) -> float:
    return sum(excess * excess for excess in excesses if excess > 0)


def _smooth_l2(weight: float, smoothing: float, excesses: list[float]) -> float:
    return math.hypot(weight * math.sqrt(_squares(excesses)), smoothing) if weight else 0.0


def _smooth_maximum(weight: float, smoothing: float, excesses: list[float]) -> float:
    """smoothing * ln(1 + sum(exp(weight * excess / smoothing))), without overflow."""
    smoothing = max(smoothing, _LEAST_SMOOTHING)
    terms = [0.0, *(weight * excess for excess in excesses)]
    top = max(terms)
    return top + smoothing * math.log(sum(math.exp((term - top) / smoothing) for term in terms))


def _smooth_l1(weight: float, smoothing: float, excesses: list[float]) -> float:
    return sum(_smooth_maximum(weight, smoothing, [excess]) for excess in excesses)


FORMULAS: dict[str, Formula] = {
    "L2 Squared": lambda weight, _, excesses: weight * _squares(excesses),
    "L1": lambda weight, _, excesses: weight * sum(e for e in excesses if e > 0),
    "L1 (smoothed)": _smooth_l1,
    "L2": lambda weight, _, excesses: weight * math.sqrt(_squares(excesses)),
    "L2 (smoothed)": _smooth_l2,
    "L_inf": lambda weight, _, excesses: weight * max([0.0, *excesses]),
    "L_inf (smoothed)": _smooth_maximum,
}


def is_smoothed(name: str) -> bool:
    """Whether the penalty of this name uses a smoothing value."""
    return name.endswith("(smoothed)")


@dataclass(frozen=True)
class Penalty:
    """A penalty function from `FORMULAS`, with its weight and smoothing."""

    name: str
    weight: float
    smoothing: float = 0.0

    def __call__(self, point: Point, sizes: Sequence[float] = ()) -> float:
        """The penalty at a point; infinite if the point has no value.

        A constraint whose size is below 1 counts in that unit, or no weight might make it felt.
        """
        if point.f == math.inf:
            return math.inf
        values, count = point.equalities + point.inequalities, len(point.equalities)
        if len(sizes) == len(values):
            values = tuple(value / min(size, 1.0) for value, size in zip(values, sizes))
        excesses = [side for value in values[:count] for side in (value, -value)]
        excesses += [-value for value in values[count:]]
        penalty = FORMULAS[self.name](self.weight, self.smoothing, excesses)
        return math.inf if math.isnan(penalty) else penalty
