"""The forms of SciPy's `least_squares`: those that hopspy takes, and advice for the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hopspy.errors import InputError
from hopspy.parameters import suggestion
from hopspy.vectors import Array

_NO_SLOPES = "hopspy finds the slopes itself, so leave it out"
_TOLERANCE = "give step_tolerance, a share of each variable's size"
_ADVICE = {
    **dict.fromkeys(("jac", "jac_sparsity", "diff_step", "tr_solver", "tr_options"), _NO_SLOPES),
    **dict.fromkeys(("ftol", "xtol", "gtol"), _TOLERANCE),
    "verbose": "give a callback, which is called at each new best point",
    "kwargs": "give args, or bind them with functools.partial",
    "maxfev": "give max_evaluations",
    "sigma": 'divide the residuals by it, and give errors="known" if it is absolute',
    "absolute_sigma": 'divide the residuals by sigma, and give errors="known"',
}
_OWN = ("bounds", "errors", "f_scale", "loss", "max_evaluations", "step_tolerance", "x_scale")
_METHODS, _DIFFERENCES = ("trf", "dogbox", "lm"), ("2-point", "3-point", "cs")
_BOTH_FORMS = "give scipy.optimize.Bounds(lower, upper)"


def refuse_others(arguments: Mapping[str, Any], method: Any) -> None:
    """Refuse arguments that are not taken, and SciPy's values in the place of the method."""
    for name in arguments:
        if name not in _ADVICE:
            raise TypeError(f"least_squares() has no argument {name!r}{suggestion(name, _OWN)}")
        raise InputError(f"least_squares does not take SciPy's {name}; {_ADVICE[name]}")
    if method in _METHODS:
        raise InputError(f'"{method}" is a method of SciPy that needs slopes; leave method out')
    if method in _DIFFERENCES or (callable(method) and not isinstance(method, type)):
        raise InputError(f"the third argument is the method, and not jac; {_NO_SLOPES}")


def one_of(**synonyms: Any) -> Any:
    """The value of whichever of two names for one argument is given; None if neither is."""
    given = [each for each in synonyms.values() if each is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(synonyms)} mean the same; give only one")
    return given[0] if given else None


def bounds_of_fit(bounds: Any, x0: Any) -> Any:
    """The bounds as `minimize` takes them, if they are SciPy's (lower, upper).

    Two variables' pairs have that shape too. Then the reading counts that has the start inside,
    unless the types say otherwise: a list of tuples is for pairs, and a tuple of lists for SciPy.
    """
    try:
        start = np.atleast_1d(np.array(x0, float))
        sides = np.array([np.broadcast_to(np.array(each, float), start.shape) for each in bounds])
    except (TypeError, ValueError):
        return bounds
    if len(sides) != 2:
        return bounds
    if len(start) == 2 and all(np.size(each) == 2 for each in bounds):
        return sides.T if _is_scipys(bounds, sides, start) else bounds
    return sides.T


def _is_scipys(bounds: Any, sides: Array, start: Array) -> bool:
    if np.array_equal(sides, sides.T, equal_nan=True):
        return False
    as_sides, as_pairs = (not ((start < low) | (start > up)).any() for low, up in (sides, sides.T))
    has_tuples = [isinstance(each, tuple) for each in (bounds, *bounds)]
    looks_like_pairs, looks_like_sides = has_tuples == [0, 1, 1], has_tuples == [1, 0, 0]
    if as_sides and not looks_like_pairs and (looks_like_sides or not as_pairs):
        return True
    if (as_pairs and not as_sides and not looks_like_sides) or (
        looks_like_pairs and (as_pairs or not as_sides)
    ):
        return False
    raise InputError(f"bounds may be (lower, upper), or a pair for each variable; {_BOTH_FORMS}")
