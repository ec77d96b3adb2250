"""Turns SciPy-style arguments into a problem and a function that evaluates all of it."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from hopspy.errors import InputError
from hopspy.evaluators.function import as_vector, call_with_seed, misshapen, takes_seed
from hopspy.expressions.measurements import length_fault
from hopspy.problem.criteria import Criterion
from hopspy.problem.goal import Goal, Source
from hopspy.problem.outcome import Outcome
from hopspy.problem.problem import Problem
from hopspy.problem.request import Request
from hopspy.space.checks import range_scaling, settle
from hopspy.space.linear.region import Region, Rows
from hopspy.space.sizes import real_bounds
from hopspy.space.space import space_class
from hopspy.vectors import Array

_CANNOT_KEEP_FEASIBLE = (
    "keep_feasible cannot be honoured for a nonlinear constraint: fun is also called at points "
    "that break it. Let fun return NaN where it must not run"
)
_ONE_NUMBER = (
    "fun must return one number, not {}; hopspy.pareto takes several objectives, "
    "and hopspy.least_squares residuals"
)
_CALLER_OF_MINIMIZE = 5  # frames above Nonlinear.of


def _floats(name: str, value: Any, size: int | None = None) -> Array:
    """An argument as a vector of floats. With a `size`, a single number is repeated to fill it."""
    try:
        vector = np.atleast_1d(np.array(value, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers, not {value!r}") from None
    if vector.ndim != 1 or not len(vector) or (size is not None and len(vector) not in (1, size)):
        due = "be a vector" if size is None else f"have {size} entries"
        raise InputError(f"{name} must {due}, but its shape is {vector.shape}")
    return np.broadcast_to(vector, size or len(vector)).copy()


def _sides(name: str, lower: Any, upper: Any, size: int) -> tuple[Array, Array]:
    low, high = _floats(name, lower, size), _floats(name, upper, size)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _bounds(bounds: Any, size: int) -> tuple[Array, Array]:
    if bounds is None:
        return _sides("bounds", None, None, size)
    if hasattr(bounds, "lb"):
        return _sides("bounds", bounds.lb, bounds.ub, size)
    try:
        pairs = [(np.asarray(low).item(), np.asarray(high).item()) for low, high in bounds]
        lower, upper = zip(*pairs or [(None, None)])
    except (TypeError, ValueError):
        raise InputError("bounds must be scipy.optimize.Bounds or (low, high) pairs") from None
    if len(lower) not in (1, size):
        raise InputError(f"bounds has {len(lower)} pairs, but x0 has {size} entries")
    return _sides("bounds", lower, upper, size)


def _rows(constraints: list[Any], size: int) -> tuple[Rows, Rows]:
    """The inequalities and the equalities of some LinearConstraint objects."""
    blocks = [Rows.none(size)]
    for constraint in constraints:
        dense = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
        matrix = np.atleast_2d(np.array(dense, dtype=float))
        if matrix.shape[1] != size or not np.isfinite(matrix).all():
            raise InputError(f"constraints: a matrix must be finite and have {size} columns")
        if len(matrix):
            sides = _sides("constraints", constraint.lb, constraint.ub, len(matrix))
            blocks.append(Rows(matrix, *sides))
    matrix, lower, upper = (np.concatenate(part) for part in zip(*blocks))
    if ((lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        raise InputError("constraints: a linear constraint has its lower side above its upper")
    same = lower == upper
    inequalities = Rows(matrix[~same], lower[~same], upper[~same])
    return inequalities, Rows(matrix[same], lower[same], upper[same])


def _listed(constraints: Any) -> list[Any]:
    """The constraints as a list, from a single one or any collection."""
    is_several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    return [each for each in (constraints if is_several else [constraints]) if each is not None]


@dataclass(frozen=True)
class BoundObjective:
    """fun(x, *args), in a form that can be sent to another process."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    has_gradient: bool  # it returns (f, gradient)

    def __call__(self, x: Array, seed: int) -> Any:
        answer = call_with_seed(self.function, seed, x, *self.arguments)
        return answer[0] if self.has_gradient else answer


