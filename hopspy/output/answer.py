"""A point by names: its variables, its responses and the state of each constraint."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from hopspy.numerals import plural
from hopspy.problem.goal import Printed
from hopspy.problem.outcome import Responses
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.score import sure_margin
from hopspy.problem.yields import Yield, index_of, normal_share
from hopspy.space.space import Space
from hopspy.vectors import Values, Vector

if TYPE_CHECKING:  # a classic deck starts sooner without these
    from hopspy.expressions.formulas import Comparison, Formula, Place
    from hopspy.expressions.intervals import Scope
    from hopspy.problem.expression_source import Expressions

# A search ends near a limit rather than on it. Both are shares of the limit's size:
_ACTIVE, _ON_BOUND = 1e-3, 1e-6
_ACTIVE_BLURS = 3  # of two standard errors each; a noisy search keeps about two clear of a limit
_NEAR = 0.1  # of a limit's size: an estimate within it is near the limit, and may be held by it
_ROUNDING = 1e-9
_DIGITS = 7


class VariableState(NamedTuple):
    """One variable at a point."""

    name: str
    start: Any  # None if there is none
    value: Any
    bound: str  # "lower", "upper", "fixed", "inactive", "OUT OF BOUNDS" or empty


class ConstraintState(NamedTuple):
    """One constraint at a point. Logic has no relation, and NaN for its value and its limit."""

    name: str
    value: float
    relation: str
    limit: float
    holds: bool
    active: bool
    room: float  # to the limit, as a share of the constraint's size; negative beyond it
    error: float = 0.0  # the standard error of an estimated value
    certainty: float = 1.0  # the probability that an inequality's expectation holds
    worst: Place | None = None  # the case or the entry that is nearest the limit
    interval: tuple[float, float] | None = None  # of a probability, at 95%

    @property
    def nearness(self) -> str:
        """The word for where it lies from its limit: "at", "near" under noise, or else none."""
        if self.error and not self.interval:
            return "near" * (self.holds and self.room <= _NEAR)
        return ("near" if self.error else "at") * self.active

    @property
    def is_only_likely(self) -> bool:
        """Whether an estimate keeps an inequality, but by too few standard errors."""
        room = self.limit - self.value if "<" in self.relation else self.value - self.limit
        return self.error != 0 and self.relation != "==" and not self.holds and room >= 0


class Answer(NamedTuple):
    """The variables, the responses and the constraints at a point, as the user is shown them."""

    variables: list[VariableState]
    responses: Responses
    constraints: list[ConstraintState]


def shown(value: Any, digits: int = _DIGITS) -> str:
    """A variable's or a response's value, for people."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Values) and len(value) == 1:
        return shown(float(value[0]), digits)
    if isinstance(value, Values):
        return f"{plural(len(value), 'value')}, {np.min(value):.4g} to {np.max(value):.4g}"
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value + 0.0:.{digits}g}"
    return "-" if value is None else str(value)


def answer_at(problem: Problem, point: Point) -> Answer:
    """The variables, the responses and the constraints at a point that has a value."""
    source = problem.goal.source
    stated = _named(problem, point) if source.constraints else _numbered(problem, point)
    return Answer(list(_variables(problem.space, point.x)), source.responses(point), list(stated))


def constraint_values(problem: Problem, point: Point) -> list[float]:
    """The value of each named constraint where it has the least room; NaN for logic."""
    source = cast("Expressions", problem.goal.source)
    scope, values = source.scope(point.x, point.outcome.responses), []
    for name, formula in source.constraints.items():
        part, *others = formula.comparisons
        if part.chance:
            values.append(_of_chance(name, formula, None, scope).value)
        elif others or part.is_logical or (left := part.left.at(scope)).size > 1:
            states = (_compared(name, each, scope, 0.0, 1.0) for each in formula.comparisons)
            values.append(min(states, key=lambda each: each.room).value)
        else:
            values.append(left.item())
    return values


def at_place(worst: Place | None) -> str:
    """The words that follow a value to say where it is: ", at fast-cold" or ", at entry 3"."""
    return "" if worst is None else f", at {'entry ' * isinstance(worst, int)}{worst}"


