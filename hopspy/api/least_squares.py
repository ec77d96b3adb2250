"""`hopspy.least_squares`: a Python function that returns residuals."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hopspy.api.arguments import bind, state_problem
from hopspy.api.scipy_call import Call
from hopspy.api.searching import STEP_TOLERANCE, has_classic_search, loss_named
from hopspy.citizens.base import Citizen
from hopspy.errors import InputError
from hopspy.output.result import Result
from hopspy.problem.criteria import LeastSquares

if TYPE_CHECKING:
    import concurrent.futures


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
    executor: "concurrent.futures.Executor | None" = None,
    callback: Callable[..., Any] | None = None,
    journal: str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    args: Any = (),
    tol: float | None = None,
    loss: str = "squares",
    noisy: bool = False,
    accept_changes: bool = False,
) -> Result:
    """Minimize the sum of the squares of the vector that `residuals` returns.

    The result's `fun` is that sum, and it also has `residuals`, `standard_errors` and `covariance`.
    `loss` may be "huber" or "soft_l1", which weigh residuals beyond 1 less. The other arguments
    are those of `hopspy.minimize`.
    """
    if isinstance(bounds, tuple) and len(bounds) == 2 and not isinstance(bounds[0], tuple):
        # SciPy's own least_squares has this form, which with two variables could pass for pairs.
        advice = "give scipy.optimize.Bounds(lower, upper), or a list of (low, high) pairs"
        raise InputError(f"bounds may be read in two ways; {advice}")
    problem, simulation = state_problem(
        bind(residuals, args, None),
        x0,
        bounds,
        constraints,
        integrality,
        scaling,
        has_classic_search(method, options),
        LeastSquares.of(loss_named(loss)),
    )
    call = Call(
        "least_squares", method, max_evaluations, step_tolerance, seed, workers, executor,
        callback, journal, options, tol, noisy, accept_changes,
    )  # fmt: skip
    return call.run(problem, simulation)
