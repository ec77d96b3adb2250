"""`hopspy.minimize` as a custom `method=` of `scipy.optimize.minimize`."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from hopspy.api.minimize import minimize
from hopspy.api.scipy_options import evaluations_per_iteration

_OWN_ARGUMENTS = (
    "executor",
    "integrality",
    "journal",
    "accept_changes",
    "max_evaluations",
    "method",
    "noisy",
    "scaling",
    "seed",
    "step_tolerance",
    "workers",
)
_PASSED_BY_SCIPY = ("bounds", "callback", "constraints", "hess", "hessp", "jac", "tol")


def scipy_method(fun: Callable[..., Any], x0: Any, args: tuple[Any, ...] = (), **given: Any) -> Any:
    """Minimize for SciPy. Its `options` are `hopspy.minimize`'s arguments or a method's options."""
    from scipy.optimize import OptimizeResult

    arguments = {
        name: given.pop(name) for name in _OWN_ARGUMENTS + _PASSED_BY_SCIPY if name in given
    }
    if "step_tolerance" in arguments:
        arguments.pop("tol", None)
    if type(fun).__name__ == "MemoizeJac":
        # SciPy's wrapper for jac=True keeps its last value, which threads would mix up.
        fun, arguments["jac"] = vars(fun)["fun"], True
    result = minimize(fun, x0, **arguments, options=given, args=args)
    iterations = math.ceil(result.nfev / evaluations_per_iteration(len(result.x)))
    return OptimizeResult(**asdict(result) | {"status": int(not result.success), "nit": iterations})
