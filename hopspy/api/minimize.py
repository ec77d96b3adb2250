"""`hopspy.minimize`: a Python function, with SciPy's arguments."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hopspy.api.arguments import state_problem
from hopspy.api.running import RUN_ARGUMENTS, journal_at, on_pool, run_quietly
from hopspy.citizens.base import Citizen
from hopspy.citizens.registry import Recipe, method_for, review
from hopspy.deck import schema
from hopspy.errors import InputError
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.journal.format import annotate, describe
from hopspy.mediator.events import Listener
from hopspy.mediator.rules import Rules
from hopspy.output.result import Minimum, Result, summarize
from hopspy.parameters import Findings, Parameter, Place, Settings, plain_name
from hopspy.plan import Plan
from hopspy.problem.points import Array, Point
from hopspy.problem.problem import Problem

if TYPE_CHECKING:
    import concurrent.futures

_ARGUMENTS = (*RUN_ARGUMENTS, Parameter("step_tolerance", "double", above=0))
# The deck parameters that `options` takes beside the method's own.
_RUN_OPTIONS = tuple(
    parameter
    for parameter in (*schema.PROBLEM, *schema.MEDIATOR)
    if parameter.name
    in (
        "Cache Comparison Tolerance",
        "Max Initial Eval Failures",
        "Nonlinear Active Tolerance",
        "Objective Target",
        "Synchronous Evaluations",
    )
)


def minimize(
    fun: Callable[[Array], Any],
    x0: ArrayLike,
    method: str | type[Citizen] | None = "auto",
    bounds: Any = None,
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    scaling: ArrayLike | None = None,
    max_evaluations: int | None = None,
    step_tolerance: float = 1e-6,
    seed: int | None = None,
    workers: int = 1,
    executor: "concurrent.futures.Executor | None" = None,
    callback: Callable[..., Any] | None = None,
    journal: str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Minimize `fun` from `x0` without derivatives.

    `bounds` is a scipy.optimize.Bounds or (low, high) pairs; `constraints` holds SciPy's
    LinearConstraint and NonlinearConstraint. No point outside the bounds or the linear constraints
    is evaluated. NaN or an exception marks a failed point, but if no point succeeds the first
    exception is raised. `step_tolerance` is in units of `scaling`, by default each variable's
    range or else 1. `workers` points are evaluated at once, in threads or on `executor`.
    `callback` hears of each new best point. Evaluations are recorded in the file `journal`, and
    those that it holds already are not made again. `options` holds the method's deck parameters.
    """
    problem, simulation = state_problem(fun, x0, bounds, constraints, integrality, scaling)
    findings, place = Findings(), Place("minimize")
    numbers = Settings(_ARGUMENTS, findings, place)
    given = {"max_evaluations": max_evaluations, "seed": seed, "workers": workers}
    numbers.give_all(given | {"step_tolerance": step_tolerance}, place)
    kind = _kind("auto" if method is None else method, problem)
    local = next(
        (str(v) for k, v in (options or {}).items() if plain_name(k) == "localmethod"), None
    )
    settings = Settings((*_RUN_OPTIONS, *kind.all_parameters(local)), findings, place)
    if kind.tolerance_name in settings.parameters:
        settings.give(kind.tolerance_name, numbers["step_tolerance"], place)
    settings.give_all(options or {}, Place("options"))
    problem = replace(problem, nonlinear_tolerance=settings["Nonlinear Active Tolerance"])
    recipe = review(Recipe(kind.shown_name(), kind, settings), problem)
    described = describe(problem, evaluator="a Python function")
    record = journal_at(journal, described, annotate(problem), findings)
    findings.refuse_if_wrong()
    plan = Plan(
        problem=problem,
        recipes=[recipe],
        rules=_rules(numbers, settings, problem.size),
        evaluator=FunctionEvaluator(simulation),
        workers=numbers["workers"],
        journal=record,
    )
    listeners = [_Callback(callback)] if callback else []
    return summarize(run_quietly(plan, on_pool(plan, executor), listeners))


def _kind(method: Any, problem: Problem) -> type[Citizen]:
    if isinstance(method, str):
        return method_for(method, problem)
    if not (isinstance(method, type) and issubclass(method, Citizen)):
        raise InputError(f"method must be a name or a subclass of hopspy.Citizen, not {method!r}")
    return method


def _rules(numbers: Settings, settings: Settings, size: int) -> Rules:
    patience = "Max Initial Eval Failures"
    return Rules(
        seed=numbers["seed"],
        budget=numbers["max_evaluations"],
        strict_budget=True,
        sweep_queues=False,  # it only hastens cache hits, and costs a lookup for every trial point
        synchronous=settings["Synchronous Evaluations"],
        cache_tolerance=settings["Cache Comparison Tolerance"],
        target=settings["Objective Target"],
        initial_failures=settings[patience] if settings.given(patience) else 20 * (size + 1),
    )


class _Callback(Listener):
    """Calls the user's function in either of SciPy's two ways; StopIteration ends the run."""

    def __init__(self, callback: Callable[..., Any]) -> None:
        self._callback = callback
        try:
            self._wants_result = "intermediate_result" in inspect.signature(callback).parameters
        except ValueError:  # some built-in functions have no signature
            self._wants_result = False

    def best_changed(self, point: Point) -> None:
        if self._wants_result:
            self._callback(intermediate_result=Minimum(np.array(point.x), point.f))
        else:
            self._callback(np.array(point.x))
