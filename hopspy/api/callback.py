"""The user's callback, called in whichever of SciPy's ways its signature asks for."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from hopspy.errors import InputError
from hopspy.mediator.events import Listener
from hopspy.output.result import objective_at
from hopspy.problem.points import Point
from hopspy.problem.problem import Problem


class Callback(Listener):
    """Hears of each new best point; StopIteration ends the run."""

    def __init__(self, callback: Callable[..., Any], problem: Problem) -> None:
        if not callable(callback):
            raise InputError(f"callback must be a function, not {callback!r}")
        self._callback = callback
        self._problem = problem
        try:
            parameters = dict(inspect.signature(callback).parameters)
        except ValueError:  # some built-in functions have no signature
            parameters = {}
        self._wants_state = sum(map(_is_required, parameters.values())) == 2
        self._wants_result = "intermediate_result" in parameters

    def best_changed(self, point: Point) -> None:
        design = self._problem.design
        where = design.coding.values(point.x) if design else np.array(point.x)
        if self._wants_state:  # the form of trust-constr
            if self._callback(where, self._state(point)):
                raise StopIteration
        elif self._wants_result:
            self._callback(intermediate_result=self._state(point))
        else:
            self._callback(where)

    def _state(self, point: Point) -> Any:
        from scipy.optimize import OptimizeResult

        problem = self._problem
        fields: dict[str, Any] = {"x": np.array(problem.numbers(point.x))}
        if problem.design:
            fields["variables"] = problem.design.coding.values(point.x)
        fields["fun"] = objective_at(problem, point)
        return OptimizeResult(**fields)


def _is_required(parameter: inspect.Parameter) -> bool:
    return (
        parameter.kind <= parameter.POSITIONAL_OR_KEYWORD and parameter.default is parameter.empty
    )
