"""The method, its options and the limits of a run, as `minimize` and `optimize` take them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from hopspy.api.running import RUN_ARGUMENTS
from hopspy.api.scipy_options import translate
from hopspy.citizens.base import Citizen, CitizenSpec
from hopspy.citizens.registry import is_classic, method_for, parameters_of, review
from hopspy.deck import schema
from hopspy.errors import InputError
from hopspy.evaluators.base import Evaluator
from hopspy.mediator.rules import Rules, failures_to_search_out
from hopspy.parameters import Diagnostics, Parameter, Settings, SourceLocation, plain_name
from hopspy.plan import Plan
from hopspy.problem.criteria import ERRORS, LOSSES, Weighing
from hopspy.problem.problem import Problem
from hopspy.problem.tolerances import tolerances_for

STEP_TOLERANCE = 1e-6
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


def has_classic_search(method: Any, options: Any) -> bool:
    """Whether the method, or its local method, is a search of HOPSPACK or APPSPACK."""
    return is_classic(getattr(method, "title", method), _local_method(options))


def weighing_for(loss: Any, errors: Any, scale: Any = 1.0) -> Weighing:
    """The weighing of a fit, with the loss in a deck's spelling or SciPy's."""
    known = {plain_name(each): each for each in LOSSES} | {"linear": LOSSES[0]}
    if plain_name(str(loss)) not in known:
        raise InputError(f'loss must be "squares", "huber" or "soft_l1", not {loss!r}')
    if not (errors is None or (isinstance(errors, str) and errors.lower() in ERRORS)):
        raise InputError(f'errors must be "estimated", "known" or "correlated", not {errors!r}')
    if not (isinstance(scale, Real) and 0 < float(scale) < math.inf):
        raise InputError(f"f_scale must be a number above 0, not {scale!r}")
    return Weighing(known[plain_name(str(loss))], errors and errors.lower(), float(scale))


def plan_search(
    problem: Problem,
    evaluator: Evaluator,
    method: Any,
    arguments: Mapping[str, Any],
    options: Any,
    diagnostics: Diagnostics,
    place: SourceLocation,
    tol: Any = None,
) -> Plan:
    """The plan, still without its journal. What is wrong is left in `diagnostics`."""
    numbers = Settings(_ARGUMENTS, diagnostics, place)
    numbers.give_all(arguments, place)
    kind = _kind("auto" if method is None else method, problem)
    settings = _settings(kind, problem, numbers, options, tol)
    absolute = settings["Nonlinear Active Tolerance"]
    tolerances = tolerances_for(absolute, is_classic=problem.space.is_classic)
    problem = replace(problem, tolerances=tolerances)
    if problem.goal.has_front and settings.given("Objective Target"):
        settings.error("Objective Target", "is for one objective; leave it out")
    return Plan(
        problem=problem,
        specs=[review(CitizenSpec(kind.shown_name(), kind, settings), problem)],
        rules=_rules(numbers, settings, problem.size),
        evaluator=evaluator,
        workers=numbers["workers"],
    )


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
    parameters = (*_RUN_OPTIONS, *parameters_of(kind, _local_method(options)))
    place = numbers.place
    scipys = translate(options, parameters, problem, numbers.diagnostics)
    numbers.give("max_evaluations", scipys.budget(numbers["max_evaluations"], problem.size), place)
    if scipys.step_tolerance and numbers["step_tolerance"] in (None, STEP_TOLERANCE):
        numbers.give("step_tolerance", scipys.step_tolerance, place)
    settings = Settings(parameters, numbers.diagnostics, place)
    if kind.tolerance_name in settings.parameters:
        settings.give(kind.tolerance_name, numbers["step_tolerance"], place)
    settings.give_all(scipys.options, SourceLocation("options"))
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