def kept_folder(point: Point | None) -> str | None:
    """Where the files of a point's evaluation are, if they are still there."""
    folder = point.folder if point else ""
    return folder if os.path.isdir(folder) else None


def _variables(space: Space, x: Vector) -> Iterator[VariableState]:
    starts = space.values(space.as_simulated(space.start)) if space.start else {}
    is_inactive = space.switches.inactive(x)
    for i, (name, value) in enumerate(space.values(x).items()):
        bound = "inactive" if is_inactive[i] else _bound(space, i, x[i])
        yield VariableState(name, starts.get(name), value, bound)


def _bound(space: Space, i: int, value: float) -> str:
    lower, upper, sizes = float(space.lower[i]), float(space.upper[i]), space.sizes
    if space.variables[i].is_unordered:
        return ""
    if not lower <= value <= upper:
        return "OUT OF BOUNDS"
    if lower == upper:
        return "fixed"
    near = _ON_BOUND * (abs(value) if sizes.is_log[i] else float(sizes.lengths[i]))
    return "lower" if value - lower <= near else "upper" if upper - value <= near else ""


def _state(printed: Printed, value: float, tolerance: float, size: float) -> ConstraintState:
    """The state of one comparison. Its size is that of its limit, or `size` if the limit is 0."""
    name, relation, limit = printed
    room = limit - value if "<" in relation else value - limit
    room, size = -abs(room) if relation == "==" else room, abs(limit) or size
    holds = room >= -tolerance
    is_active = holds and room <= max(tolerance, _ACTIVE * size)
    return ConstraintState(name, value, relation, limit, holds, is_active, room / (size or 1.0))


def _nonlinear_scales(problem: Problem, count: int) -> list[tuple[float, float]]:
    """The tolerance and the size of each nonlinear constraint."""
    return list(zip(problem.tolerances.of(count), problem.tolerances.units(count)))


def _named(problem: Problem, point: Point) -> Iterator[ConstraintState]:
    """The state of each named constraint: that of its comparison with the least room."""
    source = cast("Expressions", problem.goal.source)
    scope = source.scope(point.x, point.outcome.responses)
    scales = dict(zip(map(id, source.nonlinear), _nonlinear_scales(problem, len(source.nonlinear))))
    numbers = {id(part): j for j, part in enumerate(source.nonlinear)}
    nearby = cache(partial(_nearby, problem.space, point.x))
    yields = dict(zip(source.chances, point.score.yields))
    for name, formula in source.constraints.items():
        if chance := formula.comparisons[0].chance:
            yield _of_chance(name, formula, yields.get(chance), scope)
            continue
        states = []
        for part in formula.comparisons:
            scale = scales.get(id(part)) or _scales(part, nearby())
            state = _compared(name, part, scope, *scale)
            states.append(_estimated(state, point, numbers.get(id(part)), *scale))
        yield min(states, key=lambda each: (each.holds, each.certainty, each.room))


def _of_chance(name: str, formula: Formula, found: Yield | None, scope: Scope) -> ConstraintState:
    """The state of a limit on a probability. A single run gives only 1 or 0."""
    chance = formula.comparisons[0].chance
    assert chance is not None
    stated = (lambda share: 1 - share) if chance.is_mirrored else float
    relation, limit = "<=" if chance.is_mirrored else ">=", round(stated(chance.least), 12)
    if found is None:
        share = float(np.all(formula.at(scope) > 0))
        return ConstraintState(
            name, stated(share), relation, limit, False, False, -math.inf, math.nan
        )
    room, ends = found.z - index_of(chance.least), sorted(map(stated, found.interval))
    holds = sure_margin(room, found.error) >= 0
    is_active = holds and room <= 2 * _ACTIVE_BLURS * found.error
    error, certainty = (ends[1] - ends[0]) / 4, normal_share(room / found.error)
    state = ConstraintState(
        name, stated(normal_share(found.z)), relation, limit, holds, is_active, room
    )
    return state._replace(error=error, certainty=certainty, interval=(ends[0], ends[1]))