@dataclass(frozen=True)
class Nonlinear:
    """lower <= function(x) <= upper. The sides may be single numbers, whatever its length."""

    function: Callable[..., Any]
    lower: Array
    upper: Array
    arguments: tuple[Any, ...] = ()

    @staticmethod
    def of(constraint: Any) -> "Nonlinear":
        """Convert a NonlinearConstraint, or one of SciPy's older dictionaries."""
        if isinstance(constraint, Mapping):
            return Nonlinear._of_dictionary(constraint)
        if not callable(getattr(constraint, "fun", None)):
            raise InputError(
                f"constraints must be LinearConstraint or NonlinearConstraint, not {constraint!r}"
            )
        size = max(np.size(constraint.lb), np.size(constraint.ub))
        lower, upper = _sides("constraints", constraint.lb, constraint.ub, size)
        if (lower > upper).any():
            raise InputError("constraints: a nonlinear one has its lower side above its upper")
        if np.any(getattr(constraint, "keep_feasible", False)):
            warnings.warn(_CANNOT_KEEP_FEASIBLE, stacklevel=_CALLER_OF_MINIMIZE)
        return Nonlinear(constraint.fun, lower, upper)

    @staticmethod
    def _of_dictionary(keys: Mapping[str, Any]) -> "Nonlinear":
        kind, args = str(keys.get("type")).lower(), keys.get("args", ())
        if kind not in ("eq", "ineq") or not callable(keys.get("fun")):
            raise InputError(
                "constraints must be LinearConstraint, NonlinearConstraint or a dictionary with "
                f'the "type" "eq" or "ineq" and a function "fun", not {keys!r}'
            )
        upper = np.array([0.0 if kind == "eq" else math.inf])
        arguments = tuple(args) if np.iterable(args) else (args,)
        return Nonlinear(keys["fun"], np.zeros(1), upper, arguments)

    def __call__(self, x: Array, seed: int) -> tuple[Array, Array]:
        """The equalities and inequalities at x, each of shape (2, k): margins, then limits."""
        answer = as_vector(call_with_seed(self.function, seed, x, *self.arguments))
        if len({len(answer), len(self.lower)} - {1}) > 1:
            raise misshapen(
                ValueError(
                    f"a constraint returned {len(answer)} values, but has {len(self.lower)} limits"
                ),
                is_certain=len(answer) > 0,
            )
        values, lower, upper = np.broadcast_arrays(answer, self.lower, self.upper)
        same = lower == upper
        above, below = ~same & (lower > -math.inf), ~same & (upper < math.inf)
        with np.errstate(invalid="ignore"):  # of infinite values, at the sides that are left out
            from_lower = np.array([values - lower, lower])
            from_upper = np.array([upper - values, upper])
        return from_lower[:, same], np.hstack([from_lower[:, above], from_upper[:, below]])


@dataclass(frozen=True)
class BoundFunctions:
    """One evaluation: the objective and each nonlinear constraint, called once."""

    objective: BoundObjective
    constraints: tuple[Nonlinear, ...]
    gives_vector: bool = False  # of residuals or of objectives
    is_fit: bool = False

    @property
    def takes_seed(self) -> bool:
        """Whether the objective or any constraint has a `seed` parameter."""
        calls: list[BoundObjective | Nonlinear] = [self.objective, *self.constraints]
        return any(takes_seed(each.function, 1 + len(each.arguments)) for each in calls)

    def __call__(self, request: Request) -> Outcome:
        x, seed = request.x, request.case.seed
        values = as_vector(self.objective(np.array(x), seed), are_residuals=self.is_fit)
        if fault := length_fault("the answer", len(values)):
            raise misshapen(ValueError(fault))
        if len(values) != 1 and not (self.gives_vector and values):
            due = "the function must return numbers" if self.gives_vector else _ONE_NUMBER
            error = ValueError(due.format(len(values)))
            raise misshapen(error, is_certain=len(values) > 1)
        if not (self.constraints and np.isfinite(values).all()):
            return Outcome.numbered(values)
        parts = zip(*(constraint(np.array(x), seed) for constraint in self.constraints))
        (equalities, targets), (inequalities, limits) = (np.hstack(each).tolist() for each in parts)
        return Outcome.numbered(values, (*equalities,), (*inequalities,), (*targets, *limits))


def _refuse(part: str, text: str) -> NoReturn:
    raise InputError(f"{({'start': 'x0', 'rows': 'constraints'}).get(part, part)} {text}")


def state_problem(
    fun: Any,
    x0: Any,
    bounds: Any,
    constraints: Any,
    integrality: Any,
    scaling: Any,
    is_classic: bool,
    criterion: Criterion,
    args: Any = (),
    jac: Any = None,
) -> tuple[Problem, BoundFunctions]:
    """The checked problem, and the function that evaluates it."""
    if not callable(fun):
        raise InputError(f"fun must be a function, not {fun!r}")
    start = _floats("x0", x0)
    size = len(start)
    lower, upper = _bounds(bounds, size)
    listed = _listed(constraints)
    nonlinear = tuple(Nonlinear.of(each) for each in listed if not hasattr(each, "A"))
    rows = _rows([each for each in listed if hasattr(each, "A")], size)
    whole = np.zeros(size) if integrality is None else _floats("integrality", integrality, size)
    usual = range_scaling(*real_bounds(lower, upper, start))
    units = usual if scaling is None else _floats("scaling", scaling, size)
    space = space_class(is_classic)(
        Region(lower, upper, units, *rows),
        start=tuple(start.tolist()),
        scaling_is_default=scaling is None,
        variable_types="".join("O" if flag else "C" for flag in whole),
    )
    checked = settle(space, _refuse, lambda part, text: None)
    assert checked is not None  # _refuse has raised otherwise
    goal = Goal(criterion, Source(counts_known=not nonlinear))
    arguments = args if isinstance(args, tuple) else (args,)  # as in SciPy
    objective = BoundObjective(fun, arguments, isinstance(jac, bool | np.bool_) and bool(jac))
    simulation = BoundFunctions(objective, nonlinear, criterion.takes_vector, goal.is_fit)
    return Problem(checked, goal), simulation
