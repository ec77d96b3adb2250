"""`hopspy.minimize`, `least_squares` and `pareto`: a Python function, with SciPy's arguments."""

import concurrent.futures
import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, Never

import numpy as np
from numpy.typing import ArrayLike

from hopspy.api.arguments import BoundFunctions, state_problem
from hopspy.api.callback import Callback
from hopspy.api.inputs import inputs_of, parts_of
from hopspy.api.running import is_true, journal_at, result_of_running
from hopspy.api.scipy_fits import bounds_of_fit, one_of, refuse_others
from hopspy.api.searching import STEP_TOLERANCE, has_classic_search, plan_search, weighing_for
from hopspy.citizens.base import Citizen
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.journal.changes import RunFacts
from hopspy.journal.contents import Contents
from hopspy.journal.format import INPUTS
from hopspy.journal.header import annotate, describe
from hopspy.journal.recording import Recording
from hopspy.output.result import Result
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.problem.criteria import Criterion, LeastSquares, Tradeoff
from hopspy.problem.problem import Problem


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
    executor: concurrent.futures.Executor | None = None,
    callback: Callable[..., Any] | None = None,
    journal: str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    tol: float | None = None,
    noisy: bool = False,
    accept_changes: bool = False,
) -> Result:
    """Minimize `fun` from `x0` without derivatives.

    `bounds` is a scipy.optimize.Bounds or (low, high) pairs; `constraints` holds SciPy's
    LinearConstraint and NonlinearConstraint. No point outside the bounds or the linear constraints
    is evaluated. NaN or an exception marks a failed point, but if no point succeeds the first
    exception is raised. `step_tolerance` is in units of `scaling`, by default each variable's
    range or else 1. `workers` points are evaluated at once, in threads or on `executor`.
    `callback` is called at each new best point. Evaluations are recorded in the file `journal`, and
    those that it holds already are not made again; it is refused if the functions have changed,
    unless `accept_changes`. `options` holds the method's deck parameters,
    or SciPy's options such as `maxiter`. `args` and `tol` are as in SciPy; derivatives are not
    used, but with `jac=True` the function returns one beside its value. With `noisy`, the function
    is random and its expectation is minimized; a parameter `seed` of it is given one for each run.
    """
    call = _Call(
        "minimize", x0, method, bounds, constraints, integrality, scaling, max_evaluations,
        step_tolerance, seed, workers, executor, callback, journal, options, args, tol, noisy,
        accept_changes,
    )  # fmt: skip
    return call.run(fun, Criterion(), jac)


def least_squares(
    residuals: Callable[..., Any],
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
    executor: concurrent.futures.Executor | None = None,
    callback: Callable[..., Any] | None = None,
    journal: str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    args: Any = (),
    tol: float | None = None,
    loss: str = "squares",
    f_scale: float = 1.0,
    errors: str | None = None,
    max_nfev: int | None = None,
    x_scale: ArrayLike | str | None = None,
    noisy: bool = False,
    accept_changes: bool = False,
    **others: Never,
) -> Result:
    """Minimize the sum of the squares of the vector that `residuals` returns.

    The result's `fun` is that sum, and it also has `residuals`, `intervals`, `standard_errors`,
    `covariance` and `quality`. `errors` may be "estimated", "known" (the residuals are in standard
    deviations) or "correlated" (they form a series); by default the residuals tell. `loss` may be
    "huber" or "soft_l1", which weigh residuals beyond `f_scale` less. `bounds` may also be SciPy's
    (lower, upper), and its `max_nfev` and `x_scale` stand for `max_evaluations` and `scaling`.
    The other arguments are those of `hopspy.minimize`.
    """
    refuse_others(others, method)
    bounds = bounds_of_fit(bounds, x0)
    max_evaluations = one_of(max_evaluations=max_evaluations, max_nfev=max_nfev)
    is_by_slopes = isinstance(x_scale, str) and x_scale == "jac"  # which the search does anyway
    scaling = one_of(scaling=scaling, x_scale=None if is_by_slopes else x_scale)
    call = _Call(
        "least_squares", x0, method, bounds, constraints, integrality, scaling, max_evaluations,
        step_tolerance, seed, workers, executor, callback, journal, options, args, tol, noisy,
        accept_changes,
    )  # fmt: skip
    return call.run(residuals, LeastSquares.of(weighing_for(loss, errors, f_scale)))


