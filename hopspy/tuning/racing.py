"""Decides from a setting's runs whether it needs more, and keeps the best setting."""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from hopspy.problem.case_table import RunTable
from hopspy.problem.cases import Candidate
from hopspy.problem.goal import NO_SCORE, Score
from hopspy.problem.variables import Setting
from hopspy.tuning.screening import Screening
from hopspy.tuning.study import Study


class Stage(Enum):
    """What a candidate is run on."""

    SURROGATE_ONLY = "the surrogate problems and no more"
    SURROGATE = "the surrogate problems, and then all if it looks better than the best there"
    FULL = "all the problems that it is tuned on"
    PROMOTED = "the same, as it has looked better than the best on the surrogate problems"
    VALIDATION = "the validation problems"


class Fate(Enum):
    """What became of a candidate."""

    COMPLETE = "complete"
    DROPPED = "dropped"  # it cannot be feasible or cannot win
    SET_ASIDE = "set aside"  # by the surrogate
    FAILED = "failed"
    EXCLUDED = "excluded"  # by a constraint on the parameters, or by bounds changed on a resume


class Decision(NamedTuple):
    """The score is exact for a complete setting, and else an estimate to guide the search."""

    fate: Fate
    score: Score = NO_SCORE
    wins: bool = False


class Racer:
    """A setting may fail only on problems on which the best one fails: the *baseline failures*.

    So two scores are always compared on the same problems, and no failure can pass for speed.
    A setting that also solves one of those wins by that, unless it is less feasible.
    """

    def __init__(
        self, study: Study, table: RunTable, surrogate: Screening, interrupts: bool
    ) -> None:
        self._study = study
        self._goal = study.goal
        self._table = table
        self._surrogate = surrogate
        self._interrupts = interrupts
        self.best: Setting = study.goal.defaults
        self.score = NO_SCORE
        self.baseline_failures: set[int] = set()
        self.has_begun = False

    def wanted(self, candidate: Candidate) -> list[int]:
        """The problems on which a candidate has no result, and needs one at its stage."""
        problems = self._study.training
        if candidate.stage is Stage.VALIDATION:
            problems = self._study.validation
        elif candidate.stage not in (
            Stage.FULL,
            Stage.PROMOTED,
        ):  # success on a baseline failure would be a gain
            problems = sorted({*self._surrogate.problems, *self.baseline_failures})
        elif not self.has_begun:
            problems = sorted({*problems, *self._study.surrogate})
        return self._table.missing(candidate.setting, problems)

    def verdict(self, candidate: Candidate) -> Decision | None:
        """None while it needs more runs; it may have moved on to its next stage."""
        setting, training = candidate.setting, self._study.training
        if candidate.stage is Stage.VALIDATION:
            return None if self.wanted(candidate) else Decision(Fate.COMPLETE)
        if not self.has_begun:
            return None if self.wanted(candidate) else self._begin()
        if not self._goal.allows(setting):
            return Decision(Fate.EXCLUDED)
        is_complete = not self._table.missing(setting, training)
        if self._table.failed(setting, training) - self.baseline_failures:
            if is_complete or self._interrupts or not self.wanted(candidate):
                return Decision(Fate.FAILED)
        elif is_complete:
            return self._completed(setting)
        elif self._interrupts and (verdict := self._interrupted(candidate)):
            return verdict
        return None if self.wanted(candidate) else self._screened(candidate)

    def _begin(self) -> Decision:
        """An exception in a Python objective is let through here, where it is a plain mistake."""
        self.has_begun = True
        table, training = self._table, self._study.training
        self.baseline_failures = table.failed(self.best, training)
        if solved := table.solved(self.best, training):
            self.score = self._goal.score(self.best, table.rows(self.best, solved))
        return Decision(Fate.COMPLETE, self.score, wins=True)

    def _score_on(self, setting: Setting, solved: Sequence[int]) -> Score:
        return self._goal.try_score(setting, self._table.rows(setting, solved))

    @property
    def _counted(self) -> list[int]:
        return [
            problem for problem in self._study.training if problem not in self.baseline_failures
        ]

    def _completed(self, setting: Setting) -> Decision:
        score = self._score_on(setting, self._counted)
        wins = score.rank < self.score.rank
        if self._table.solved(setting, self.baseline_failures):
            wider = self._score_on(setting, self._table.solved(setting, self._study.training))
            if wider.f < math.inf and wider.violation <= self.score.violation:
                score, wins = wider, True
                self.baseline_failures = self._table.failed(setting, self._study.training)
        if wins:
            self.best, self.score = setting, score
        return Decision(Fate.COMPLETE if score.f < math.inf else Fate.FAILED, score, wins)

    def _interrupted(self, candidate: Candidate) -> Decision | None:
        """A verdict if no outcome of the remaining runs could make it the best."""
        setting, table, counted = candidate.setting, self._table, self._counted
        if table.failed(setting, self.baseline_failures) != self.baseline_failures:
            return None
        solved = table.solved(setting, counted)
        hope = self._goal.best_case(
            setting, table.rows(setting, solved), len(counted) - len(solved)
        )
        if hope.rank < self.score.rank:
            return None
        if hope.violation > self.score.violation and candidate.latest is not None:
            table.blame[candidate.latest] += 1
        guess = self._estimate(setting, solved)
        slacks = tuple(map(min, guess.slacks, hope.slacks))
        return Decision(Fate.DROPPED, Score(max(guess.f, hope.f), slacks))

    def _screened(self, candidate: Candidate) -> Decision | None:
        setting, table = candidate.setting, self._table
        shared = table.solved(self.best, self._surrogate.problems)
        if table.failed(setting, shared):
            return Decision(Fate.FAILED)
        guess = self._estimate(setting, shared)
        is_promising = guess.rank < self.score.rank or table.solved(setting, self.baseline_failures)
        if candidate.stage is Stage.SURROGATE and (is_promising or guess.f == math.inf):
            candidate.stage = Stage.PROMOTED if shared else Stage.FULL
            return None
        return Decision(Fate.SET_ASIDE, guess)

    def _estimate(self, setting: Setting, solved: Sequence[int]) -> Score:
        """The best setting's score, changed as much as this one changes it on these problems."""
        here, there = self._score_on(setting, solved), self._score_on(self.best, solved)
        whole = self.score
        if math.inf in (here.f, there.f, whole.f):
            return NO_SCORE
        in_proportion = there.f * whole.f > 0 and here.f * whole.f > 0
        f = whole.f * (here.f / there.f) if in_proportion else whole.f + (here.f - there.f)
        slacks = (w + (h - t) for w, h, t in zip(whole.slacks, here.slacks, there.slacks))
        return Score(f, tuple(slacks))
