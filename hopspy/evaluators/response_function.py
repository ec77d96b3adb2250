"""A Python function that takes the variables by name, and returns the responses by name."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from hopspy.evaluators.function import NamedFunction, call_with_seed, misshapen, own_failure
from hopspy.parameters import plain_value, suggestion
from hopspy.problem.coding import Coding
from hopspy.problem.points import Array, Outcome, Responses, Vector
from hopspy.problem.responses import Response, outcome_by_names


@dataclass(frozen=True)
class ResponseFunction:
    """Calls the user's function. All the numbers that it returns are recorded."""

    function: Callable[[dict[str, Any]], Any]
    coding: Coding
    needed: tuple[str, ...]
    declared: Sequence[Response] = ()

    def __call__(self, x: Array, seed: int | None = None) -> Outcome:
        values = self.coding.values(tuple(x.tolist()))
        answer = call_with_seed(self.function, seed, dict(values))
        if answer is None or isinstance(answer, str):
            return own_failure(answer or "") if self.needed or answer else Outcome(responses={})
        if not isinstance(answer, Mapping):
            text = f"the function must return its responses in a dict, not {answer!r:.80}"
            is_nan = _is_number(answer) and math.isnan(answer)
            raise misshapen(TypeError(text), is_certain=not is_nan)
        given = {str(name): plain_value(value) for name, value in answer.items()}
        found: Responses = {
            name: float(value) for name, value in given.items() if _is_number(value)
        }
        found |= {name: row for name, value in given.items() if (row := _as_row(value))}
        self._check(given, found, list(values))
        absent = dict.fromkeys([*(each.name for each in self.declared), *self.needed])
        return outcome_by_names(absent | found, self.needed)

    def _check(self, given: dict[str, Any], found: Responses, variables: list[str]) -> None:
        """Raise the mistakes that no other point would mend: no number, or a misspelt name."""
        for name in self.needed:
            if given.get(name) is not None and name not in found:
                due = "must be a number or a list of them"
                text = f'the response "{name}" {due}, not {given[name]!r:.80}'
                raise misshapen(TypeError(text))
            if name not in given and found:
                hint = suggestion(name, [*found, *variables]) or f"; it has {', '.join(found)}"
                text = f'"{name}" is no variable, and the function returned no such response'
                raise misshapen(LookupError(text + hint))


def _as_row(value: Any) -> Vector:
    """The numbers of a list or an array, in their order; none for anything else."""
    if not (isinstance(value, list | tuple | np.ndarray) or hasattr(value, "to_numpy")):
        return ()
    with suppress(ValueError):  # of a ragged list
        if (array := np.asarray(value)).dtype.kind in "biuf" and array.ndim:
            return tuple(array.astype(float).ravel().tolist())
    return ()


def _is_number(value: Any) -> bool:
    return isinstance(plain_value(value), Real)


@dataclass(frozen=True, kw_only=True)
class NamedResponseFunction(NamedFunction):
    """The same for the "Function" of a deck, which is imported where it is called."""

    coding: Coding
    needed: tuple[str, ...]
    declared: Sequence[Response]

    def __call__(self, x: Array, seed: int | None = None) -> Outcome:
        return ResponseFunction(self._function, self.coding, self.needed, self.declared)(x, seed)
