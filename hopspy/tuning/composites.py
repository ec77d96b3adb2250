"""An objective or a constraint that is a Python function of the parameters and the measures."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

from hopspy.errors import InputError
from hopspy.expressions.formulas import Formula, compared, constant, joined
from hopspy.expressions.intervals import Interval, Scope, exactly, is_known
from hopspy.problem.responses import BUILT_IN_NAMES, EXIT_STATUS, Response
from hopspy.variables import Variable
from hopspy.vectors import Array

Composite = Callable[[dict[str, Any], dict[str, Array]], Any]


class _Measures(dict[str, Array]):
    """The measures by name. Asking for one that cannot be had raises its refusal."""

    def __init__(self, measures: Mapping[str, Array], refusals: Mapping[str, str]) -> None:
        super().__init__({name: each for name, each in measures.items() if name not in refusals})
        self._refusals = refusals

    def __missing__(self, name: str) -> NoReturn:
        raise InputError(self._refusals[name]) if name in self._refusals else KeyError(name)


def formula_of(
    call: Composite,
    variables: Sequence[Variable],
    measures: Sequence[Response],
    refusals: Mapping[str, str],
) -> Formula:
    """A Python function as a formula. Its interval is unbounded while any measure is unknown.

    It counts as using every declared measure, and each built-in one whose name is in its code.
    """
    names = [each.name for each in measures]
    spelt = (EXIT_STATUS, *getattr(getattr(call, "__code__", None), "co_consts", ()))

    def value(scope: Scope) -> Interval:
        if not all(is_known(scope[name]).all() for name in names):
            return Interval(-math.inf, math.inf)
        columns = _Measures({name: scope[name].low.copy() for name in names}, refusals)
        return exactly(float(call({v.name: _parameter(v, scope) for v in variables}, columns)))

    used = frozenset(name for name in names if name not in BUILT_IN_NAMES or name in spelt)
    return Formula(value, used, text=getattr(call, "__name__", "objective"), is_simulated=True)


def _parameter(variable: Variable, scope: Scope) -> Any:
    number = float(scope[variable.name].low)
    return variable.value(variable.stored(number) if variable.kind == "discrete" else number)


def between(lower: float, formula: Formula, upper: float) -> Formula:
    """The constraint that a formula lies within two bounds, of which one may be infinite."""
    sides = [("==", lower)] if lower == upper else [(">=", lower), ("<=", upper)]
    parts = [
        compared(formula, relation, constant(limit), by_distance=True)
        for relation, limit in sides
        if math.isfinite(limit)
    ]
    if not parts:
        raise InputError("has neither bound")
    return joined("and", *parts) if len(parts) > 1 else parts[0]
