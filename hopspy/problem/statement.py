"""The checks that every front door applies to a problem as the user stated it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hopspy.numerals import first_few
from hopspy.problem.interior import keeps_inequalities
from hopspy.problem.points import Array
from hopspy.problem.problem import Problem

# Told which part is at fault ("bounds", "scaling", "rows", "start"), and the rest of a sentence.
Complain = Callable[[str, str], None]
MOST_CONSTRAINED_VARIABLES = 1500  # their directions are dense, and must fit in 4 GB
_UNNOTICED = 1e-12  # a move of the start by this share of its size only mends rounding


def settle(problem: Problem, error: Complain, warn: Complain) -> Problem | None:
    """The problem with whole bounds for its integers and a feasible start; None if it is wrong."""
    complaints = _bound_and_scaling_faults(problem)
    if problem.region.has_rows and problem.size > MOST_CONSTRAINED_VARIABLES:
        limit = f"the limit with linear constraints is {MOST_CONSTRAINED_VARIABLES:,}"
        complaints.append(("rows", f"cannot have {problem.size:,} variables; {limit}"))
    for part, text in complaints:
        error(part, text)
    if complaints:
        return None
    lower, upper = _whole_bounds(problem)
    problem = replace(problem, region=problem.region.with_bounds(lower, upper))
    problem = replace(problem, known_sizes=problem.sizes)  # from the start as it was stated
    target = problem.region.clip(problem.start) if problem.start else problem.middle()
    start = problem.start if _is_allowed(problem) else problem.nearest_allowed(target)
    if start is None:
        kind = "point with whole values" if problem.integers else "point"
        text = f"no {kind} keeps the bounds and the linear constraints"
        if problem.design and problem.design.conditions:
            text = "no point was found that keeps the bounds and those on the variables alone"
        error("rows", f"cannot be met: {text}")
        return None
    if problem.start is None or start == problem.start:
        return problem
    is_slight = np.abs(np.subtract(start, problem.start)) <= _UNNOTICED * problem.sizes.lengths
    if is_slight.all() and not problem.is_classic:
        return replace(problem, start=start, start_was_moved=True)
    moved = first_few([f"{value:.6g}" for value in start], 10)
    unused = ", and the values given for it are not used" if problem.start_outcome else ""
    warn("start", f"is not feasible; the search starts from ({moved}){unused}")
    return replace(problem, start=start, start_outcome=None, start_was_moved=not problem.is_classic)


def _is_allowed(problem: Problem) -> bool:
    """Whether a start on a linear inequality keeps it exactly, and so needs no margin."""
    if problem.start is None or problem.is_classic or not problem.is_integral(problem.start):
        return False
    if problem.design and not problem.design.keeps_conditions(np.array([problem.start]))[0]:
        return False
    region = replace(problem.region, scaling=problem.sizes.lengths)
    return region.contains(problem.start) and keeps_inequalities(region, problem.start)


def _whole_bounds(problem: Problem) -> tuple[Array, Array]:
    whole = np.isin(np.arange(problem.size), problem.integers)
    return (
        np.where(whole, np.ceil(problem.lower) + 0.0, problem.lower),
        np.where(whole, np.floor(problem.upper) + 0.0, problem.upper),
    )


def _bound_and_scaling_faults(problem: Problem) -> list[tuple[str, str]]:
    lower, upper, scaling = problem.lower, problem.upper, problem.scaling
    whole_lower, whole_upper = _whole_bounds(problem)
    crossed = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    faults = [
        ("bounds", f"leaves no room for variable {i + 1}: from {lower[i]:g} up to {upper[i]:g}")
        for i in np.flatnonzero(crossed)
    ]
    faults += [
        (
            "bounds",
            f"leaves no whole number for integer variable {i + 1}, between {lower[i]:g} and "
            f"{upper[i]:g}; widen its bounds or make it continuous",
        )
        for i in np.flatnonzero(~crossed & (whole_lower > whole_upper))
    ]
    faults += [
        ("scaling", f"must be positive and finite, but entry {i + 1} is {scaling[i]:g}")
        for i in np.flatnonzero(~(np.isfinite(scaling) & (scaling > 0)))
    ]
    if problem.start is not None:
        faults += [
            ("start", f"must have a finite value for every variable, but entry {i + 1} has none")
            for i in np.flatnonzero(~np.isfinite(problem.start))
        ]
    return faults


def range_scaling(lower: Array, upper: Array) -> Array:
    """The range of each variable, or 1 where it has none."""
    with np.errstate(over="ignore", invalid="ignore"):
        span = upper - lower
    return np.where(np.isfinite(span) & (span > 0), span, 1.0)
