"""`hopspy.minimize`: a Python function, with SciPy's arguments."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hopspy.api.arguments import Simulation, bind, state_problem
from hopspy.api.callback import Callback
from hopspy.api.inputs import inputs_of
from hopspy.api.running import RUN_ARGUMENTS, journal_at, on_pool, refuse_or_warn, run_quietly
from hopspy.api.scipy_options import translate
from hopspy.citizens.base import Citizen
from hopspy.citizens.registry import Recipe, is_classic, method_for, review
from hopspy.deck import schema
from hopspy.errors import InputError
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.journal.format import INPUTS, annotate, describe
from hopspy.journal.writer import Journal
from hopspy.mediator.rules import Rules, failures_to_search_out
from hopspy.output.result import Result, summarize
from hopspy.parameters import Findings, Parameter, Place, Settings, plain_name
from hopspy.plan import Plan
from hopspy.problem.problem import Problem

if TYPE_CHECKING:
    import concurrent.futures

_STEP_TOLERANCE = 1e-6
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
    fun: Callable[..., Any],
    x0: ArrayLike,
    method: str | type[Citizen] | None = "auto",
    bounds: Any = None,
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    scaling: ArrayLike | None = None,
    max_evaluations: int | None = None,
    step_tolerance: float = _STEP_TOLERANCE,
    seed: int | None = None,
    workers: int = 1,
    executor: "concurrent.futures.Executor | None" = None,
    callback: Callable[..., Any] | None = None,
    journal: str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    tol: float | None = None,
) -> Result:
    """Minimize `fun` from `x0` without derivatives.

    `bounds` is a scipy.optimize.Bounds or (low, high) pairs; `constraints` holds SciPy's
    LinearConstraint and NonlinearConstraint. No point outside the bounds or the linear constraints
    is evaluated. NaN or an exception marks a failed point, but if no point succeeds the first
    exception is raised. `step_tolerance` is in units of `scaling`, by default each variable's
    range or else 1. `workers` points are evaluated at once, in threads or on `executor`.
    `callback` hears of each new best point. Evaluations are recorded in the file `journal`, and
    those that it holds already are not made again. `options` holds the method's deck parameters,
    or SciPy's options such as `maxiter`. `args` and `tol` are as in SciPy; derivatives are not
    used, but with `jac=True` the function returns one beside its value.
    """
    fun = bind(fun, args, jac)
    classic = is_classic(getattr(method, "title", method), _local_method(options))
    problem, simulation = state_problem(fun, x0, bounds, constraints, integrality, scaling, classic)
    findings, place = Findings(), Place("minimize")
    numbers = Settings(_ARGUMENTS, findings, place)
    given = {"max_evaluations": max_evaluations, "seed": seed, "workers": workers}
    numbers.give_all(given | {"step_tolerance": step_tolerance}, place)
    kind = _kind("auto" if method is None else method, problem)
    settings = _settings(kind, problem, numbers, options, tol)
    problem = replace(problem, nonlinear_tolerance=settings["Nonlinear Active Tolerance"])
    recipe = review(Recipe(kind.shown_name(), kind, settings), problem)
    record = None if journal is None else _journal(journal, problem, simulation, findings)
    listeners = [] if callback is None else [Callback(callback)]
    refuse_or_warn(findings)
    plan = Plan(
        problem=problem,
        recipes=[recipe],
        rules=_rules(numbers, settings, problem.size),
        evaluator=FunctionEvaluator(simulation),
        workers=numbers["workers"],
        journal=record,
    )
    return summarize(run_quietly(plan, on_pool(plan, executor), listeners))


def _journal(
    path: str | os.PathLike[str], problem: Problem, simulation: Simulation, findings: Findings
) -> Journal | None:
    described = describe(problem, evaluator="a Python function")
    about = annotate(problem) | {INPUTS: inputs_of(simulation)}
    doubt = (
        "this journal has no record of the limits of the nonlinear constraints; "
        "if they have changed, its values are wrong, so begin a new one"
    )
    return journal_at(path, described, about, findings, doubt if simulation.constraints else "")


def _kind(method: Any, problem: Problem) -> type[Citizen]:
    if isinstance(method, str):
        return method_for(method, problem)
    if not (isinstance(method, type) and issubclass(method, Citizen)):
        hint = "; give the function's further arguments as args=" * isinstance(method, tuple)
        raise InputError(
            f"method must be a name or a subclass of hopspy.Citizen, not {method!r}{hint}"
        )
    return method


def _local_method(options: Any) -> str | None:
    given = options.items() if isinstance(options, Mapping) else ()
    return next((str(v) for k, v in given if plain_name(str(k)) == "localmethod"), None)


def _settings(
    kind: type[Citizen], problem: Problem, numbers: Settings, options: Any, tol: Any
) -> Settings:
    """The method's and the run's settings. A budget among the options goes into `numbers`."""
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must be a dictionary, not {options!r}")
    options = ({} if tol is None else {"tol": tol}) | dict(options or {})
    parameters = (*_RUN_OPTIONS, *kind.all_parameters(_local_method(options)))
    place = numbers.place
    scipys = translate(options, parameters, problem, numbers.findings)
    numbers.give("max_evaluations", scipys.budget(numbers["max_evaluations"], problem.size), place)
    if scipys.step_tolerance and numbers["step_tolerance"] in (None, _STEP_TOLERANCE):
        numbers.give("step_tolerance", scipys.step_tolerance, place)
    settings = Settings(parameters, numbers.findings, place)
    if kind.tolerance_name in settings.parameters:
        settings.give(kind.tolerance_name, numbers["step_tolerance"], place)
    settings.give_all(scipys.options, Place("options"))
    return settings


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
        initial_failures=settings[patience]
        if settings.given(patience)
        else failures_to_search_out(size),
    )
