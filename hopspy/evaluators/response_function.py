"""A Python function that takes the variables by name, and returns the responses by name."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.function import (
    FunctionEvaluator,
    NamedFunction,
    as_vector,
    call_with_seed,
    is_masked,
    misshapen,
    own_failure,
)
from hopspy.evaluators.processes.usage import Stopwatch, Usage
from hopspy.numerals import first_few
from hopspy.parameters import plain_value, suggestion
from hopspy.problem.inputs import Inputs
from hopspy.problem.outcome import Outcome, Responses
from hopspy.problem.request import Request
from hopspy.problem.responses import OF_THE_PROCESS, outcome_by_names
from hopspy.variables import Variable, by_arrays, named_values
from hopspy.vectors import Values, packed

_MOST_NAMED = 10


class Signature(NamedTuple):
    """The arguments that a function gets, and the responses that it must return."""

    variables: Sequence[Variable]
    needed: Sequence[str]  # an evaluation without one of these responses has failed
    declared: Sequence[str] = ()  # any other of these that is missing is warned of
    measured: Sequence[str] = ()  # the built-in responses to add
    scenarios: Sequence[Any] = ()  # the test problems of a tuning
    inputs: Inputs = Inputs()
    residuals: Sequence[str] = ()  # the responses that may be complex, or have masked gaps

    def arguments(self, request: Request) -> list[Any]:
        """The variables and the further inputs in a dict, and then any test problem."""
        values, scenario = named_values(self.variables, request.x), request.case.scenario
        if self.scenarios and scenario is not None:
            return [values, self.scenarios[scenario]]
        if self.inputs.names:
            values = by_arrays(values) | self.inputs.values(request)
            values |= {
                n: np.array(v)
                for n, v in values.items()
                if n in self.inputs.names and _are_numbers(v)
            }
        return [values]


@dataclass(frozen=True)
class ResponseFunction:
    """Calls the user's function. All the numbers that it returns are recorded."""

    function: Callable[..., Any]
    signature: Signature

    def __call__(self, request: Request) -> Outcome:
        arguments, measured = self.signature.arguments(request), self.signature.measured
        watch = Stopwatch() if measured else None
        answer = call_with_seed(self.function, request.case.seed, *arguments)
        usage = watch.usage() if watch else {}
        return self._outcome(answer, {name: usage[name] for name in measured})

    def _outcome(self, answer: Any, usage: Usage) -> Outcome:
        needed = self.signature.needed
        if answer is None or isinstance(answer, str | int):
            if not answer and usage and all(name in usage for name in needed):
                return Outcome({**usage})
            if not isinstance(answer, int):
                return own_failure(answer or "")
        if not isinstance(answer, Mapping):
            text = f"the function must return its responses in a dict, not {answer!r:.80}"
            is_nan = _is_number(answer) and math.isnan(answer)
            raise misshapen(TypeError(text), is_certain=not is_nan)
        given = {str(name): self._plain(str(name), value) for name, value in answer.items()}
        found: Responses = {name: float(each) for name, each in given.items() if _is_number(each)}
        found |= {name: row for name, value in given.items() if (row := _as_row(value))}
        for name in (given.keys() - found.keys()) & set(needed):
            with suppress(TypeError, ValueError):  # such as the text "3.5", or a tensor
                found[name] = float(given[name])
        self._check(given, found, usage)
        absent = dict.fromkeys([*self.signature.declared, *needed])
        outcome = outcome_by_names(absent | usage | found, needed)
        for name in (n for n in needed if outcome.failure and is_masked(answer.get(n))):
            advice = (
                "return every simulated value, and give the measurements with their mask as data"
            )
            raise ValueError(f"{name} has masked entries; {advice}")
        names = first_few(list(map(repr, given)), _MOST_NAMED) or "nothing"
        is_lacking = outcome.is_crash and not outcome.detail
        return outcome.explained(detail=f"the function returned {names}") if is_lacking else outcome

    def _plain(self, name: str, value: Any) -> Any:
        are_residuals = name in self.signature.residuals
        with suppress(TypeError, ValueError):  # `_check` names what is no number
            if is_masked(value) or (are_residuals and np.iscomplexobj(value)):
                numbers = as_vector(value, are_residuals=are_residuals)
                return numbers if are_residuals or np.ndim(value) else numbers[0]
        return plain_value(value)

    def _check(self, given: dict[str, Any], found: Responses, usage: Usage) -> None:
        """Raise the mistakes that no other point would mend: no number, or a misspelt name.

        A name that one of several scenarios lacks is only that run's failure.
        """
        for name in self.signature.needed:
            if given.get(name) is not None and name not in found:
                due = "must be a number or a list of them"
                text = f'the response "{name}" {due}, not {given[name]!r:.80}'
                raise misshapen(TypeError(text))
            if found and not (name in given or name in usage or self.signature.scenarios):
                known = [*found, *(each.name for each in self.signature.variables)]
                hint = suggestion(name, known) or f"; it has {', '.join(found)}"
                text = f'"{name}" is no variable, and the function returned no such response'
                raise misshapen(LookupError(text + hint))


def _are_numbers(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, Real) for each in value)


def _as_row(value: Any) -> Values:
    """The numbers of a list or an array, in their order; none for anything else."""
    if not (isinstance(value, list | Values | np.ndarray) or hasattr(value, "to_numpy")):
        return ()
    with suppress(ValueError):  # of a ragged list
        if (array := np.asarray(value)).dtype.kind in "biuf" and array.ndim:
            return packed(array)
    return ()


def _is_number(value: Any) -> bool:
    return isinstance(plain_value(value), Real | Decimal)


@dataclass(frozen=True, kw_only=True)
class NamedResponseFunction(NamedFunction):
    """A `ResponseFunction` for the "Function" of a deck, which is imported where it is called."""

    signature: Signature

    def __call__(self, request: Request) -> Outcome:
        return ResponseFunction(self._function, self.signature)(request)


def deck_function(
    name: str, signature: Signature, timeout: float | None, used: Collection[str]
) -> Evaluator:
    """The evaluator for a deck's "Function".

    If a measure of the whole process is `used`, each call gets a new process.
    """
    evaluator = FunctionEvaluator(NamedResponseFunction(name, signature=signature), timeout)
    if set(OF_THE_PROCESS).isdisjoint(used):
        return evaluator
    from hopspy.evaluators.isolated import Isolated

    return Isolated(evaluator, timeout, reuses_children=False)
