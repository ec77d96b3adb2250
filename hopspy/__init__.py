"""Derivative-free optimization of simulations. Whatever `__all__` does not name is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hopspy.version import __version__

if TYPE_CHECKING:
    from hopspy.api.minimize import least_squares, minimize, pareto
    from hopspy.api.optimize import optimize
    from hopspy.api.scipy_method import scipy_method
    from hopspy.api.solve import solve
    from hopspy.api.study import Study
    from hopspy.api.variables import binary, catalogue, categorical, discrete, integer, real
    from hopspy.citizens.base import Abilities, Citizen
    from hopspy.errors import InputError, RunError
    from hopspy.output.result import Result
    from hopspy.parameters import Parameter
    from hopspy.problem.point import Point

__all__ = [
    "Abilities",
    "Citizen",
    "InputError",
    "Parameter",
    "Point",
    "Result",
    "RunError",
    "Study",
    "__version__",
    "binary",
    "catalogue",
    "categorical",
    "discrete",
    "integer",
    "least_squares",
    "minimize",
    "optimize",
    "pareto",
    "real",
    "scipy_method",
    "solve",
]

# Each is imported when it is first used, so that the commands start quickly.
_HOMES = {
    "Abilities": "citizens.base",
    "Citizen": "citizens.base",
    "InputError": "errors",
    "Parameter": "parameters",
    "Point": "problem.point",
    "Result": "output.result",
    "RunError": "errors",
    "Study": "api.study",
    "least_squares": "api.minimize",
    "minimize": "api.minimize",
    "optimize": "api.optimize",
    "pareto": "api.minimize",
    **dict.fromkeys(
        ("binary", "catalogue", "categorical", "discrete", "integer", "real"), "api.variables"
    ),
    "scipy_method": "api.scipy_method",
    "solve": "api.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hopspy' has no attribute {name!r}")
    return getattr(import_module(f"hopspy.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