def pareto(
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
    executor: concurrent.futures.Executor | None = None,
    callback: Callable[..., Any] | None = None,
    journal: str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    args: Any = (),
    tol: float | None = None,
    noisy: bool = False,
    accept_changes: bool = False,
) -> Result:
    """Find the trade-offs between the 2 to 6 values that `fun` returns, all to be minimized.

    The result's `front` has the feasible points that no other beats in every objective. Its `x`
    and `fun` are those of the knee, the best compromise. Without `max_evaluations`, it makes
    50 (n + 1) evaluations. The other arguments are those of `hopspy.minimize`.
    """
    call = _Call(
        "pareto", x0, method, bounds, constraints, integrality, scaling, max_evaluations,
        step_tolerance, seed, workers, executor, callback, journal, options, args, tol, noisy,
        accept_changes,
    )  # fmt: skip
    return call.run(fun, Tradeoff())


class _Call(NamedTuple):
    """The name of the public function, and the arguments that all three have, still unchecked."""

    name: str
    x0: ArrayLike
    method: Any
    bounds: Any
    constraints: Any
    integrality: ArrayLike | None
    scaling: ArrayLike | None
    max_evaluations: int | None
    step_tolerance: float
    seed: int | None
    workers: int
    executor: concurrent.futures.Executor | None
    callback: Callable[..., Any] | None
    journal: str | os.PathLike[str] | None
    options: Mapping[str, Any] | None
    args: Any
    tol: float | None
    noisy: bool
    accept_changes: bool

    def run(self, fun: Any, criterion: Criterion, jac: Any = None) -> Result:
        """Run the search and return its result. Warnings point at the public function's caller."""
        is_front = isinstance(criterion, Tradeoff)
        is_classic = not is_front and has_classic_search(self.method, self.options)
        stated = self.x0, self.bounds, self.constraints, self.integrality, self.scaling
        problem, simulation = state_problem(fun, *stated, is_classic, criterion, self.args, jac)
        diagnostics, place = Diagnostics(), SourceLocation(self.name)
        if is_true("noisy", self.noisy):
            problem = problem.under_noise(simulation.takes_seed)
        names = "max_evaluations", "seed", "workers", "step_tolerance"
        numbers = {name: getattr(self, name) for name in names}
        evaluator = FunctionEvaluator(simulation)
        plan = plan_search(
            problem, evaluator, self.method, numbers, self.options, diagnostics, place, self.tol
        )
        if self.journal is not None:
            facts = _facts(plan.problem, simulation)
            plan.journal = journal_at(self.journal, facts, self.accept_changes, plan, diagnostics)
        if plan.journal and simulation.constraints:
            _warn_of_unrecorded_limits(plan.journal.recording, diagnostics)
        listeners = (
            [] if self.callback is None else [Callback(self.callback, plan.problem, np.array)]
        )
        diagnostics.refuse_if_wrong()
        plan.remarks = diagnostics.lines()
        return result_of_running(plan, self.executor, listeners, depth=1)


def _facts(problem: Problem, simulation: BoundFunctions) -> RunFacts:
    described = describe(problem, evaluator="a Python function")
    about = annotate(problem) | {INPUTS: inputs_of(simulation)}
    contents = Contents(partial(parts_of, simulation))
    return RunFacts(described, about, contents)


def _warn_of_unrecorded_limits(recording: Recording | None, diagnostics: Diagnostics) -> None:
    """Warn if a journal is too old to have recorded the limits of nonlinear constraints."""
    if recording and recording.evaluations and not recording.inputs:
        text = "this journal has no record of the limits of the nonlinear constraints"
        advice = "if they have changed, its values are wrong, so begin a new one"
        diagnostics.add(SourceLocation(recording.path), "warning", f"{text}; {advice}")
