"""What a journal says of a problem by names, and how another statement of it goes on from there."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from hopspy.executors.base import Evaluation
from hopspy.journal.format import DATA_FILES, annotate
from hopspy.journal.history import History
from hopspy.output.result import strict
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.problem.design import Design
from hopspy.problem.design_statement import DesignStatement, GoalText, design_of, stated_problem
from hopspy.problem.expressions import PI, Vectors
from hopspy.problem.fitting import LOSSES
from hopspy.problem.measurements import Data
from hopspy.problem.points import SUCCESS, Vector
from hopspy.problem.problem import Problem
from hopspy.problem.variables import Variable

DESIGN = "design"


def identity(problem: Problem, evaluator: str) -> dict[str, Any]:
    """What gives the responses their meaning. The goal, the bounds and the lists may change."""
    return {
        "number of variables": problem.size,
        "list of variables": sorted(problem.names),
        "evaluator": f"{evaluator} [by names]",
    }


def about(problem: Problem) -> dict[str, Any]:
    """The fields with which each run states its problem."""
    design = problem.design
    assert design is not None
    fields: dict[str, Any] = {
        "variables": list(map(_variable_fields, design.coding.declared)),
        "start": design.coding.values(problem.as_simulated(problem.start or ())),
        "objective": design.objective and design.objective.text,
        "maximize": design.maximize,
        "constraints": {name: formula.text for name, formula in design.constraints.items()},
    }
    if design.has_pi:
        fields["constants"] = [PI]
    if problem.aims:
        fields["objectives"] = [
            "; ".join(each.text for each in part) for part in (design.minimized, design.maximized)
        ]
    if design.fit or design.data:
        fields["fit"] = "; ".join(each.text for each in design.fit)
        fields["data"] = {name: each.values for name, each in design.data.items()}
    if design.bounds:
        fields["bounds"] = dict(design.bounds)
    files = sorted({each.file for each in design.data.values()} - {""})
    return annotate(problem) | {DESIGN: strict(fields)} | ({DATA_FILES: files} if files else {})


def _variable_fields(variable: Variable) -> dict[str, Any]:
    names = ("name", "kind", "default", "lower", "upper", "log", "values", "only_if")
    return {name: getattr(variable, name) for name in names}


def _bounds_of(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def _variable_of(fields: dict[str, Any]) -> Variable:
    return Variable(
        str(fields["name"]),
        fields["kind"],
        fields["default"],
        *_bounds_of(fields["lower"], fields["upper"]),
        bool(fields["log"]),
        tuple(fields["values"]),
        only_if=str(fields["only_if"]),
    )


def problem_by_names(fields: dict[str, Any]) -> Problem:
    """The problem that `about` has written."""

    def blame(kind: str, name: str, fault: str) -> None:
        raise ValueError(f"the {kind} {name} {fault}")

    stated = fields[DESIGN]
    variables = list(map(_variable_of, stated["variables"]))
    texts = {"maximize" if stated["maximize"] else "minimize": stated["objective"] or ""}
    texts |= dict(zip(("minimize", "maximize"), stated.get("objectives", ())))
    goal = GoalText(**texts, fit=stated.get("fit", ""))
    data = {name: Data(name, np.array(v, float)) for name, v in stated.get("data", {}).items()}
    vectors = Vectors(None, data, {PI}.difference(stated.get("constants", ())))
    statement = DesignStatement(variables, None, goal, stated["constraints"], vectors)
    design, loss = design_of(statement, blame), fields.get("loss", LOSSES[0])
    bounds = {name: _bounds_of(*ends) for name, ends in stated.get("bounds", {}).items()}
    design = replace(design, bounds=bounds)
    problem = stated_problem(
        design, is_classic=fields["classic"], tolerance=fields["tolerance"], loss=loss
    )
    start = design.coding.point(stated["start"])
    return replace(problem, start=start, is_noisy=bool(fields.get("noisy")))


def point_in(problem: Problem, evaluation: Evaluation) -> Vector | None:
    """Where an earlier evaluation lies in this problem; None if the problem does not allow it."""
    design = problem.design
    x = design.coding.point(evaluation.variables or {}) if design else None
    if design is None or x is None or not (problem.is_integral(x) and problem.region.contains(x)):
        return None
    return x if design.keeps_conditions(np.array([x]))[0] else None


def restate(history: History, problem: Problem, diagnostics: Diagnostics) -> list[Evaluation]:
    """Make a history's points this problem's, and return those that it does not allow."""
    assert problem.design is not None
    if name := _never_recorded(history, problem.design):
        advice = "leave it out of the goal and the constraints, or start afresh without resuming"
        text = f'cannot resume: earlier evaluations did not record the response "{name}"; {advice}'
        diagnostics.add(SourceLocation(history.path), "error", text)
    points = [(each, point_in(problem, each)) for each in history.to_replay]
    history.evaluations = [replace(each, x=x) for each, x in points if x is not None]
    if outside := [each for each, x in points if x is None]:
        text = f"{len(outside)} of them lie outside what the problem now allows, and are left aside"
        diagnostics.announce(SourceLocation(history.path), text)
    return outside


def _never_recorded(history: History, design: Design) -> str | None:
    outcomes = (each.outcome for each in history.evaluations if each.outcome)
    recorded = [each.responses or {} for each in outcomes if each.message == SUCCESS]
    return next((n for n in design.needed if any(n not in each for each in recorded)), None)
