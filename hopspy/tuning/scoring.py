"""Scores a setting by the goal, from its runs on some problems.

With p problems and m measures, `rows` has shape (p, 2m): the setting's measures on each problem,
and then the defaults'.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopspy.expressions.formulas import Comparison, at_defaults
from hopspy.expressions.intervals import Interval, Scope
from hopspy.problem.constraint_sizes import tolerance_at
from hopspy.problem.expression_source import Expressions
from hopspy.problem.goal import Goal
from hopspy.problem.responses import Response
from hopspy.problem.score import NO_SCORE, Score
from hopspy.problem.statement import goal_of
from hopspy.variables import Setting
from hopspy.vectors import Array

_FAR = 1e300  # a finite margin that stands for one with no bound


@dataclass(frozen=True)
class Scorer:
    """Gives the goal's expressions each measure as a vector over the problems."""

    source: Expressions
    measures: Sequence[Response]  # the built-in ones first

    @cached_property
    def goal(self) -> Goal:
        """The goal of a whole setting."""
        return goal_of(self.source)

    @cached_property
    def labels(self) -> list[str]:
        """For each margin of a score, the label of its constraint."""
        constraints = self.source.constraints.items()
        label_of = {id(part): label for label, each in constraints for part in each.comparisons}
        return [label_of[id(part)] for part in self.source.nonlinear]

    def broken(self, score: Score) -> list[str]:
        """The labels of the constraints that a score breaks."""
        pairs = zip(self.labels, score.shortfalls)
        return list(dict.fromkeys(label for label, shortfall in pairs if shortfall))

    @property
    def used_columns(self) -> list[int]:
        """The indices of the measures that the score depends on."""
        return [i for i, each in enumerate(self.measures) if each.name in self.source.needed]

    def score(self, setting: Setting, rows: Array) -> Score:
        """The score on these problems. A margin within its constraint's tolerance counts as 0."""
        if not len(rows := self._comparable(rows)):
            return NO_SCORE
        score = self.goal.score_of(self.source.terms_in(self._scope(setting, rows, rows)))
        return self._tolerant(score) if score.f < math.inf else NO_SCORE

    def try_score(self, setting: Setting, rows: Array) -> Score:
        """The score, or NO_SCORE if a Python objective raises at this setting or on so few rows."""
        try:
            return self.score(setting, rows)
        except Exception:
            return NO_SCORE

    def objective(self, setting: Setting, rows: Array) -> float:
        """The objective with the user's sign; NaN if it has no value, or needs more problems."""
        if not len(rows := self._comparable(rows)):
            return math.nan
        try:
            with np.errstate(all="ignore"):
                low, high = self.source.objectives[0].value(self._scope(setting, rows, rows))
        except Exception:
            return math.nan
        return float(low) if low == high else math.nan

    def best_case(self, setting: Setting, rows: Array, missing: int) -> Score:
        """A score that the setting cannot beat, whatever the missing problems yield."""
        rows, count = self._comparable(rows), self.source.equality_count
        ends = ([getattr(each, end) for each in self.measures] * 2 for end in ("lower", "upper"))
        scope = self._scope(setting, *(np.vstack([rows, *[end] * missing]) for end in ends))
        with np.errstate(all="ignore"):
            low, high = self.source.objectives[0].value(scope)
            f = float(np.fmax(-high if self.goal.maximize else low, -math.inf))
            margins = tuple(_best_margin(each, scope) for each in self.source.nonlinear)
        return self._tolerant(Score(f, 0.0, margins[:count], margins[count:], self.source.limits))

    def _tolerant(self, score: Score) -> Score:
        triples = zip(score.margins, score.shortfalls, map(tolerance_at, score.limits))
        margins = tuple(0.0 if 0 < short <= most else margin for margin, short, most in triples)
        return score.with_margins(margins)

    def _comparable(self, rows: Array) -> Array:
        """The rows; with default() in the goal, only those of problems that the defaults solve."""
        return rows[~np.isnan(rows[:, len(self.measures)])] if self._uses_defaults else rows

    @cached_property
    def _uses_defaults(self) -> bool:
        return any(each.uses_defaults for each in self.source.formulas)

    def _scope(self, setting: Setting, low: Array, high: Array) -> Scope:
        switches, width = self.source.switches, len(self.measures)
        scope = switches.scope(setting)
        for i, each in enumerate(self.measures):
            scope[each.name] = Interval(low[:, i], high[:, i])
            scope[at_defaults(each.name)] = Interval(low[:, width + i], high[:, width + i])
        return scope | self._default_parameters

    @cached_property
    def _default_parameters(self) -> dict[str, Interval]:
        switches = self.source.switches
        scope = switches.scope(tuple(each.stored_default for each in switches.variables))
        return {at_defaults(name): value for name, value in scope.items()}


def worse_margins(score: Score, other: Score) -> Score:
    """A score with the other's margin wherever that has less slack, if both have margins."""
    if len(score.margins) != len(other.margins) or not score.margins:
        return score
    pairs = zip(zip(score.slacks, score.margins), zip(other.slacks, other.margins))
    return score.with_margins(tuple(min(pair)[1] for pair in pairs))


def _best_margin(comparison: Comparison, scope: Scope) -> float:
    """The best margin of a comparison that the unknown measures allow."""
    least, most = np.nan_to_num(comparison.margin.value(scope), nan=_FAR).clip(-_FAR, _FAR)
    if comparison.is_equality:
        return 0.0 if least == _FAR else float(np.clip(0.0, least, most))
    return float(most) if most or comparison.truth.value(scope).high else comparison.narrow_miss
