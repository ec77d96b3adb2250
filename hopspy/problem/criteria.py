"""The ways in which an evaluation's values become f, the one number that a search minimizes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hopspy.errors import InputError
from hopspy.numerals import plural
from hopspy.problem.outcome import Failure, Kind
from hopspy.problem.score import Score
from hopspy.vectors import Array, Values, Vector

LOSSES = ("Squares", "Huber", "Soft L1")
ERRORS = ESTIMATED, KNOWN, CORRELATED = ("estimated", "known", "correlated")
MOST_OBJECTIVES = 6  # with more, nearly every point is on the front
MORE_RESIDUALS = "More residuals than at the start."
_WINDOW = 2.5  # median residuals, times m^-0.2: near the best half width for a normal density
_HUGE = 1e150  # a residual whose square does not overflow


class Objective(NamedTuple):
    """One objective."""

    name: str = "objective"
    maximize: bool = False


class Cost(NamedTuple):
    """A criterion's part of a score."""

    f: float
    objectives: Vector = ()
    residuals: Values = ()


@dataclass(frozen=True)
class Criterion:
    """One objective. Of several values, as a HOPSPACK evaluator may give, the best counts."""

    objectives: Sequence[Objective] = (Objective(),)

    # What else than a number that is not finite may leave an evaluation without f, in words.
    other_lack: ClassVar[str] = ""
    takes_vector: ClassVar[bool] = False  # whether a Python function may return several values

    @property
    def maximize(self) -> bool:
        """Whether f is the negative of the first objective."""
        return bool(self.objectives) and self.objectives[0].maximize

    @property
    def objective_count(self) -> int:
        """How many objectives there are."""
        return len(self.objectives)

    def fault(self, values: Values) -> Failure | None:
        """The failure of an evaluation whose number of values is wrong."""
        return None

    def cost(self, values: Values) -> Cost:
        """What the values amount to. f is infinite if they are not all there."""
        sign, f = -1.0 if self.objectives[0].maximize else 1.0, math.inf
        for value in values:
            if math.isfinite(value) and sign * value < f:
                f = sign * value
        return Cost(f, tuple(values) if len(values) < 2 else (sign * f,))

    def reported(self, score: Score) -> Any:
        """The objective as a result has it: one number, with the user's sign."""
        return -score.f if self.maximize else score.f

    def squared_terms(self, score: Score) -> Array:
        """The numbers whose plain sum of squares is f; none unless f has that form."""
        return np.zeros(0)


@dataclass(frozen=True)
class OnlyOne(Criterion):
    """One objective, of a deck in which several values must be a mistake."""

    advice: str = ""

    def fault(self, values: Values) -> Failure | None:
        return _wrong_count(len(values), f"one is due; {self.advice}") if len(values) > 1 else None


class Guarded(Criterion):
    """APPSPACK's objective: the values after it are hard constraints, which must be >= 0."""

    other_lack = ", or a negative hard constraint"

    def cost(self, values: Values) -> Cost:
        return super().cost(tuple(values[:1]) if all(guard >= 0 for guard in values[1:]) else ())


@dataclass(frozen=True)
class Feasibility(Criterion):
    """No objective: any feasible point is a solution."""

    objectives: Sequence[Objective] = ()

    def cost(self, values: Values) -> Cost:
        return Cost(0.0)


class Weighing(NamedTuple):
    """How a fit weighs its residuals, and what is known of their errors."""

    loss: str = LOSSES[0]
    errors: str | None = None  # one of ERRORS; with None, the residuals tell if they are correlated
    scale: float = 1.0  # the largest residual that a robust loss takes for ordinary


