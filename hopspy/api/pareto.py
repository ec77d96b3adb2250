"""`hopspy.pareto`: a Python function that returns several objectives."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hopspy.api.arguments import bind, state_problem
from hopspy.api.scipy_call import Call
from hopspy.api.searching import STEP_TOLERANCE
from hopspy.citizens.base import Citizen
from hopspy.output.result import Result
from hopspy.problem.criteria import Tradeoff

if TYPE_CHECKING:
    import concurrent.futures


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
    executor: "concurrent.futures.Executor | None" = None,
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
    problem, simulation = state_problem(
        bind(fun, args, None), x0, bounds, constraints, integrality, scaling, False, Tradeoff()
    )
    call = Call(
        "pareto", method, max_evaluations, step_tolerance, seed, workers, executor, callback,
        journal, options, tol, noisy, accept_changes,
    )  # fmt: skip
    return call.run(problem, simulation)
