"""The base class of the two generating set searches, HOPSPACK's and APPSPACK's."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hopspy.citizens.base import MOST_POLLED, Abilities, Citizen, Context
from hopspy.citizens.classic.directions import Direction
from hopspy.citizens.classic.options import review_steps
from hopspy.citizens.classic.poll import Poll
from hopspy.parameters import Settings
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem


class Trial(NamedTuple):
    """The note on a trial point: the parent, direction and step that it was made from."""

    parent: int | None  # the tag of the best point at the time
    direction: int | None
    step: float
    to_beat: float  # the merit below which it is a sufficient improvement
    era: int  # how many successes there had been


class Searcher(Citizen):
    """Polls round an incumbent, and moves it. Subclasses decide what counts as a success."""

    abilities = Abilities(most_variables=MOST_POLLED)

    def __init__(
        self, context: Context, *, first_step: float, decrease: float, snap_distance: float | None
    ) -> None:
        super().__init__(context)
        self.poll = Poll(self, snap_distance)
        self.incumbent = Point(context.host.new_tag(), self.start, self, case=context.case)
        self.incumbent.note = Trial(None, None, first_step, math.inf, 0)
        self.era = 0
        self._first_step = first_step
        self._decrease = decrease
        self._heading: Direction | None = None  # of the last success
        self.poll.reset(self.start, first_step)

    @classmethod
    def review(cls, problem: Problem | None, settings: Settings) -> None:
        """Report step lengths that cannot work together."""
        review_steps(settings)

    def trial_of(self, point: Point) -> Trial:
        """A point's `Trial`. One from elsewhere has no parent, and starts with the first step."""
        if point.owner is self:
            trial: Trial = point.note
            return trial
        resumed = point.origin is Origin.RECALLED
        step = max(self.poll.steps, default=0.0) if resumed else self._first_step
        return Trial(None, None, step, math.inf, -1)

    def move_to(self, point: Point) -> None:
        """Make a point the incumbent."""
        trial = self.trial_of(point)
        expands = self.settings["Expansion Factor"] > 1
        self.poll.reset(point.x, self._expanded(trial) if expands else trial.step)
        if self.settings["Break Obsolete Evaluations"] and trial.parent is not None:
            self.context.host.break_running(self)
        self.incumbent = point
        self.era += 1
        self.improve(point)
        if self.settings["Display"] >= 3:
            self.remark(3, f"directions:\n{self.poll.describe()}")

    def _expanded(self, trial: Trial) -> float:
        """The step after a success: longer if the success before went the same way."""
        before, directions = self._heading, self.poll.directions
        index = trial.direction if trial.era == self.era else None
        self._heading = None if index is None else directions[index]
        if self._heading is None or self._heading is not before:
            return trial.step
        longer: float = trial.step * self.settings["Expansion Factor"]
        return max(trial.step, min(longer, float(self.settings["Maximum Step"])))

    def contract(self, points: Sequence[Point]) -> None:
        """Shrink the step of each direction whose failed point came from the incumbent."""
        tag = self.incumbent.tag
        failed = [p.note.direction for p in points if p.owner is self and p.note.parent == tag]
        self.poll.contract(failed)

    def queue_trials(self, merit: float) -> None:
        """Ask for the next points round the incumbent, which they must improve on from `merit`."""
        tag, era, decrease = self.incumbent.tag, self.era, self._decrease
        for index, step, x in self.poll.trials():
            to_beat = merit - decrease * step * step if merit < math.inf else merit
            self.enqueue(x, Trial(tag, index, step, to_beat, era))
