"""A problem that is stated by names: what it makes of a simulator's responses."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hopspy.errors import InputError
from hopspy.problem.aims import Aim, Aims
from hopspy.problem.coding import Coding, scope_of, with_inactive_reset
from hopspy.problem.expressions import PI
from hopspy.problem.formulas import Comparison, Formula, Scope
from hopspy.problem.intervals import exactly
from hopspy.problem.measurements import Data, MismatchError
from hopspy.problem.pieces import largest_of, least_of
from hopspy.problem.points import SUCCESS, Array, Outcome, Point, Responses, Vector
from hopspy.problem.responses import bounds_fault, lacking
from hopspy.problem.variables import Variable

# An equality of the variables alone holds within this share of its limit.
_EQUAL = 1e-12
_ROUNDING = 1e-14
_MISMATCH = "The vectors do not match."


@dataclass(frozen=True)
class Design:
    """The variables, the objective and the constraints. The search sees them as a `Problem`.

    Each comparison in a constraint is of one of three kinds. One with a response in it is a
    nonlinear constraint. One that is linear in plain variables is a row. Any other is a
    *condition*, which every point keeps, as it does the rows.
    """

    coding: Coding
    minimized: tuple[Formula, ...]
    maximized: tuple[Formula, ...]
    constraints: Mapping[str, Formula] = field(default_factory=dict)  # by their names
    switches: Mapping[int, Formula] = field(default_factory=dict)  # each "Only If", by variable
    responses: tuple[str, ...] = ()  # those that are declared
    fit: tuple[Formula, ...] = ()  # the residuals, in place of an objective
    data: Mapping[str, Data] = field(default_factory=dict)
    # The least and the most of some responses; a run beyond them has failed.
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @cached_property
    def objectives(self) -> tuple[Formula, ...]:
        """Those to be minimized come first."""
        return self.minimized + self.maximized

    @cached_property
    def objective(self) -> Formula | None:
        """The objective, if there is exactly one."""
        return self.objectives[0] if len(self.objectives) == 1 else None

    @cached_property
    def maximize(self) -> bool:
        """Whether the first objective is to be maximized."""
        return bool(self.maximized and not self.minimized)

    @property
    def aims(self) -> Aims | None:
        """The objectives, if there are several."""
        aims = [Aim(each.text) for each in self.minimized]
        aims += [Aim(each.text, maximize=True) for each in self.maximized]
        return Aims(aims) if len(aims) > 1 else None

    @property
    def goal_text(self) -> str:
        """The objective as it was written; empty if there is none."""
        if self.fit:
            return "sum of squares of " + "; ".join(each.text for each in self.fit)
        return "; ".join(each.text for each in self.objectives)

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The variables, as they are searched."""
        return self.coding.variables

    @cached_property
    def needed(self) -> tuple[str, ...]:
        """The responses without which a point has no value."""
        formulas = [*self.objectives, *self.fit, *self.constraints.values()]
        names = {name for each in formulas for name in each.responses}
        return tuple(sorted(names - set(self.data)))

    @cached_property
    def has_pi(self) -> bool:
        """Whether an expression has the constant, and not something else of its name."""
        formulas = [*self.objectives, *self.fit, *self.constraints.values()]
        spelt = (each for each in formulas if re.search(rf"(?<![\w']){PI}\b", each.text))
        return any(PI not in each.responses | each.variables for each in spelt)

    @cached_property
    def _comparisons(self) -> list[Comparison]:
        """The equalities first."""
        parts = [part for each in self.constraints.values() for part in each.comparisons]
        return sorted(parts, key=lambda part: not part.is_equality)

    @cached_property
    def nonlinear(self) -> list[Comparison]:
        """Those that only an evaluation can decide."""
        return [each for each in self._comparisons if each.margin.responses]

    @cached_property
    def rows(self) -> list[Comparison]:
        """The linear constraints."""
        return list(filter(self._is_row, self._comparisons))

    @cached_property
    def conditions(self) -> list[Comparison]:
        """The other constraints on the variables alone."""
        return [c for c in self._comparisons if not (c.margin.responses or self._is_row(c))]

    def _is_row(self, comparison: Comparison) -> bool:
        margin = comparison.margin
        if margin.responses or not (margin.variables and margin.linear) or comparison.is_strict:
            return False
        used = (each for each in self.variables if each.name in margin.variables)
        return not any(each.log or each.values or each.only_if for each in used)

    @property
    def knows_objective(self) -> bool:
        """Whether the objective follows from the variables alone."""
        return self.objective is not None and not self.objective.responses

    def canonical(self, x: Vector) -> Vector:
        """The point with every inactive variable at its start."""
        if not self.switches:
            return x
        return tuple(self.reset(x).tolist())

    def reset(self, x: Array | Vector) -> Array:
        """The same for each row of an array."""
        return with_inactive_reset(self.variables, self.switches, x)

    def scope(self, x: Array | Vector, responses: Responses | None = None) -> Scope:
        """The values for formulas, at a point or at each row."""
        scope = {name: exactly(value) for name, value in (responses or {}).items()}
        return {**scope, **scope_of(self.variables, x)}

    def margins(self, rows: Array) -> Array:
        """The conditions at m points, shape (m, k): 0 for an equality, else >= 0, if they hold."""
        scope = self.scope(self.reset(rows))
        columns = [np.broadcast_to(each.margin.at(scope), len(rows)) for each in self.conditions]
        return np.reshape(columns, (-1, len(rows))).T

    def slack(self, comparison: Comparison) -> float:
        """The share of its limit by which rounding may break it: 1.2 + 2.2 <= 3.4 must hold.

        With a real variable in it there is none, as that can move inside.
        """
        used = (each for each in self.variables if each.name in comparison.margin.variables)
        is_exact = comparison.is_strict or any(each.kind == "real" for each in used)
        return 0.0 if is_exact else _ROUNDING

    def keeps_conditions(self, rows: Array) -> Array:
        """For each of m points, whether all conditions hold."""
        scope = self.scope(self.reset(rows))
        holds = np.ones(len(rows), dtype=bool)
        for each in self.conditions:
            margin, size = each.margin.at(scope), np.abs(each.right.at(scope))
            if each.is_equality:
                holds &= np.abs(margin) <= _EQUAL * np.where(size > 0, size, 1.0)
            else:
                holds &= (each.truth.at(scope) > 0) | (margin > -self.slack(each) * size)
        return holds

    def judged(self, x: Vector, outcome: Outcome) -> Outcome:
        """An outcome with the objective and the constraints that its responses amount to."""
        if outcome.responses is None:
            return outcome
        outcome = outcome._replace(objectives=(), equalities=(), inequalities=())
        if failure := lacking(outcome.responses or {}, self.needed):
            return outcome if outcome.message != SUCCESS else outcome._replace(message=failure)
        for name in (name for name in self.needed if name in self.bounds):
            if fault := bounds_fault(name, (outcome.responses or {})[name], *self.bounds[name]):
                return outcome._replace(message=f"No value for {name}.", detail=fault)
        try:
            return self._with_goal(self.scope(x, outcome.responses), outcome)
        except (MismatchError, ValueError, IndexError) as error:
            text = str(error) if isinstance(error, MismatchError) else self._lengths(outcome)
            return outcome._replace(
                message=_MISMATCH,
                crashed=True,
                detail=text,
                error=InputError(text),
                is_misshapen=True,
            )

    def _lengths(self, outcome: Outcome) -> str:
        """NumPy has refused to join two vectors, or one stands where a number is due."""
        responses = outcome.responses or {}
        counts = [f"{name} has {np.size(responses[name])}" for name in self.needed]
        counts += [f"{each} has {len(each.values)}" for each in self.data.values()]
        advice = "interp() takes a vector to other places, and max() or sum() to one number"
        return f"the numbers of values do not match: {', '.join(counts)}; {advice}"

    def _with_goal(self, scope: Scope, outcome: Outcome) -> Outcome:
        for name in self.data.keys() & (outcome.responses or {}).keys():
            raise MismatchError(f"{name} is the name of both a response and data; rename one")
        if PI in (outcome.responses or {}) and self.has_pi:
            raise MismatchError(f"{PI} is the name of both a response and 3.14...; rename it")
        margins = [_margin(each, scope) for each in self.nonlinear]
        count = sum(each.is_equality for each in self.nonlinear)
        parts = [np.ravel(each.present(each.at(scope))) for each in self.fit]
        parts += [each.at(scope).reshape(1) for each in self.objectives]
        return outcome._replace(
            objectives=tuple(np.concatenate(parts).tolist()) if parts else (),
            equalities=tuple(margins[:count]),
            inequalities=tuple(margins[count:]),
            limits=tuple(each.right.constant or 0.0 for each in self.nonlinear),
            message=SUCCESS,
            detail=next(filter(None, (_not_finite(each, scope) for each in self.fit)), ""),
            crashed=False,
        )

    def has_pieces(self, point: Point) -> bool:
        """Whether the objective or an inequality is the extreme of several smooth functions."""
        return any(len(each) > 1 for each in self.pieces(point))

    def pieces(self, point: Point) -> list[Array]:
        """Those of which f is the largest; then those of which each constraint is the least."""
        scope, objective = self.scope(point.x, point.outcome.responses), self.objective
        with np.errstate(all="ignore"):
            if objective is None or self.knows_objective:
                first = np.zeros(1)
            else:
                first = (
                    -least_of(objective, scope) if self.maximize else largest_of(objective, scope)
                )
            is_whole = [each.is_equality or each.is_logical for each in self.nonlinear]
            pairs = zip(self.nonlinear, is_whole)
            return [
                first,
                *(np.zeros(1) if whole else least_of(c.margin, scope) for c, whole in pairs),
            ]


def _not_finite(formula: Formula, scope: Scope) -> str:
    """Where a residual has no value, if anywhere."""
    values = np.ravel(formula.at(scope))
    rows = formula.present(np.arange(len(values)))
    if not len(lost := rows[~np.isfinite(values[rows])]):
        return ""
    where = formula.data[0].place(lost[0]) if formula.data else f"value {lost[0] + 1}"
    return f"{formula.text} is {values[lost[0]]} at {where}"


def _margin(comparison: Comparison, scope: Scope) -> float:
    """A comparison of categories is true or false by any margin; a search needs a finite one."""
    margins = comparison.margin.present(comparison.margin.at(scope))
    if comparison.is_equality and margins.size > 1:
        raise MismatchError(
            "an equality compares vectors; write one for each number that must hold"
        )
    margin = float(margins.min())
    return math.copysign(1.0, margin) if comparison.is_logical and math.isinf(margin) else margin
