"""Generating set search by APPSPACK's rules."""

import math
from collections.abc import Sequence

from hopspy.citizens.base import Account, Context
from hopspy.citizens.classic.options import STEP_PARAMETERS
from hopspy.citizens.classic.searcher import Searcher
from hopspy.citizens.reasons import CONVERGED, Reason, Status
from hopspy.parameters import Parameter
from hopspy.problem.point import Origin, Point

TARGET_REACHED = Reason(Status.TARGET, "Function value below its tolerance")


class Apps(Searcher):
    """Asynchronous parallel pattern search, as APPSPACK does it.

    The best of the batch's points that decrease sufficiently becomes the incumbent.
    The start is not evaluated.
    """

    title = "APPS"
    parameters = (
        *STEP_PARAMETERS,
        Parameter("Initial Step", "double", 1.0, "The first step."),
        Parameter(
            "Sufficient Decrease Factor",
            "double",
            0.01,
            "A trial point must gain this times the square of its step.",
        ),
        Parameter("Function Tolerance", "double", None, "Stop at a value below this."),
        Parameter("Snap To Boundary", "bool", True, "Move trial points onto nearby constraints."),
        Parameter(
            "Bounds Tolerance",
            "double",
            None,
            "How near they must be for that. Default: half the step tolerance.",
            above=0,
        ),
        Parameter("Use Random Order", "bool", False, "Shuffle the trial points."),
        Parameter(
            "Max Queue Size",
            "int",
            0,
            "How many of its newest waiting points survive a success.",
            at_least=0,
            repair="nearest",
        ),
    )

    def __init__(self, context: Context) -> None:
        settings = context.settings
        super().__init__(
            context,
            first_step=settings["Initial Step"],
            decrease=settings["Sufficient Decrease Factor"],
            snap_distance=settings["Bounds Tolerance"],
        )
        self._takes_any_decrease = settings["Sufficient Decrease Factor"] <= 0
        self._begun = False
        if self.problem.start_outcome and self.start == self.problem.space.start:
            self.problem.assign(self.incumbent, self.problem.start_outcome)

    def classic_account(self) -> Account:
        return Account(self.evaluations, directions=self.poll.describe())

    def turn(self, points: Sequence[Point]) -> None:
        """Judge the batch, then finish or ask for more."""
        if not self._begun:
            self._begin()
            return
        acceptable = [point for point in points if self._is_acceptable(point)]
        best = min(acceptable, key=_order, default=None)
        if best is not None and (best is self.incumbent or _order(best) < _order(self.incumbent)):
            self.move_to(best)
            for _ in range(len(self.queue) - self.settings["Max Queue Size"]):
                self.queue.popleft()
        else:
            self.contract(points)
        self._go_on()

    def _begin(self) -> None:
        self._begun = True
        self.improve(self.incumbent)
        self._go_on()
        if self.reason == CONVERGED and self.incumbent.f == math.inf:
            self.reason = None  # the start is the only feasible point, so it is the answer
            self.queue.append(self.incumbent)

    def _go_on(self) -> None:
        if self.incumbent.f < self.settings.get("Function Tolerance", -math.inf):
            self.finish(TARGET_REACHED)
            return
        self.queue_trials(self.incumbent.f)
        if self.poll.converged:
            self.finish(CONVERGED)

    def _is_acceptable(self, point: Point) -> bool:
        if point.owner is not self and point.origin is not Origin.RECALLED:
            return False
        return self._takes_any_decrease or point.f < self.trial_of(point).to_beat

    def finish(self, reason: str | Reason) -> None:
        """Finish, and retract the points that are still waiting."""
        super().finish(reason)
        self.retract()


def _order(point: Point) -> tuple[float, int]:
    return point.f, point.tag