@dataclass(frozen=True)
class LeastSquares(Criterion):
    """The values are residuals r, and f = sum of s^2 rho((r / s)^2), with the scale s.

    Squares: rho(z) = z. Huber: z up to 1, and then 2 sqrt(z) - 1. Soft L1: 2 (sqrt(1 + z) - 1).
    These are SciPy's.
    """

    takes_vector = True

    weighing: Weighing = field(default_factory=Weighing)
    # The first whole vector sets the count, since a shorter one would seem a better fit.
    _count: list[int] = field(default_factory=list, compare=False)

    @staticmethod
    def of(weighing: Weighing, residuals: str = "") -> "LeastSquares":
        """The criterion, named after the text of its residuals and any robust loss."""
        name = "sum of squares" + f" of {residuals}" * bool(residuals)
        name += f" under the {weighing.loss} loss" * (weighing.loss != LOSSES[0])
        return LeastSquares((Objective(name),), weighing)

    def fault(self, values: Values) -> Failure | None:
        if not (self._count and values) or len(values) == self._count[0]:
            return None
        detail = f"there are {len(values)} residuals, where the first point had {self._count[0]}"
        is_longer = len(values) > self._count[0]
        return Failure(
            MORE_RESIDUALS if is_longer else "Another number of residuals.", detail=detail
        )

    def cost(self, values: Values) -> Cost:
        residuals = np.asarray(values)
        if not (len(values) and np.isfinite(residuals).all()):
            return Cost(math.inf, residuals=values)
        if not self._count:
            self._count.append(len(values))
        rooted = self._rooted(residuals)
        return Cost(f := float(rooted @ rooted), (f,), values)

    def squared_terms(self, score: Score) -> Array:
        return self._rooted(score.residuals)

    def _rooted(self, residuals: Array | Values) -> Array:
        """sign(r) s sqrt(rho((r / s)^2))"""
        values, (loss, _, scale) = np.clip(residuals, -_HUGE, _HUGE), self.weighing
        if loss == "Huber":
            robust = np.sqrt(np.maximum(2 * np.abs(values) - scale, 0) * scale)
            return np.where(np.abs(values) <= scale, values, np.copysign(robust, values))
        if loss == "Soft L1":
            return np.asarray(values * np.sqrt(2 / (1 + np.hypot(1, values / scale))))
        return np.asarray(values)

    def pseudo_residuals(self, residuals: Array, determined: int) -> Array:
        """Residuals whose plain fit has the errors of this one: psi(r) / mean(psi'(r)).

        psi is half the slope of the loss (Huber, Robust Statistics, 1981, section 7.6). Its own
        slope is taken over a window as for a density, since a scale far below the scatter leaves
        few residuals within it. The `determined` steepest are left out: the fit has put them there.
        """
        if self.weighing.loss == LOSSES[0] or len(residuals) <= determined:
            return residuals
        window = _WINDOW * float(np.median(np.abs(residuals))) * len(residuals) ** -0.2
        window = max(window, _WINDOW * 1e-6 * self.weighing.scale)
        rates = (self._pulls(residuals + window) - self._pulls(residuals - window)) / (2 * window)
        rates = np.sort(rates)
        rate = max(rates[: len(rates) - determined].mean(), rates[-1] / len(rates))
        return np.asarray(self._pulls(residuals) / rate)

    def _pulls(self, residuals: Array) -> Array:
        """psi(r) of a robust loss."""
        loss, _, scale = self.weighing
        if loss == "Huber":
            return residuals.clip(-scale, scale)
        return np.asarray(residuals / np.hypot(1, residuals / scale))


@dataclass(frozen=True)
class Tradeoff(Criterion):
    """Several objectives, of which f is the first.

    If none are given, as for a Python function, the first whole answer tells their number.
    """

    takes_vector = True

    objectives: list[Objective] = field(default_factory=list)
    maximizes_unnamed: bool = False

    @staticmethod
    def numbered(count: int, maximize: bool = False) -> "Tradeoff":
        """The criterion for objectives without names of their own."""
        return Tradeoff([Objective(f"f{j}", maximize) for j in range(1, count + 1)], maximize)

    @property
    def maximize(self) -> bool:
        return super().maximize or self.maximizes_unnamed

    @property
    def objective_count(self) -> int:
        """How many objectives there are; two, while that is not known."""
        return len(self.objectives) or 2

    def fault(self, values: Values) -> Failure | None:
        is_whole = all(map(math.isfinite, values))
        if is_whole and not self.objectives and 2 <= len(values) <= MOST_OBJECTIVES:
            self.objectives.extend(self.numbered(len(values), self.maximizes_unnamed).objectives)
        if len(values) in (0, len(self.objectives)) or not is_whole:
            return None
        due = len(self.objectives) or f"2 to {MOST_OBJECTIVES}"
        return _wrong_count(len(values), f"{due} are due")

    def cost(self, values: Values) -> Cost:
        if not (values and all(map(math.isfinite, values))):
            return Cost(math.inf, tuple(values))
        return Cost(-values[0] if self.maximize else values[0], tuple(values))

    def reported(self, score: Score) -> Array:
        """The objectives as a result has them: an array, with the user's signs."""
        return np.array(score.objectives)


def _wrong_count(count: int, due: str) -> Failure:
    text = f"the evaluator returned {plural(count, 'objective value')} where {due}"
    return Failure("Wrong number of values.", Kind.MISSHAPEN, text, InputError(text))


def criterion_for(objectives: Sequence[Objective]) -> Criterion:
    """The criterion for no objective, one, or several."""
    if len(objectives) > 1:
        return Tradeoff(list(objectives))
    return Criterion(objectives) if objectives else Feasibility()
