"""The problem of a HOPSPACK deck."""

import numpy as np

from hopspy.deck.classic import geometry
from hopspy.parameters import Settings
from hopspy.problem.constraint_sizes import DEFAULT_TOLERANCE
from hopspy.problem.criteria import (
    MOST_OBJECTIVES,
    Criterion,
    Feasibility,
    Guarded,
    LeastSquares,
    Objective,
    OnlyOne,
    Tradeoff,
    Weighing,
)
from hopspy.problem.goal import Goal, Source
from hopspy.problem.outcome import Outcome
from hopspy.problem.problem import Problem
from hopspy.problem.tolerances import tolerances_for
from hopspy.space.linear.region import Region
from hopspy.space.space import space_class


def read_problem(
    stated: Settings,
    linear: Settings,
    *,
    is_classic: bool,
    guarded: bool = False,
    appspack_rules: bool = False,
) -> Problem | None:
    """The problem that "Problem Definition" and "Linear Constraints" state; None if it is wrong.

    The objective is `guarded` if hard constraints may follow it, as in APPSPACK's output file.
    """
    stated.check_required()
    _check_objective(stated)
    if (size := stated["Number Unknowns"]) is None:
        return None
    start = geometry.sized(stated, "Initial X", size)
    space = space_class(is_classic)(
        _region(stated, linear, size, appspack_rules),
        None if start is None else tuple(start.tolist()),
        _variable_types(stated, size),
        geometry.names(stated, size),
        scaling_given=stated.given("Scaling"),
    )
    source = Source(
        equality_count=stated["Number Nonlinear Eqs"],
        inequality_count=stated["Number Nonlinear Ineqs"],
    )
    absolute = stated.get("Nonlinear Active Tolerance", DEFAULT_TOLERANCE if is_classic else None)
    problem = Problem(
        space,
        Goal(_criterion(stated, guarded), source),
        tolerances_for(absolute, is_classic=is_classic),
        _start_outcome(stated, guarded),
    )
    checked = geometry.settled(problem, bounds=stated, start=stated, rows=linear)
    return None if stated.faulted() or linear.faulted() else checked


def _criterion(stated: Settings, guarded: bool) -> Criterion:
    count, kind = stated["Number Objectives"], stated["Objective Type"]
    if count == 0:
        return Feasibility()
    if kind == "Least Squares":
        return LeastSquares.of(Weighing(stated["Loss"], stated["Errors"]))
    if count > 1:
        return Tradeoff.numbered(min(count, MOST_OBJECTIVES + 1), kind == "Maximize")
    objectives = [Objective(maximize=kind == "Maximize")]
    if stated.given("Loss") and not guarded:  # or else the least residual would pass for f
        return OnlyOne(objectives, 'for a fit, add "Objective Type" string "Least Squares"')
    return (Guarded if guarded else Criterion)(objectives)


def _check_objective(stated: Settings) -> None:
    is_fit = stated["Objective Type"] == "Least Squares"
    is_front = stated["Number Objectives"] > 1 and not is_fit
    if stated.given("Loss") and not is_fit:
        fault = stated.error if stated["Number Objectives"] > 1 else stated.warn  # of residuals?
        fault("Loss", 'is not used unless "Objective Type" is "Least Squares"')
    if stated.given("Errors") and not is_fit:
        stated.error("Errors", 'is not used unless "Objective Type" is "Least Squares"')
    if is_fit and stated.given("Initial F"):
        stated.error("Initial F", "cannot stand for the residuals of a fit; leave it out")
    if is_front and stated["Number Objectives"] > MOST_OBJECTIVES:
        stated.error("Number Objectives", f"may be at most {MOST_OBJECTIVES}; constrain the rest")
    if is_front and stated.given("Objective Target"):
        stated.error("Objective Target", "is for one objective; leave it out")
    if stated.given("Objective Percent Error") and not stated.given("Objective Target"):
        stated.warn("Objective Percent Error", 'is not used without an "Objective Target"')


def _region(stated: Settings, linear: Settings, size: int, appspack_rules: bool) -> Region:
    lower = geometry.side(stated, "Lower Bounds", size, -np.inf)
    upper = geometry.side(stated, "Upper Bounds", size, np.inf)
    scaling = geometry.scaling(stated, lower, upper)
    return Region(
        lower,
        upper,
        np.ones(size) if scaling is None else scaling,
        geometry.inequalities(linear, size, allow_free_rows=appspack_rules),
        geometry.equalities(linear, "Equality Bounds", size),
        linear["Active Tolerance"],
        plain_lengths=appspack_rules,
    )


def _variable_types(stated: Settings, size: int) -> str:
    if geometry.sized(stated, "Variable Types", size) is None:
        return ""
    letters = [word[0].upper() for word in stated["Variable Types"]]
    for letter in sorted(set(letters) - set("CIO")):
        stated.error("Variable Types", f'has "{letter}"; the types are C, I and O')
    return "" if stated.faulted("Variable Types") else "".join(letters)


def _start_outcome(stated: Settings, guarded: bool) -> Outcome | None:
    """The values at the start, if the deck gives all that the problem has."""
    due = {
        "Initial F": stated["Number Objectives"],
        "Initial Nonlinear Eqs": stated["Number Nonlinear Eqs"],
        "Initial Nonlinear Ineqs": stated["Number Nonlinear Ineqs"],
    }
    given = [name for name in due if stated.given(name)]
    for name in given:
        if not (guarded and name == "Initial F"):
            geometry.sized(stated, name, due[name], "value that the evaluator returns")
    needed = ["Initial X", *(name for name, count in due.items() if count)]
    missing = [name for name in needed if not stated.given(name)]
    if given and missing:
        stated.warn(given[0], f'is not used without "{missing[0]}"')
    if missing or not given:
        return None
    objectives, equalities, inequalities = (stated.get(name, ()) for name in due)
    return Outcome.numbered(objectives, equalities, inequalities)
