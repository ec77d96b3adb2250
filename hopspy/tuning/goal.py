"""The objective and the constraints: from the measures of a setting's runs to its score."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hopspy.problem.formulas import Formula, Scope
from hopspy.problem.intervals import Interval
from hopspy.problem.responses import BUILT_IN, Response
from hopspy.problem.variables import Setting, Variable, named_values
from hopspy.space.switches import Switches
from hopspy.vectors import Array, Vector

_BARELY = 1e-12  # the violation of a < b where the two are equal


class TScore(NamedTuple):
    """A setting's objective, to be minimized, and each constraint's slack, to be at least 0."""

    f: float
    slacks: Vector = ()

    @property
    def violation(self) -> float:
        """That of the worst constraint; infinite if there is no score."""
        return max([0.0, *(-slack for slack in self.slacks)]) if self.f < math.inf else math.inf

    @property
    def rank(self) -> tuple[float, float]:
        """Sorts the feasible first, by f; then the others, by violation."""
        return self.violation, self.f


NO_SCORE = TScore(math.inf)


Composite = Callable[[dict[str, Any], dict[str, Array]], Any]  # of the parameters and the measures


class Function(NamedTuple):
    """A composite measure in Python. As a constraint, it is to lie between the two bounds."""

    call: Composite
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class TGoal:
    """`rows` hold the measures of one setting: a row for each problem, a column for each."""

    variables: Sequence[Variable]
    measures: Sequence[Response]  # the built-in ones first
    objective: Formula | Function
    constraints: dict[str, Formula | Function]  # on the measures, by their labels
    conditions: dict[str, Formula | Callable[[dict[str, Any]], Any]]  # on the parameters alone
    maximize: bool = False
    switches: Mapping[int, Formula] = field(default_factory=dict)  # each "Only If", by variable

    @staticmethod
    def of(
        variables: Sequence[Variable],
        measures: Sequence[Response],
        objective: Formula | Function,
        stated: Mapping[str, Formula | Function],
        maximize: bool,
        switches: Mapping[int, Formula] | None = None,
    ) -> "TGoal":
        """The goal, with the constraints that use no measure set apart."""
        goal = TGoal(variables, measures, objective, {}, {}, maximize, switches or {})
        for label, each in stated.items():
            if isinstance(each, Formula) and not each.responses:
                goal.conditions[label] = each
            else:
                goal.constraints[label] = each
        return goal

    @cached_property
    def defaults(self) -> Setting:
        """The setting that is evaluated first."""
        return tuple(variable.stored_default for variable in self.variables)

    def changed(self, setting: Setting) -> list[int]:
        """The parameters in which a setting differs from the defaults."""
        return [i for i, (a, b) in enumerate(zip(setting, self.defaults)) if a != b]

    def canonical(self, setting: Setting) -> Setting:
        """The setting with every inactive parameter at its default."""
        return tuple(Switches(self.variables, self.switches).reset(setting).tolist())

    def allows(self, setting: Setting) -> bool:
        """Whether a setting keeps the bounds, and the constraints on the parameters alone."""
        bounds = (each.stored_bounds for each in self.variables)
        within = all(lower <= value <= upper for (lower, upper), value in zip(bounds, setting))
        return within and not self.broken_conditions(setting)

    def broken_conditions(self, setting: Setting) -> list[str]:
        """The labels of the constraints on the parameters alone that a setting breaks."""
        scope, values = self._scope(setting), named_values(self.variables, setting)
        with np.errstate(all="ignore"):
            return [
                label
                for label, each in self.conditions.items()
                if not (each.value(scope).low if isinstance(each, Formula) else each(values))
            ]

    def score(self, setting: Setting, rows: Array) -> TScore:
        """The score on these problems."""
        f = self.objective_on(setting, rows)
        slacks = tuple(self._slack(each, setting, rows) for each in self.constraints.values())
        if not all(map(math.isfinite, (f, *slacks))):
            return NO_SCORE
        return TScore(-f if self.maximize else f, slacks)

    def try_score(self, setting: Setting, rows: Array) -> TScore:
        """The same; but a Python function may not suit this setting, or so few problems."""
        try:
            return self.score(setting, rows) if len(rows) else NO_SCORE
        except Exception:
            return NO_SCORE

    def try_objective(self, setting: Setting, rows: Array) -> float:
        """The objective with the user's sign; NaN also if a Python function needs all problems."""
        try:
            return self.objective_on(setting, rows) if len(rows) else math.nan
        except Exception:
            return math.nan

    def objective_on(self, setting: Setting, rows: Array) -> float:
        """The objective with the user's sign; NaN if it has no value."""
        if isinstance(self.objective, Function):
            return self._call(self.objective, setting, rows)
        with np.errstate(all="ignore"):
            low, high = self.objective.value(self._scope(setting, rows, rows))
        return float(low) if low == high else math.nan

    def best_case(self, setting: Setting, rows: Array, missing: int) -> TScore:
        """A score that the setting cannot beat, whatever its runs on the missing problems yield."""
        ends = ([getattr(each, end) for each in self.measures] for end in ("lower", "upper"))
        scope = self._scope(setting, *(np.vstack([rows, *[end] * missing]) for end in ends))
        f = -math.inf
        with np.errstate(all="ignore"):
            if isinstance(self.objective, Formula):
                low, high = self.objective.value(scope)
                f = float(np.fmax(-high if self.maximize else low, f))
            slacks = [
                _most_slack(each, scope) if isinstance(each, Formula) else math.inf
                for each in self.constraints.values()
            ]
        return TScore(f, tuple(math.inf if math.isnan(each) else each for each in slacks))

    @property
    def mentioned(self) -> set[str]:
        """The parameters that an expression has; any may be used by a Python function."""
        parts = [self.objective, *self.constraints.values(), *self.conditions.values()]
        parts += self.switches.values()
        if not all(isinstance(part, Formula) for part in parts):
            return {each.name for each in self.variables}
        return {name for part in parts if isinstance(part, Formula) for name in part.variables}

    @property
    def used_columns(self) -> list[int]:
        """The measures that the score depends on; for a Python function, perhaps any."""
        parts = [self.objective, *self.constraints.values()]
        names = {name for part in parts if isinstance(part, Formula) for name in part.responses}
        opaque = any(isinstance(part, Function) for part in parts)
        return [i for i, each in enumerate(self.measures) if opaque or each.name in names]

    @property
    def repeatable_columns(self) -> list[int]:
        """The same without the times and the memory, unless an expression names them."""
        parts = [self.objective, *self.constraints.values()]
        names = {name for part in parts if isinstance(part, Formula) for name in part.responses}
        measured = {each.name for each in BUILT_IN} - names
        return [i for i in self.used_columns if self.measures[i].name not in measured]

    def _slack(self, constraint: Formula | Function, setting: Setting, rows: Array) -> float:
        if isinstance(constraint, Function):
            value = self._call(constraint, setting, rows)
            return min(value - constraint.lower, constraint.upper - value)
        with np.errstate(all="ignore"):
            return _most_slack(constraint, self._scope(setting, rows, rows), if_exact=True)

    def _call(self, function: Function, setting: Setting, rows: Array) -> float:
        columns = {each.name: rows[:, i].copy() for i, each in enumerate(self.measures)}
        return float(function.call(named_values(self.variables, setting), columns))

    def _scope(self, setting: Setting, *ends: Array) -> Scope:
        scope = Switches(self.variables).scope(setting)
        for i, measure in enumerate(self.measures if ends else ()):
            scope[measure.name] = Interval(ends[0][:, i], ends[1][:, i])
        return scope


def _most_slack(condition: Formula, scope: Scope, *, if_exact: bool = False) -> float:
    """With `if_exact`, NaN unless the measures settle it."""
    assert condition.margin is not None
    least, most = map(float, condition.margin.value(scope))
    if if_exact and least != most:
        return math.nan
    return most if condition.value(scope).high else min(most, -_BARELY)
