"""Writes a problem with numbered variables to a journal's header, and reads it back."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from hopspy.output.result import strict
from hopspy.problem.constraint_sizes import DEFAULT_TOLERANCE
from hopspy.problem.criteria import (
    Criterion,
    Feasibility,
    Guarded,
    LeastSquares,
    Objective,
    Tradeoff,
    Weighing,
)
from hopspy.problem.goal import Goal, Printed, Source
from hopspy.problem.problem import Problem
from hopspy.problem.tolerances import tolerances_for
from hopspy.space.linear.region import Region, Rows
from hopspy.space.space import space_class
from hopspy.vectors import Array

_WEIGHING = ("loss", "errors", "loss_scale")
_GOALS = {
    Feasibility: "feasibility",
    LeastSquares: "least squares",
    Tradeoff: "{} several objectives",
}


def describe(problem: Problem, evaluator: str) -> dict[str, Any]:
    """The fields that must match for a resume, named as a refusal names them."""
    space, source, region = problem.space, problem.goal.source, problem.space.region
    counts = [source.equality_count, source.inequality_count] if source.counts_known else None
    criterion, above, equal = problem.goal.criterion, region.inequalities, region.equalities
    way = "maximize" if criterion.maximize else "minimize"
    # What hopspy works out for itself follows from the rest, and may differ between releases.
    is_bounded = np.isfinite([region.lower, region.upper]).all(axis=0)
    has_huge_range = (is_bounded & (space.sizes.spans == np.inf)).any()
    has_own_scaling = space.scaling_is_default and has_huge_range
    return {
        "number of variables": problem.size,
        "goal": _GOALS.get(type(criterion), "{}").format(way),
        "lower bounds": strict(region.lower),
        "upper bounds": strict(region.upper),
        **({} if has_own_scaling else {"scaling": strict(region.scaling)}),
        "variable types": space.variable_types or "C" * problem.size,
        **({} if space.start_was_moved else {"start": strict(space.start)}),
        "linear inequalities": strict(np.column_stack([above.lower, above.matrix, above.upper])),
        "linear equalities": strict(np.column_stack([equal.matrix, equal.upper])),
        "numbers of nonlinear constraints": counts,
        "evaluator": evaluator,
    }


def annotate(problem: Problem) -> dict[str, Any]:
    """The further fields that a report needs of the problem. A resumed run may change them."""
    tolerance, goal = problem.tolerances.absolute, problem.goal
    return {
        "names": problem.space.names,
        "tolerance": None if tolerance is None else min(tolerance, sys.float_info.max),
        "classic": problem.space.is_classic,
        "guarded": isinstance(goal.criterion, Guarded),
        "noisy": goal.is_random,
        **(
            dict(zip(_WEIGHING, fit.weighing))
            if isinstance(fit := goal.criterion, LeastSquares)
            else {}
        ),
        **({"printed": goal.source.printed} if goal.source.printed else {}),
    }


def _region_of(described: dict[str, Any]) -> Region:
    size = described["number of variables"]
    if "lower bounds" not in described:
        return Region.everywhere(size)

    def numbers(name: str, columns: int) -> Array:
        return np.array(described.get(name, ()), dtype=float).reshape(-1, columns)

    def sides(lower: Array, upper: Array) -> tuple[Array, Array]:
        return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)

    above, equal = numbers("linear inequalities", size + 2), numbers("linear equalities", size + 1)
    bounds = sides(numbers("lower bounds", size)[0], numbers("upper bounds", size)[0])
    return replace(
        Region.box(*bounds, np.ones(size)),
        inequalities=Rows(above[:, 1:-1], *sides(above[:, 0], above[:, -1])),
        equalities=Rows(equal[:, :-1], equal[:, -1], equal[:, -1]),
    )


def weighing_of(header: dict[str, Any]) -> Weighing:
    """The weighing of a fit that `annotate` has written."""
    loss, errors, scale = map(header.get, _WEIGHING, Weighing())
    return Weighing(str(loss), errors, float(scale))


def _criterion_of(header: dict[str, Any]) -> Criterion:
    goal = str(header["problem"].get("goal"))
    maximize = goal.startswith("maximize")
    if goal == "feasibility" or "tuning" in header:  # a tuning's single runs only work or fail
        return Feasibility()
    if goal == "least squares":
        return LeastSquares.of(weighing_of(header))
    if goal.endswith("objectives"):
        return Tradeoff(maximizes_unnamed=maximize)
    return (Guarded if header.get("guarded") else Criterion)([Objective(maximize=maximize)])


def problem_of(header: dict[str, Any]) -> Problem:
    """The problem in a header, with enough detail to score points as the run did."""
    described, is_classic = header["problem"], bool(header.get("classic", True))
    size, names = described["number of variables"], tuple(map(str, header.get("names", ())))
    space = space_class(is_classic)(
        _region_of(described),
        tuple(map(float, described["start"])) if described.get("start") else None,
        str(described.get("variable types", ""))[:size],
        names if len(names) == size else (),
    )
    counts = described.get("numbers of nonlinear constraints", (0, 0))
    equalities, inequalities = map(int, counts or (0, 0))
    source = Source(
        equality_count=equalities,
        inequality_count=inequalities,
        counts_known=counts is not None,
        printed=tuple(Printed(str(n), str(r), float(v)) for n, r, v in header.get("printed", ())),
    )
    absolute = header.get("tolerance", DEFAULT_TOLERANCE if is_classic else None)
    tolerances = tolerances_for(absolute and float(absolute), is_classic=is_classic)
    goal = Goal(_criterion_of(header), source, bool(header.get("noisy")))
    return Problem(space, goal, tolerances)