def _estimated(
    state: ConstraintState, point: Point, j: int | None, tolerance: float, size: float
) -> ConstraintState:
    """The state of a noisy constraint, by its mean margin and not that of the mean responses."""
    if j is None or point.score.margin_errors[j] == 0:
        return state
    margin, error = point.score.margins[j], point.score.margin_errors[j]
    blur = max(tolerance, 2 * error)
    if state.relation == "==":
        return state._replace(holds=abs(margin) <= blur, active=abs(margin) <= blur, error=error)
    return state._replace(
        value=state.limit + (-margin if "<" in state.relation else margin),
        holds=(holds := sure_margin(margin, error) >= -tolerance),
        active=holds and margin <= max(_ACTIVE_BLURS * blur, _ACTIVE * (abs(state.limit) or size)),
        error=error,
        certainty=point.score.certainty(j),
    )


def _nearby(space: Space, x: Vector) -> Scope:
    """The variables at a point, and after a short step in each."""
    lengths = np.where(space.sizes.is_log, x, space.sizes.lengths)
    return space.switches.scope(np.vstack([x, x + _ACTIVE * np.diag(lengths)]))


def _scales(part: Comparison, nearby: Scope) -> tuple[float, float]:
    """The tolerance and the size of a constraint on the variables: how much it moves with them."""
    moved = part.margin.at(nearby)
    with np.errstate(invalid="ignore"):
        changes = np.abs(np.atleast_1d(moved) - moved.flat[0]) / _ACTIVE
    size = float(changes[np.isfinite(changes)].max(initial=0.0))
    return _ROUNDING * size, size


def _compared(
    name: str, part: Comparison, scope: Scope, tolerance: float, size: float
) -> ConstraintState:
    """The state of one comparison in a formula; for vectors, of the entry with the least room."""
    if not part.binds(scope).any():
        return ConstraintState(name, math.nan, "", math.nan, True, False, math.inf)
    sides = np.broadcast_arrays(*(each.at(scope) for each in (part.margin, part.left, part.right)))
    row = int(np.argmin(np.nan_to_num(sides[0], nan=np.inf)))
    value, limit = float(sides[1].flat[row]), float(sides[2].flat[row])
    worst = part.place or (
        row + 1 if sides[0].size > 1 else part.margin.worst and part.margin.worst(scope)
    )
    if not part.is_logical:
        state = _state(Printed(name, part.relation, limit), value, tolerance, size)._replace(
            worst=worst
        )
        is_on_strict_limit = part.is_strict and value == limit
        return state._replace(holds=False, active=False) if is_on_strict_limit else state
    holds = bool(part.truth.at(scope).all()) or -tolerance <= value < 0
    is_active = holds and abs(value) <= _ACTIVE * size
    room = 0.0 if is_active else math.inf
    return ConstraintState(name, math.nan, "", math.nan, holds, is_active, room, worst=worst)


def _numbered(problem: Problem, point: Point) -> Iterator[ConstraintState]:
    yield from _rows(problem, point.x)
    source, margins = problem.goal.source, point.score.margins
    responses = source.responses(point)
    plain = [Printed(f"equality {j}", "==", 0.0) for j, _ in enumerate(point.equalities, 1)]
    plain += [Printed(f"inequality {j}", ">=", 0.0) for j, _ in enumerate(point.inequalities, 1)]
    scales = _nonlinear_scales(problem, len(margins))
    for j, (printed, margin, scale) in enumerate(zip(source.printed or plain, margins, scales)):
        state = _state(printed, cast(float, responses.get(printed.name, margin)), *scale)
        yield _estimated(state, point, j, *scale)


def _rows(problem: Problem, x: Vector) -> Iterator[ConstraintState]:
    region = problem.space.region
    for kind, rows in (("inequality", region.inequalities), ("equality", region.equalities)):
        for number, (row, lower, upper) in enumerate(zip(*rows), 1):
            value, size = float(row @ x), float(np.abs(row) @ problem.space.sizes.lengths)
            sides = [("==", lower)] if lower == upper else [(">=", lower), ("<=", upper)]
            name, tolerance = f"linear {kind} {number}", _ROUNDING * size
            states = [
                _state(Printed(name, relation, float(limit)), value, tolerance, size)
                for relation, limit in sides
                if math.isfinite(limit)
            ]
            if states:
                yield min(states, key=lambda each: (each.room, each.relation))
