"""The summary by names, with which a run ends. The report shows the same tables."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from hopspy.citizens.base import Citizen
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.numerals import plural
from hopspy.output.answer import Answer, ConstraintState, answer_at, kept_folder, responses_at
from hopspy.output.console import say
from hopspy.output.endings import ending, failure_summary
from hopspy.output.fits import strong_correlations
from hopspy.output.tables import Table
from hopspy.problem.points import Point
from hopspy.problem.problem import Problem

if TYPE_CHECKING:
    from hopspy.models.uncertainty import Uncertainty

_DIGITS = 7
_MOST_ROWS = 200
_BOUNDS = {"lower": "on lower bound", "upper": "on upper bound", "inactive": "not in use"}


def shown(value: Any, digits: int = _DIGITS) -> str:
    """A variable's or a response's value, for people."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return f"{plural(len(value), 'value')}, {min(value):.4g} to {max(value):.4g}"
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value + 0.0:.{digits}g}"
    return "-" if value is None else str(value)


def answer_tables(
    problem: Problem, best: Point, start: Point | None, uncertainty: "Uncertainty | None"
) -> list[Table]:
    """The variables, the responses and the constraints; a table may have no rows."""
    answer = answer_at(problem, best)
    before = responses_at(problem, start) if start else {}
    responses = [[name, shown(before.get(name)), shown(v)] for name, v in answer.responses.items()]
    return [
        _variable_table(answer, uncertainty),
        Table("Responses", ["Response", "Start", "Value"], responses),
        Table(
            "Constraints",
            ["Constraint", "Value", "Limit", "State"],
            list(map(constraint_row, answer.constraints)),
        ),
    ]


def _variable_table(answer: Answer, uncertainty: "Uncertainty | None") -> Table:
    headings = ["Variable", "Start", "Value", "State"]
    rows = [
        [name, shown(start), shown(value), _BOUNDS.get(bound, bound)]
        for name, start, value, bound in answer.variables
    ]
    if uncertainty:
        headings.insert(-1, "Standard error")
        for row, error in zip(rows, uncertainty.standard_errors.tolist()):
            row.insert(-1, shown(error, 3))
    return Table("Best point", headings, rows)


def constraint_row(state: ConstraintState) -> list[str]:
    """Its name, value, limit and state."""
    verdict = "active" if state.active else "holds" if state.holds else "VIOLATED"
    return [
        state.name,
        shown(state.value),
        f"{state.relation} {shown(state.limit)}".strip(),
        verdict,
    ]


def gain(problem: Problem, best: Point, start: Point | None) -> str:
    """How the objective compares with the start's; empty if that is not known."""
    if start is None or not problem.has_objective:
        return ""
    if start.f == math.inf:
        return "the start had no value"
    before, after = problem.reported(start.f), problem.reported(best.f)
    which = "the start" if problem.is_feasible(start) else "the start, which was infeasible"
    if before == after:
        return f"the same as at {which}"
    way, share = "lower" if after < before else "higher", abs(after - before) / (abs(before) or 1)
    amount = (
        f"{100 * share:.3g}%"
        if before * after > 0 and share < 10
        else shown(abs(after - before), 3)
    )
    return f"{amount} {way} than {shown(before)} at {which}"


class Summary(Listener):
    """Prints the summary. After a classic text, which has the rest, it prints nothing else."""

    def __init__(self, *, is_alone: bool, has_folders: bool = False) -> None:
        self._has_folders = has_folders
        self._is_alone = is_alone

    def remarked(self, citizen: Citizen, text: str) -> None:
        if self._is_alone:
            say(f"{citizen.context.name}: {text}")

    def stopped(self, report: Report) -> None:
        if self._is_alone or report.best is not None:
            say(*[""] * (not self._is_alone), *_lines(report))
        if self._has_folders and report.best is not None and not kept_folder(report.best):
            say('The files of the best evaluation were not kept; "Save IO Files" keeps them all')


def _lines(report: Report) -> Iterator[str]:
    problem, best, ledger = report.problem, report.best, report.ledger
    yield ending(report)[1]
    if best is not None and problem.has_objective:
        what = problem.design.goal_text if problem.design else "sum of squares" * bool(problem.fit)
        what += (
            f" under the {problem.fit.loss} loss" if problem.fit and problem.fit.is_robust else ""
        )
        lead = f"{'Highest' if problem.maximize else 'Lowest'} {what or 'objective'}"
        parts = [shown(problem.reported(best.f)), gain(problem, best, report.start)]
        yield f"{lead}: {', '.join(filter(None, parts))}"
    for table in answer_tables(problem, best, report.start, report.uncertainty) if best else ():
        yield from ["", *table.cut(_MOST_ROWS).lines()] * bool(table.rows)
    yield ""
    if uncertainty := report.uncertainty:
        yield from uncertainty.notes
        yield from strong_correlations(problem.shown_names, uncertainty.correlations)
    none = ", none failed" * bool(ledger.evaluations)
    yield (
        failure_summary(ledger)
        if ledger.failed
        else plural(ledger.evaluations, "evaluation") + none
    )
    if folder := kept_folder(best):
        yield f"The files of the best evaluation are in {folder}"
