"""`hopspy.minimize` as a custom `method=` of `scipy.optimize.minimize`."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from hopspy.api.minimize import minimize

_OWN_ARGUMENTS = (
    "executor",
    "integrality",
    "journal",
    "max_evaluations",
    "method",
    "scaling",
    "seed",
    "step_tolerance",
    "workers",
)
_PASSED_BY_SCIPY = ("bounds", "callback", "constraints")
_SCIPY_NAMES = {"tol": "step_tolerance", "maxfev": "max_evaluations"}
_UNUSED = ("jac", "hess", "hessp", "disp")


def scipy_method(fun: Callable[..., Any], x0: Any, args: tuple[Any, ...] = (), **given: Any) -> Any:
    """Minimize for SciPy. Its `options` are `hopspy.minimize`'s arguments or a method's options."""
    from scipy.optimize import OptimizeResult

    named = {name: each for name, each in given.items() if name not in _UNUSED}
    for theirs, ours in _SCIPY_NAMES.items():
        if theirs in named:
            named.setdefault(ours, named.pop(theirs))
    arguments = {
        name: named.pop(name) for name in _OWN_ARGUMENTS + _PASSED_BY_SCIPY if name in named
    }
    result = minimize(_WithArguments(fun, args), x0, **arguments, options=named)
    return OptimizeResult(**asdict(result) | {"status": int(not result.success)})


class _WithArguments:
    """fun(x, *args), in a form that can be sent to another process."""

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self._fun = fun
        self._args = args

    def __call__(self, x: Any) -> Any:
        return self._fun(x, *self._args)
