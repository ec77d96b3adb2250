"""The tables of an answer: its variables, responses, derived values and constraints."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, cast

from hopspy.expressions.vocabulary import in_case, plain
from hopspy.output.answer import Answer, ConstraintState, answer_at, at_place, shown
from hopspy.output.digits import in_full, rounded
from hopspy.output.fits import interval_text
from hopspy.output.tables import Table
from hopspy.problem.outcome import Responses
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem

if TYPE_CHECKING:
    from hopspy.models.uncertainty import Uncertainty
    from hopspy.problem.expression_source import Expressions

_MOST_COLUMNS = 12
_UNLIKELY = 0.001  # a probability that is not worth printing, nor one as near to 1
_MEASURED = ("Value", "Limit", "Standard error")  # the columns that get a unit on a page
_BOUNDS = {"lower": "on lower bound", "upper": "on upper bound", "inactive": "not in use"}


class Style(NamedTuple):
    """How the tables are written for their readers."""

    digits: Callable[..., str]  # see digits.py
    is_handed_on: bool  # so it has units beside the values, and none of an optimizer's words


TERMINAL, PAGE = Style(in_full, is_handed_on=False), Style(rounded, is_handed_on=True)


def answer_tables(
    problem: Problem,
    best: Point,
    start: Point | None,
    uncertainty: "Uncertainty | None",
    style: Style = TERMINAL,
) -> list[Table]:
    """The tables of the variables, the responses and the constraints; some may have no rows."""
    answer = answer_at(problem, best)
    before = problem.goal.source.responses(start) if start else {}
    responses = Table("Responses", ["Response", "Start", "Value"], [])
    return [
        _variable_table(problem, answer, uncertainty, style),
        _case_table(problem, best, style)
        or _filled(problem, responses, before, answer.responses, style, best),
        *_definition_tables(problem, best, start, style),
        _constraint_table(problem, answer.constraints, bool(best.score.errors), style),
    ]


def _filled(
    problem: Problem, table: Table, before: Responses, after: Responses, style: Style, best: Point
) -> Table:
    """A table with a row for each name: its value at the start, and at the best point."""
    rows = []
    for name, value in after.items():
        start = before.get(name)
        is_exact = not best.score.errors  # in a noisy run, a small change means nothing
        pair = ((start, value), (value, start))
        rows.append([name, *(style.digits(a, beside=b if is_exact else None) for a, b in pair)])
    return _with_units(problem, table._replace(rows=rows), list(after), style)


def _with_units(problem: Problem, table: Table, expressions: list[str], style: Style) -> Table:
    """The table with the unit of each row's expression: in a column, or beside the values."""
    units = list(map(problem.labels.unit_of, expressions))
    if not style.is_handed_on:
        after = "Limit" if "Limit" in table.headings else "Value"
        return table.with_column("Unit", units, after=after)
    rows = [
        [_beside(cell, unit * (name in _MEASURED)) for name, cell in zip(table.headings, row)]
        for row, unit in zip(table.rows, units)
    ]
    return table._replace(rows=rows)


def _beside(cell: str, unit: str) -> str:
    number, comma, place = cell.partition(", at ")
    return f"{number} {unit}{comma}{place}" if unit and number not in ("", "-") else cell


def _case_table(problem: Problem, best: Point, style: Style) -> Table | None:
    """The responses in each case; None without cases."""
    cases, responses = problem.goal.source.cases.names, best.outcome.responses
    names = list(dict.fromkeys(map(plain, responses)))[:_MOST_COLUMNS]
    rows = [
        [case, *(style.digits(responses.get(in_case(n, case))) for n in names)] for case in cases
    ]
    return Table("Cases", ["Case", *map(problem.labels.heading, names)], rows) if cases else None


def _definition_tables(
    problem: Problem, best: Point, start: Point | None, style: Style
) -> list[Table]:
    """The table of the derived values, if there are any. Of means, they would not be the means."""
    source = cast("Expressions", problem.goal.source)
    if not source.vocabulary.definitions or problem.goal.is_random:
        return []
    before = source.derived_values(start) if start and start.f < math.inf else {}
    table = Table("Derived values", ["Definition", "Start", "Value"], [])
    return [_filled(problem, table, before, source.derived_values(best), style, best)]


def _constraint_table(
    problem: Problem, states: list[ConstraintState], has_errors: bool, style: Style
) -> Table:
    rows = [constraint_row(each, style) for each in states]
    for row, state in zip(rows, states) if has_errors else ():
        if state.is_only_likely:
            row[-1] = "NOT SHOWN"
        if state.error > 0 and state.relation != "==" and state.certainty >= _UNLIKELY:
            what = "holds" if state.interval else "its mean holds"
            row[-1] += f", {what} with probability {min(state.certainty, 1 - _UNLIKELY):.3g}"
            row[-1] = row[-1].removeprefix("holds, ")
    table = Table("Constraints", ["Constraint", "Value", "Limit", "State"], rows)
    errors = [shown(each.error, 2) for each in states if has_errors]
    table = table.with_column("Standard error", errors, after="Value")
    return _with_units(
        problem, table, [expression_of(problem, each.name) for each in states], style
    )


def expression_of(problem: Problem, constraint: str) -> str:
    """The text of a named constraint; its name if it has none."""
    formula = problem.goal.source.constraints.get(constraint)
    return formula.text if formula else constraint


def _variable_table(
    problem: Problem, answer: Answer, uncertainty: "Uncertainty | None", style: Style
) -> Table:
    spans = (problem.upper - problem.lower).tolist()
    errors = uncertainty.standard_errors.tolist() if uncertainty else [0.0] * problem.size
    rows = []
    for (name, start, value, bound), span, error, variable in zip(
        answer.variables, spans, errors, problem.space.variables
    ):
        written = in_full if variable.values else style.digits  # a standard size is not rounded
        cells = written(start, span=span), written(value, span=span, error=error)
        rows.append([name, *cells, _BOUNDS.get(bound, bound)])
    table = Table("Best point", ["Variable", "Start", "Value", "State"], rows)
    if uncertainty:
        intervals = [interval_text(*ends) for ends in uncertainty.intervals.tolist()]
        table = table.with_column("Standard error", [shown(e, 3) for e in errors], after="Value")
        table = table.with_column("95% interval", intervals, after="Value")
    if style.is_handed_on and not any(each.bound for each in answer.variables):
        table = table.without("State")
    return _with_units(problem, table, [each.name for each in answer.variables], style)


def constraint_row(state: ConstraintState, style: Style = TERMINAL) -> list[str]:
    """A constraint's cells in a table: its name, value, limit and state."""
    digits, verdict = style.digits, "holds" if state.holds else "VIOLATED"
    if style.is_handed_on and state.nearness:
        verdict = f"{state.nearness} its limit"
    elif state.active and not style.is_handed_on:
        verdict = "active"
    missed = None if state.holds else state.limit
    limit = f"{state.relation} {digits(state.limit, beside=None if state.holds else state.value)}"
    value = digits(state.value, beside=missed, error=state.error)
    if style.is_handed_on and state.holds and state.room < 0 and not state.error:
        value = f"about {digits(state.limit)}"  # it is beyond it by less than the tolerance
    value += at_place(state.worst)
    if state.interval:
        value = "{} ({} to {})".format(*(_share(each) for each in (state.value, *state.interval)))
    return [state.name, value, limit.strip(), verdict]


def _share(value: float) -> str:
    """A probability, with two digits of its distance from 0 or 1."""
    digits = 1 - math.floor(math.log10(max(min(value, 1 - value), 1e-9)))
    return f"{value:.{digits}f}"
