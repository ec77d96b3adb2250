"""What a goal makes of a design's outcomes: the numbers by which designs are compared."""

import math
from typing import NamedTuple

from hopspy.problem.outcome import SUCCESS, VALUES, Failure, Kind, Outcome, Terms
from hopspy.problem.yields import Yield
from hopspy.vectors import Values, Vector

SURE_ERRORS = 1.645  # standard errors by which a mean keeps a limit with a probability of 95%


def sure_margin(margin: float, error: float) -> float:
    """The margin that an expectation has with a probability of 95%.

    An unknown error, as after a single run, may be as large as the margin itself.
    """
    return margin - SURE_ERRORS * (max(margin, 0.0) if math.isnan(error) else error)


class Score(NamedTuple):
    """The score of a design. It is derived from outcomes, and never read from a file.

    Under noise it is an *estimate*: its numbers are expectations, with standard errors.
    """

    f: float = math.inf  # to be minimized, so negated for a maximization; infinite for no value
    violation: float = math.inf  # of the worst nonlinear constraint
    equalities: Vector = ()  # margins, which should be 0
    inequalities: Vector = ()  # margins, which should be at least 0
    limits: Vector = ()  # that the margins are measured from, if they are known
    failure: Failure | None = None  # why there is no value
    objectives: Vector = ()  # with the user's signs
    residuals: Values = ()  # of a fit
    errors: Vector = ()  # of an estimate: those of f and of each margin; NaN for an unknown one
    # The runs whose means an estimate is, made after the design was chosen so that the choice
    # cannot have favoured their luck; with none, its numbers are a regression's.
    replicates: int = 0
    failed_replicates: int = 0
    yields: tuple[Yield, ...] = ()  # of an estimate, for each of the goal's chances

    @property
    def message(self) -> str:
        """The failure's message, or SUCCESS."""
        return self.failure.message if self.failure else SUCCESS

    @property
    def is_crash(self) -> bool:
        """Whether the simulator has given no usable answer at all."""
        return self.failure is not None and self.failure.is_crash

    @property
    def margins(self) -> Vector:
        """The equalities, and then the inequalities."""
        return self.equalities + self.inequalities

    @property
    def shortfalls(self) -> list[float]:
        """By how much each constraint is violated, in the order of `margins`."""
        return [*map(abs, self.equalities), *(max(0.0, -each) for each in self.inequalities)]

    @property
    def slacks(self) -> Vector:
        """For each constraint, a number that is at least 0 if it holds."""
        return (*(-abs(each) for each in self.equalities), *self.inequalities)

    @property
    def rank(self) -> tuple[float, float]:
        """A key that sorts by violation, with no tolerance, and then by f."""
        return (self.violation if self.f < math.inf else math.inf), self.f

    @property
    def error(self) -> float:
        """The standard error of f; 0 for an exact value."""
        return self.errors[0] if self.errors else 0.0

    @property
    def margin_errors(self) -> Vector:
        """The standard errors of the margins; 0 for exact values."""
        return self.errors[1:] or (0.0,) * len(self.margins)

    def with_margins(self, margins: Vector) -> "Score":
        """This score with other margins, and the violation that follows from them."""
        count = len(self.equalities)
        equalities, inequalities = margins[:count], margins[count:]
        violation = violation_of(equalities, inequalities)
        return self._replace(violation=violation, equalities=equalities, inequalities=inequalities)

    def by_means(self) -> "Score":
        """An estimate as an exact score. An equality counts as met within two standard errors."""
        pairs = zip(self.equalities, self.margin_errors)
        met = (0.0 if abs(margin) <= 2 * error else margin for margin, error in pairs)
        return self.with_margins((*met, *self.inequalities))._replace(errors=())

    def assured(self) -> "Score":
        """The exact score by which feasibility is judged: each inequality must hold at 95%."""
        if not self.errors:
            return self
        means, errors = self.by_means(), self.margin_errors[len(self.equalities) :]
        return means.with_margins((*means.equalities, *map(sure_margin, self.inequalities, errors)))

    def certainty(self, j: int) -> float:
        """The probability that the expectation keeps constraint j, which is an inequality."""
        from scipy.special import ndtr

        margin, error = self.margins[j], self.margin_errors[j]
        return float(ndtr(margin / error)) if error else float(margin >= 0)


NO_SCORE = Score()


def violation_of(equalities: Vector, inequalities: Vector) -> float:
    """The largest shortfall of some margins; infinite if any is not finite."""
    if not all(map(math.isfinite, equalities + inequalities)):
        return math.inf
    return max([0.0, *map(abs, equalities), *(-value for value in inequalities)])


def terms_in_files(outcome: Outcome, score: Score) -> Terms:
    """The numbers of an evaluation as journals, cache files and solution files have them."""
    if score.failure and score.failure.kind is Kind.MISSHAPEN:
        values: Values = ()
    else:
        values = outcome.responses.get(VALUES) or score.residuals or score.objectives  # type: ignore[assignment]
    return Terms(values, score.equalities, score.inequalities, score.limits, score.failure)
