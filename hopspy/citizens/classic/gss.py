"""Generating set search by HOPSPACK's rules.

A trial point at step t succeeds if its merit, f plus any penalty, is below its parent's by
"Sufficient Improvement Factor" * t**2. poll.py has the steps and the source.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from hopspy.citizens.base import OWN_BUDGET, Abilities, Account, Context, StandIns
from hopspy.citizens.classic.options import STEP_PARAMETERS
from hopspy.citizens.classic.searcher import Searcher
from hopspy.citizens.reasons import BUDGET_SPENT, CONVERGED
from hopspy.parameters import Parameter, Settings
from hopspy.problem.penalties import FORMULAS, Penalty
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem

SEARCH_PARAMETERS = (
    *STEP_PARAMETERS,
    OWN_BUDGET,
    Parameter(
        "Initial Step",
        "double",
        None,
        'The first step. Default: 1 if "Scaling" is given, else half the widest range.',
    ),
    Parameter(
        "Sufficient Improvement Factor",
        "double",
        0.01,
        "A trial point must gain this times the square of its step.",
        at_least=0,
        repair="default",
    ),
    Parameter("Snap To Boundary", "bool", False, "Move trial points onto nearby constraints."),
    Parameter(
        "Snap Distance",
        "double",
        None,
        "How near they must be for that. Default: half the step tolerance.",
        at_least=0,
    ),
    Parameter("Use Random Order", "bool", True, "Shuffle the trial points."),
    Parameter("Ignore Other Points", "bool", False, "Never move to another citizen's point."),
    Parameter(
        "Maximum Queue Size",
        "int",
        0,
        "How many of its oldest waiting points survive a success.",
        at_least=0,
        repair="nearest",
    ),
)
_FIXED_PENALTY = (
    Parameter(
        "Penalty Function",
        "string",
        None,
        "A fixed penalty for nonlinear constraints.",
        choices=tuple(FORMULAS),
    ),
    Parameter("Penalty Parameter", "double", None, "The weight of that penalty.", at_least=0),
    Parameter("Penalty Smoothing Value", "double", 0.0, "For a smoothed penalty.", at_least=0),
)


def first_step(problem: Problem, settings: Settings) -> float:
    """The "Initial Step", or its default."""
    half_ranges = problem.upper / 2 - problem.lower / 2
    widest = 1.0 if problem.space.scaling_given else float(max(half_ranges))
    step: float = settings.get("Initial Step", widest)
    return step if step > 0 else settings["Step Tolerance"]


class Gss(Searcher):
    """Asynchronous generating set search: robust, and exact about linear constraints.

    Only the best point of a batch can become the incumbent. The start is the incumbent
    before it has a value, so that the workers are busy from the first moment.
    """

    title = "GSS"
    stand_ins = StandIns(integers="GSS-MIP")
    parameters = (*SEARCH_PARAMETERS, *_FIXED_PENALTY)

    def __init__(self, context: Context) -> None:
        settings = context.settings
        super().__init__(
            context,
            first_step=first_step(context.problem, settings),
            decrease=settings["Sufficient Improvement Factor"],
            snap_distance=settings["Snap Distance"],
        )
        self.counted = 0  # evaluations of points that were still of interest when they came back
        self._penalty: Penalty | None = None
        if settings["Penalty Function"]:
            self._penalty = Penalty(
                settings["Penalty Function"],
                settings["Penalty Parameter"],
                settings["Penalty Smoothing Value"],
            )
        self._merit: float | None = None  # the incumbent's; None until it is evaluated
        self._parent_merit = math.inf
        self._begun = False
        if isinstance(context.start, Point):
            self.problem.assign(self.incumbent, context.start.outcome)
            self._take_merit_of(self.incumbent)
            self.best = self.incumbent

    @classmethod
    def abilities_with(cls, settings: Settings) -> Abilities:
        """The abilities, which include nonlinear constraints if a penalty is given."""
        has_penalty = settings.given("Penalty Function") or settings.faulted("Penalty Function")
        return replace(cls.abilities, nonlinear=has_penalty)

    @classmethod
    def review(cls, problem: Problem | None, settings: Settings) -> None:
        """Check the steps, and demand a weight for a penalty."""
        super().review(problem, settings)
        has_weight = settings.given("Penalty Parameter") or settings.faulted("Penalty Parameter")
        if settings.given("Penalty Function") and not has_weight:
            settings.error("Penalty Function", 'needs a "Penalty Parameter" beside it')

    def classic_account(self) -> Account:
        return Account(self.counted, role=" GssIterator")

    def classic_lineage(self, point: Point) -> tuple[int | None, int | None, float]:
        return self.trial_of(point)[:3]

    def turn(self, points: Sequence[Point]) -> None:
        """Judge the batch, then finish or ask for more."""
        if not self._begun:
            self._begun = True
            self.queue.append(self.incumbent)
        if points := self._relevant(points):
            self._judge(points)
        if not self._has_converged():
            if self._is_over_budget():
                self.finish(BUDGET_SPENT)
                return
            self.queue_trials(self._parent_merit)
        if self._has_converged():
            self.finish(CONVERGED)

    def _has_converged(self) -> bool:
        """Whether all steps are below the tolerance; as in HOPSPACK, not if over budget too."""
        return self._merit is not None and self.poll.converged and not self._is_over_budget()

    def _is_over_budget(self) -> bool:
        budget: int = self.settings["Maximum Evaluations"]
        return 0 <= budget < self.counted

    def _relevant(self, points: Sequence[Point]) -> list[Point]:
        relevant = []
        for point in points:
            if point.owner is self and point.note.era == self.era:
                self.counted += point.origin is Origin.EVALUATED
                relevant.append(point)
            elif not self.settings["Ignore Other Points"] and self._may_move_to(point):
                relevant.append(point)
        return relevant

    def _may_move_to(self, point: Point) -> bool:
        same_region = point.owner is not None and point.owner.problem is self.problem
        return same_region or self.problem.space.region.contains(point.x)

    def _merit_of(self, point: Point) -> float:
        return point.f + self._penalty_at(point) if self._penalty else point.f

    def _penalty_at(self, point: Point) -> float:
        problem = self.problem
        sizes = problem.tolerances.sizes.sizes if problem.tolerances.absolute is None else ()
        return self._penalty(point, sizes) if self._penalty else 0.0

    def _take_merit_of(self, point: Point) -> None:
        self._merit = self._merit_of(point)
        # HOPSPACK counts a parent's penalty twice, and the order of its search depends on that.
        self._parent_merit = self._merit + self._penalty_at(point)

    def _best_of(self, points: list[Point]) -> Point:
        """The point of least merit. Ties go to the last if penalized, else to the smallest tag."""
        merits = list(map(self._merit_of, points))
        least = min(merits)
        tied = [point for point, merit in zip(points, merits) if merit == least]
        if self._penalty and least < math.inf:
            return tied[-1]
        return min(tied, key=lambda point: point.tag)

    def _judge(self, points: list[Point]) -> None:
        best = self._best_of(points) if len(points) > 1 else points[0]
        merit = self._merit_of(best)
        if self._beats_incumbent(best, merit) and self._is_sufficient(best, merit):
            self._take_merit_of(best)
            self.move_to(best)
            for _ in range(len(self.queue) - self.settings["Maximum Queue Size"]):
                self.queue.pop()
        else:
            self.contract(points)

    def _beats_incumbent(self, point: Point, merit: float) -> bool:
        if self._merit is None:
            return True
        if merit == self._merit:
            return point.tag < self.incumbent.tag and (not self._penalty or merit == math.inf)
        return merit < self._merit and point.tag != self.incumbent.tag

    def _is_sufficient(self, point: Point, merit: float) -> bool:
        trial = self.trial_of(point)
        if trial.parent is None or (trial.to_beat == math.inf and not self._penalty):
            return True
        return merit < trial.to_beat
