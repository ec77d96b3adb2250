"""`hopspy.minimize`: a Python function, with SciPy's arguments."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hopspy.api.arguments import bind, state_problem
from hopspy.api.scipy_call import Call
from hopspy.api.searching import STEP_TOLERANCE, has_classic_search
from hopspy.citizens.base import Citizen
from hopspy.output.result import Result
from hopspy.problem.criteria import Criterion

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
    fun = bind(fun, args, jac)
    classic = has_classic_search(method, options)
    problem, simulation = state_problem(
        fun, x0, bounds, constraints, integrality, scaling, classic, Criterion()
    )
    call = Call(
        "minimize", method, max_evaluations, step_tolerance, seed, workers, executor, callback,
        journal, options, tol, noisy, accept_changes,
    )  # fmt: skip
    return call.run(problem, simulation)
