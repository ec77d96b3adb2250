"""The options of SciPy's own methods, as `minimize` understands them."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from hopspy.parameters import (
    Diagnostics,
    Parameter,
    Settings,
    SourceLocation,
    find_parameter,
    plain_value,
)
from hopspy.problem.problem import Problem

_BUDGETS = ("maxfev", "maxfun")
_ABSOLUTE_STEPS = ("xatol", "final_tr_radius")  # in the variables' own units
_RELATIVE_STEPS = ("xtol", "tol")
_TRANSLATED = (
    *(Parameter(name, "int", at_least=0) for name in (*_BUDGETS, "maxiter")),
    *(Parameter(name, "double", at_least=0) for name in (*_ABSOLUTE_STEPS, *_RELATIVE_STEPS)),
)
_RENAMED = {
    "f_target": "Objective Target",
    "catol": "Nonlinear Active Tolerance",
    "feasibility_tol": "Nonlinear Active Tolerance",
}
_ABOUT_PRINTING = ("disp", "iprint", "verbose")  # the library prints nothing
_WITHOUT_COUNTERPART = (
    "accuracy", "adaptive", "barrier_tol", "c1", "c2", "direc", "eps", "eta",
    "factorization_method", "fatol", "finite_diff_rel_step", "ftol", "gtol", "hess_inv0",
    "inexact", "initial_barrier_parameter", "initial_barrier_tolerance", "initial_constr_penalty",
    "initial_simplex", "initial_tr_radius", "initial_trust_radius", "maxCGit", "maxcor", "maxls",
    "max_trust_radius", "minfev", "norm", "offset", "rescale", "return_all", "rhobeg", "scale",
    "sparse_jacobian", "stepmx", "subproblem_maxiter", "xrtol",
)  # fmt: skip


class Translation(NamedTuple):
    """SciPy's options in hopspy's terms; None for what they do not set."""

    options: dict[str, Any]  # deck parameters, and names that nobody knows
    evaluations: int | None
    iterations: int | None
    step_tolerance: float | None

    def budget(self, max_evaluations: int | None, size: int) -> int | None:
        """The least limit on evaluations. As in SciPy, even a limit of 0 evaluates the start."""
        limits = [self.evaluations if max_evaluations is None else max_evaluations]
        if self.iterations is not None:
            limits.append(self.iterations * evaluations_per_iteration(size))
        return min((max(1, limit) for limit in limits if limit is not None), default=None)


def evaluations_per_iteration(size: int) -> int:
    """The cost of one value and one finite-difference gradient. hopspy has no iterations."""
    return size + 1


def translate(
    options: Mapping[str, Any], own: Iterable[Parameter], problem: Problem, diagnostics: Diagnostics
) -> Translation:
    """Take SciPy's names out of the options, unless the method has a parameter of that name."""
    place, own = SourceLocation("options"), tuple(own)
    theirs = Settings(_TRANSLATED, diagnostics, place)
    rest: dict[str, Any] = {}
    for name, value in options.items():
        if find_parameter(str(name), own):
            rest[name] = value
        elif name in theirs.parameters:
            number = plain_value(value)
            is_unlimited = isinstance(number, float) and number > sys.maxsize
            theirs.give(name, None if is_unlimited else number, place)
        elif name in _WITHOUT_COUNTERPART:
            text = f'SciPy\'s "{name}" has no counterpart and is not used'
            diagnostics.add(place, "warning", text)
        elif name not in _ABOUT_PRINTING:
            rest.setdefault(_RENAMED.get(name, str(name)), value)
    budget = min((theirs[name] for name in _BUDGETS if theirs.given(name)), default=None)
    return Translation(rest, budget, theirs["maxiter"], _step_tolerance(theirs, problem))


def _step_tolerance(theirs: Settings, problem: Problem) -> float | None:
    """The step tolerance. A method's own option wins over `tol`; 0 means machine epsilon."""
    unit = float(problem.scaling.max())
    steps = [theirs[name] / unit for name in _ABSOLUTE_STEPS if theirs.given(name)]
    steps += [theirs[name] for name in _RELATIVE_STEPS if theirs.given(name)]
    return (steps[0] or sys.float_info.epsilon) if steps else None
