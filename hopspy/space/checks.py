"""Checks the bounds, scaling and start of a space as the user stated it, and mends the start."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hopspy.numerals import first_few
from hopspy.space.space import Space
from hopspy.vectors import Array

# Is given the part at fault ("bounds", "scaling", "rows", "start"), and the rest of a sentence.
Complain = Callable[[str, str], None]
MOST_CONSTRAINED_VARIABLES = 1500  # their directions are dense, and must fit in 4 GB
_UNNOTICED = 1e-12  # a move of the start by this share of its size only mends rounding


def settle(space: Space, error: Complain, warn: Complain) -> Space | None:
    """The space with whole bounds for its integers and a feasible start; None if it is wrong."""
    complaints = _bound_and_scaling_faults(space)
    if space.region.has_rows and space.size > MOST_CONSTRAINED_VARIABLES:
        limit = f"the limit with linear constraints is {MOST_CONSTRAINED_VARIABLES:,}"
        complaints.append(("rows", f"cannot have {space.size:,} variables; {limit}"))
    for part, text in complaints:
        error(part, text)
    if complaints:
        return None
    lower, upper = _whole_bounds(space)
    space = replace(space, region=space.region.with_bounds(lower, upper))
    space = replace(space, known_sizes=space.sizes)  # from the start as it was stated
    target = space.region.clip(space.start) if space.start else space.middle()
    start = space.start if space.keeps_start() else space.nearest_allowed(target)
    if start is None:
        kind = "point with whole values" if space.integers else "point"
        text = f"no {kind} keeps the bounds and the linear constraints"
        if space.conditions:
            text = "no point was found that keeps the bounds and those on the variables alone"
        error("rows", f"cannot be met: {text}")
        return None
    if space.start is None or start == space.start:
        return space
    is_slight = np.abs(np.subtract(start, space.start)) <= _UNNOTICED * space.sizes.lengths
    # A classic run always tells of a move, and its journal holds the start that it was moved to.
    space = replace(space, start=start, start_was_moved=not space.is_classic)
    if not (is_slight.all() and space.start_was_moved):
        moved = first_few([f"{value:.6g}" for value in start], 10)
        warn("start", f"is not feasible; the search starts from ({moved})")
    return space


def _whole_bounds(space: Space) -> tuple[Array, Array]:
    whole = np.isin(np.arange(space.size), space.integers)
    return (
        np.where(whole, np.ceil(space.lower) + 0.0, space.lower),
        np.where(whole, np.floor(space.upper) + 0.0, space.upper),
    )


def _bound_and_scaling_faults(space: Space) -> list[tuple[str, str]]:
    lower, upper, scaling = space.lower, space.upper, space.region.scaling
    whole_lower, whole_upper = _whole_bounds(space)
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
    if space.start is not None:
        faults += [
            ("start", f"must have a finite value for every variable, but entry {i + 1} has none")
            for i in np.flatnonzero(~np.isfinite(space.start))
        ]
    return faults


def range_scaling(lower: Array, upper: Array) -> Array:
    """The range of each variable, or 1 where it has none."""
    with np.errstate(over="ignore", invalid="ignore"):
        span = upper - lower
    return np.where(np.isfinite(span) & (span > 0), span, 1.0)
