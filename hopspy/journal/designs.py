"""Writes a problem by names to a journal, reads it back, and resumes it after a change."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hopspy.executors.base import Evaluation
from hopspy.expressions.formulas import Formula
from hopspy.expressions.measurements import Data
from hopspy.expressions.names import PI
from hopspy.expressions.vocabulary import CASE, Cases, Vocabulary
from hopspy.journal.format import DATA_FILES, Lines
from hopspy.journal.header import annotate, weighing_of
from hopspy.journal.recording import Recording
from hopspy.output.result import strict
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.problem.expression_source import Expressions
from hopspy.problem.inputs import Inputs
from hopspy.problem.labels import Labels
from hopspy.problem.outcome import Outcome
from hopspy.problem.problem import Problem
from hopspy.problem.request import Request
from hopspy.problem.score import Score
from hopspy.problem.statement import GoalText, Statement, expressions_of, stated_problem
from hopspy.space.space import Space
from hopspy.variables import Variable

DESIGN = "design"


def identity(problem: Problem, evaluator: str) -> dict[str, Any]:
    """The fields that must match for a resume. The goal, the bounds and the lists may change."""
    return {
        "number of variables": problem.size,
        "list of variables": sorted(problem.space.names),
        "evaluator": f"{evaluator} [by names]",
    }


def about(problem: Problem, source: Expressions) -> dict[str, Any]:
    """The fields with which each run states its problem."""
    space, objectives = problem.space, source.objectives
    fields: dict[str, Any] = {
        "variables": list(map(_variable_fields, space.declared)),
        "start": space.values(space.as_simulated(space.start or ())),
        "objective": objectives[0].text if len(objectives) == 1 else None,
        "maximize": problem.goal.maximize,
        "constraints": {name: formula.text for name, formula in source.constraints.items()},
    }
    if problem.tolerances.accuracy:
        fields["accuracy"] = problem.tolerances.accuracy
    if source.has_pi:
        fields["constants"] = [PI]
    if len(objectives) > 1:
        fields["objectives"] = [_joined(source.minimized), _joined(source.maximized)]
    if source.residuals or source.data:
        fields["fit"] = source.fit
        fields["data"] = {name: each.values for name, each in source.data.items()}
    if source.validation:
        fields["validate"] = "; ".join(dict.fromkeys(each.text for each in source.validation))
    if dates := {name: each.dates for name, each in source.data.items() if each.dates is not None}:
        fields["dates"] = dates
    known, cases = source.vocabulary, source.cases
    further = {"bounds": source.bounds, "definitions": known.definitions, "coarse": known.coarse}
    further |= {"units": problem.labels.units}
    fields |= {name: dict(each) for name, each in further.items() if each}
    if problem.labels.title:
        fields["title"] = problem.labels.title
    if cases:
        fields["cases"] = {"names": list(cases.names), "columns": dict(cases.columns)}
    if cases and known.vectors is not None:  # they decide what an index picks
        fields["vectors"], fields["undecided"] = sorted(known.vectors), sorted(known.undecided)
    return (
        annotate(problem)
        | {DESIGN: strict(fields)}
        | ({DATA_FILES: source.files} if source.files else {})
    )


def _joined(formulas: Sequence[Formula]) -> str:
    return "; ".join(each.text for each in formulas)


class NamedLines(Lines):
    """Writes evaluations with their variables by name, so that the lists of values may change."""

    has_known = False

    def __init__(self, space: Space, inputs: Inputs) -> None:
        self._space, self._inputs = space, inputs

    def fields(self, evaluation: Evaluation, outcome: Outcome) -> dict[str, Any]:
        if evaluation.score.residuals:  # they follow from the responses, and are as long
            evaluation = replace(evaluation, score=evaluation.score._replace(residuals=()))
        fields, x = super().fields(evaluation, outcome), evaluation.request.x
        fields |= {"x": self._space.numbers(x), "variables": strict(self._space.values(x))}
        given = self._inputs.given(evaluation.request)
        return fields | {"given": strict(given)} if given else fields


def _variable_fields(variable: Variable) -> dict[str, Any]:
    names = ("name", "kind", "default", "lower", "upper", "log", "values", "only_if")
    of_catalogue = {"columns": dict(variable.columns), "ranks": variable.ranks}
    fields = {name: getattr(variable, name) for name in names}
    return fields | of_catalogue if variable.columns else fields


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
        columns={name: tuple(each) for name, each in fields.get("columns", {}).items()},
        ranks=tuple(map(float, fields.get("ranks", ()))),
    )


def problem_by_names(fields: dict[str, Any]) -> Problem:
    """The problem that `about` has written."""

    def blame(kind: str, name: str, fault: str) -> None:
        raise ValueError(f"the {kind} {name} {fault}")

    stated = fields[DESIGN]
    variables = list(map(_variable_of, stated["variables"]))
    texts = {"maximize" if stated["maximize"] else "minimize": stated["objective"] or ""}
    texts |= dict(zip(("minimize", "maximize"), stated.get("objectives", ())))
    goal = GoalText(**texts, fit=stated.get("fit", ""), validate=stated.get("validate", ""))
    bounds = {name: _bounds_of(*ends) for name, ends in stated.get("bounds", {}).items()}
    statement = Statement(variables, None, goal, stated["constraints"], _vocabulary(fields), bounds)
    source = expressions_of(statement, blame)
    assert source is not None
    problem = stated_problem(
        source,
        variables,
        is_classic=fields["classic"],
        tolerance=fields["tolerance"],
        weighing=weighing_of(fields),
    )
    problem = problem.with_space(start=problem.space.point(stated["start"]))
    goal_now = replace(problem.goal, is_random=bool(fields.get("noisy")))
    tolerances = replace(problem.tolerances, accuracy=float(stated.get("accuracy", 0)))
    units = {name: str(unit) for name, unit in stated.get("units", {}).items()}
    labels = Labels(str(stated.get("title", "")), units, source.vocabulary.definitions)
    return replace(problem, goal=goal_now, tolerances=tolerances, labels=labels)


def _vocabulary(fields: dict[str, Any]) -> Vocabulary:
    stated = fields[DESIGN]
    dates = {name: np.array(each, float) for name, each in stated.get("dates", {}).items()}
    values = {name: np.array(each, float) for name, each in stated.get("data", {}).items()}
    return Vocabulary(
        stated.get("vectors"),
        {name: Data(name, each, dates=dates.get(name)) for name, each in values.items()},
        {PI, *stated.get("undecided", ())}.difference(stated.get("constants", ())),
        stated.get("definitions", {}),
        stated.get("coarse", {}),
        Cases(**stated.get("cases", {})),
        bool(fields.get("noisy")),
    )


def request_in(
    space: Space, inputs: Inputs, evaluation: Evaluation, *, anywhere: bool = False
) -> Request | None:
    """An earlier evaluation's request; None unless the problem would run it so.

    The space must also allow it, unless it may lie `anywhere`.
    """
    request = _request_by_names(space, inputs.vocabulary, evaluation)
    request = request if request and (anywhere or space.allows(request.x)) else None
    return None if request is None or inputs.changed(request, evaluation.given or {}) else request


def anywhere_in(problem: Problem, outside: Sequence[Evaluation]) -> list[Evaluation]:
    """Those that `restate` has left aside only because the space does not allow them."""
    inputs = Inputs(problem.space.variables, problem.goal.source.vocabulary)
    pairs = ((each, request_in(problem.space, inputs, each, anywhere=True)) for each in outside)
    return [replace(each, request=request) for each, request in pairs if request]


def _request_by_names(space: Space, known: Vocabulary, evaluation: Evaluation) -> Request | None:
    x, case = space.point(evaluation.variables or {}), evaluation.request.case
    name = (evaluation.given or {}).get(CASE)
    has_its_case = name in known.cases.names if known.cases else name is None
    if x is None or not has_its_case or (case.is_coarse and not known.coarse):
        return None
    return Request(x, case._replace(scenario=known.cases.names.index(name)) if name else case)


def restate(
    recording: Recording,
    problem: Problem,
    source: Expressions,
    diagnostics: Diagnostics,
    *,
    is_errand: bool = False,
) -> list[Evaluation]:
    """Map a recording's evaluations into this problem's space; return those that lie outside.

    A search that cannot be replayed is an error. Errands only leave aside what they cannot use.
    """
    space, place = problem.space, SourceLocation(recording.path)
    inputs, needed = Inputs(space.variables, source.vocabulary), source.needed_of_runs
    lacking = [(each, name) for each in recording.to_replay if (name := _lacked(each, needed))]
    if name := next((n for each, n in lacking if not (is_errand or each.errand)), None):
        advice = "leave it out of the goal and the constraints, or start afresh without resuming"
        text = f'cannot resume: earlier evaluations did not record the response "{name}"; {advice}'
        diagnostics.add(place, "error", text)
    elif lacking:
        text = f'{len(lacking)} of them lack the response "{lacking[0][1]}", and are left aside'
        diagnostics.add(place, "warning", text)
    whole = (each for each in recording.to_replay if not _lacked(each, needed))
    pairs = [(each, request_in(space, inputs, each)) for each in whole]
    recording.evaluations = [replace(each, request=request) for each, request in pairs if request]
    outside = [each for each, request in pairs if request is None]
    is_refused = not (is_errand or recording.evaluations) and recording.has_searched
    _explain(outside, space, inputs, diagnostics, place, is_refused=is_refused)
    return [replace(e, score=Score(failure=e.outcome and e.outcome.failure)) for e in outside]


def _explain(
    outside: list[Evaluation],
    space: Space,
    inputs: Inputs,
    diagnostics: Diagnostics,
    place: SourceLocation,
    *,
    is_refused: bool,
) -> None:
    """Say why some evaluations are left aside. For a changed input, the run may be refused."""
    named = ((_request_by_names(space, inputs.vocabulary, each), each) for each in outside)
    changes = [inputs.changed(r, each.given or {}) for r, each in named if r and space.allows(r.x)]
    if changes and is_refused:
        advice = "undo that, or start afresh without resuming"
        diagnostics.add(place, "error", f"cannot resume: {changes[0]} has changed; {advice}")
    elif changes:
        text = f"{len(changes)} of them had another {changes[0]}, and are left aside"
        diagnostics.add(place, "warning", text)
    if count := len(outside) - len(changes):
        text = f"{count} of them lie outside what the problem now allows, and are left aside"
        diagnostics.announce(place, text)


def _lacked(evaluation: Evaluation, needed: Sequence[str]) -> str | None:
    """A needed response that a run has not recorded, although it has worked."""
    outcome = evaluation.outcome
    has_worked = outcome is not None and outcome.failure is None
    return next((n for n in needed if outcome and has_worked and n not in outcome.responses), None)
