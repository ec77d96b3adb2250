"""`hopspy.minimize`: a Python function, with SciPy's arguments."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hopspy.api.arguments import BoundFunctions, bind, state_problem
from hopspy.api.callback import Callback
from hopspy.api.inputs import inputs_of
from hopspy.api.running import journal_at, on_pool, refuse_or_warn, run_quietly
from hopspy.api.searching import STEP_TOLERANCE, has_classic_search, plan_search
from hopspy.citizens.base import Citizen
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.journal.format import INPUTS, annotate, describe
from hopspy.journal.writer import Journal
from hopspy.output.result import Result, summarize
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.problem.problem import Problem

if TYPE_CHECKING:
    import concurrent.futures


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    method: str | type[Citizen] | None = "auto",
    bounds: Any = None,
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    scaling: ArrayLike | None = None,
    max_evaluations: int | None = None,
    step_tolerance: float = STEP_TOLERANCE,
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
    classic = has_classic_search(method, options)
    problem, simulation = state_problem(fun, x0, bounds, constraints, integrality, scaling, classic)
    diagnostics, place = Diagnostics(), SourceLocation("minimize")
    given = {"max_evaluations": max_evaluations, "seed": seed, "workers": workers}
    given_all, evaluator = given | {"step_tolerance": step_tolerance}, FunctionEvaluator(simulation)
    plan = plan_search(problem, evaluator, method, given_all, options, diagnostics, place, tol)
    if journal is not None:
        plan.journal = function_journal(journal, plan.problem, simulation, diagnostics)
    listeners = [] if callback is None else [Callback(callback, plan.problem)]
    refuse_or_warn(diagnostics)
    return summarize(run_quietly(plan, on_pool(plan, executor), listeners))


def function_journal(
    path: str | os.PathLike[str],
    problem: Problem,
    simulation: BoundFunctions,
    diagnostics: Diagnostics,
) -> Journal | None:
    """A new journal for a call with SciPy's arguments, or the continuation of one."""
    described = describe(problem, evaluator="a Python function")
    about = annotate(problem) | {INPUTS: inputs_of(simulation)}
    doubt = (
        "this journal has no record of the limits of the nonlinear constraints; "
        "if they have changed, its values are wrong, so begin a new one"
    )
    return journal_at(path, described, about, diagnostics, doubt if simulation.constraints else "")
