"""A Python function that takes the variables by name, and returns the responses by name."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from hopspy.evaluators.function import NamedFunction, misshapen, own_failure
from hopspy.parameters import plain_value, suggestion
from hopspy.problem.coding import Coding
from hopspy.problem.points import Array, Outcome
from hopspy.problem.responses import Response, outcome_by_names


@dataclass(frozen=True)
class ResponseFunction:
    """Calls the user's function. All the numbers that it returns are recorded."""

    function: Callable[[dict[str, Any]], Any]
    coding: Coding
    needed: tuple[str, ...]
    declared: Sequence[Response] = ()

    def __call__(self, x: Array) -> Outcome:
        values = self.coding.values(tuple(x.tolist()))
        answer = self.function(dict(values))
        if answer is None or isinstance(answer, str):
            return own_failure(answer or "") if self.needed or answer else Outcome(responses={})
        if not isinstance(answer, Mapping):
            text = f"the function must return its responses in a dict, not {answer!r:.80}"
            is_nan = _is_number(answer) and math.isnan(answer)
            raise misshapen(TypeError(text), is_certain=not is_nan)
        given = {str(name): plain_value(value) for name, value in answer.items()}
        found = {name: float(value) for name, value in given.items() if _is_number(value)}
        self._check(given, found, list(values))
        absent = dict.fromkeys([*(each.name for each in self.declared), *self.needed])
        return outcome_by_names(absent | found, self.needed, self.declared)

    def _check(self, given: dict[str, Any], found: dict[str, float], variables: list[str]) -> None:
        """Raise the mistakes that no other point would mend: a list, or a misspelt name."""
        for name in self.needed:
            if given.get(name) is not None and name not in found:
                text = f'the response "{name}" must be one number, not {given[name]!r:.80}'
                raise misshapen(TypeError(text))
            if name not in given and found:
                hint = suggestion(name, [*found, *variables]) or f"; it has {', '.join(found)}"
                text = f'"{name}" is no variable, and the function returned no such response'
                raise misshapen(LookupError(text + hint))


def _is_number(value: Any) -> bool:
    return isinstance(plain_value(value), Real)


@dataclass(frozen=True, kw_only=True)
class NamedResponseFunction(NamedFunction):
    """The same for the "Function" of a deck, which is imported where it is called."""

    coding: Coding
    needed: tuple[str, ...]
    declared: Sequence[Response]

    def __call__(self, x: Array) -> Outcome:
        return ResponseFunction(self._function, self.coding, self.needed, self.declared)(x)
