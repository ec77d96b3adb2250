"""The user's callback, called in whichever of SciPy's ways its signature asks for."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from hopspy.errors import InputError
from hopspy.mediator.events import Listener
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Vector


class Callback(Listener):
    """Calls the user's callback at each new best point; StopIteration ends the run.

    `to_argument` gives a point the form in which the user's function gets it.
    """

    def __init__(
        self, callback: Callable[..., Any], problem: Problem, to_argument: Callable[[Vector], Any]
    ) -> None:
        if not callable(callback):
            raise InputError(f"callback must be a function, not {callback!r}")
        self._callback = callback
        self._problem, self._to_argument = problem, to_argument
        try:
            parameters = dict(inspect.signature(callback).parameters)
        except ValueError:  # some built-in functions have no signature
            parameters = {}
        self._wants_state = sum(map(_is_required, parameters.values())) == 2
        self._wants_result = "intermediate_result" in parameters

    def best_changed(self, point: Point) -> None:
        where = self._to_argument(point.x)
        if self._wants_state:  # the form of trust-constr
            if self._callback(where, self._state(point)):
                raise StopIteration
        elif self._wants_result:
            self._callback(intermediate_result=self._state(point))
        else:
            self._callback(where)

    def _state(self, point: Point) -> Any:
        from scipy.optimize import OptimizeResult

        space, criterion = self._problem.space, self._problem.goal.criterion
        x, fun = np.array(space.numbers(point.x)), criterion.reported(point.score)
        fields: dict[str, Any] = {"x": x, "variables": space.values(point.x), "fun": fun}
        return OptimizeResult(**fields)


def _is_required(parameter: inspect.Parameter) -> bool:
    return (
        parameter.kind <= parameter.POSITIONAL_OR_KEYWORD and parameter.default is parameter.empty
    )
