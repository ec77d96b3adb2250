"""The summary by names, with which a run ends. The report shows the same tables."""

import math
import os
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np

from hopspy.citizens.base import Citizen
from hopspy.executors.base import Evaluation
from hopspy.expressions.vocabulary import in_case, plain
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.numerals import plural
from hopspy.output.answer import Answer, ConstraintState, answer_at, at_place, kept_folder, shown
from hopspy.output.console import say
from hopspy.output.endings import LOOKS_NOISY, ending, failure_summary, notes_on
from hopspy.output.fits import fit_sentence, interval_text, quality_tables
from hopspy.output.prices import price_sentences
from hopspy.output.tables import Table
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.text import printable
from hopspy.vectors import Array

if TYPE_CHECKING:
    from hopspy.models.uncertainty import Uncertainty
    from hopspy.problem.expression_source import Expressions

_MOST_ROWS, _MOST_OF_A_FRONT, _MOST_COLUMNS = 200, 25, 12
_STRONG, _MOST_MENTIONED = 0.95, 5  # a correlation that is mentioned, and how many are
_BOUNDS = {"lower": "on lower bound", "upper": "on upper bound", "inactive": "not in use"}


def answer_tables(
    problem: Problem, best: Point, start: Point | None, uncertainty: "Uncertainty | None"
) -> list[Table]:
    """The tables of the variables, the responses and the constraints; some may have no rows."""
    answer = answer_at(problem, best)
    before = problem.goal.source.responses(start) if start else {}
    responses = [[name, shown(before.get(name)), shown(v)] for name, v in answer.responses.items()]
    return [
        _variable_table(answer, uncertainty),
        _case_table(problem, best) or Table("Responses", ["Response", "Start", "Value"], responses),
        *_definition_tables(problem, best, start),
        _constraint_table(answer.constraints, bool(best.score.errors)),
    ]


def _case_table(problem: Problem, best: Point) -> Table | None:
    """The responses in each case; None without cases."""
    cases, responses = problem.goal.source.cases.names, best.outcome.responses
    names = list(dict.fromkeys(map(plain, responses)))[:_MOST_COLUMNS]
    rows = [[case, *(shown(responses.get(in_case(n, case))) for n in names)] for case in cases]
    return Table("Cases", ["Case", *names], rows) if cases else None


def _definition_tables(problem: Problem, best: Point, start: Point | None) -> list[Table]:
    """The table of the derived values, if there are any. Of means, they would not be the means."""
    source = cast("Expressions", problem.goal.source)
    if not source.vocabulary.definitions or problem.goal.is_random:
        return []
    before = source.derived_values(start) if start and start.f < math.inf else {}
    rows = [[n, shown(before.get(n)), shown(v)] for n, v in source.derived_values(best).items()]
    return [Table("Derived values", ["Definition", "Start", "Value"], rows)]


def _constraint_table(states: list[ConstraintState], has_errors: bool) -> Table:
    headings, rows = ["Constraint", "Value", "Limit", "State"], list(map(constraint_row, states))
    if has_errors:
        headings.insert(2, "Standard error")
        for row, state in zip(rows, states):
            row.insert(2, shown(state.error, 2))
            if _is_only_likely(state):
                row[-1] = "NOT SHOWN"
            if state.error > 0 and state.relation != "==":
                row[-1] += f", holds with probability {min(state.certainty, 0.999):.3g}"
                row[-1] = row[-1].removeprefix("holds, ")
    return Table("Constraints", headings, rows)


def _is_only_likely(state: ConstraintState) -> bool:
    """Whether an estimate keeps an inequality, but by too few standard errors."""
    room = state.limit - state.value if "<" in state.relation else state.value - state.limit
    return state.error != 0 and state.relation != "==" and not state.holds and room >= 0


def _variable_table(answer: Answer, uncertainty: "Uncertainty | None") -> Table:
    headings = ["Variable", "Start", "Value", "State"]
    rows = [
        [name, shown(start), shown(value), _BOUNDS.get(bound, bound)]
        for name, start, value, bound in answer.variables
    ]
    if uncertainty:
        headings[-1:-1] = "95% interval", "Standard error"
        errors, intervals = uncertainty.standard_errors.tolist(), uncertainty.intervals.tolist()
        for row, error, ends in zip(rows, errors, intervals):
            row[-1:-1] = interval_text(*ends), shown(error, 3)
    return Table("Best point", headings, rows)


def constraint_row(state: ConstraintState) -> list[str]:
    """A constraint's cells in a table: its name, value, limit and state."""
    verdict = "active" if state.active else "holds" if state.holds else "VIOLATED"
    limit = f"{state.relation} {shown(state.limit)}".strip()
    value = shown(state.value) + at_place(state.worst)
    if state.interval:
        value = "{} ({} to {})".format(*(_share(each) for each in (state.value, *state.interval)))
    return [state.name, value, limit, verdict]


def _share(value: float) -> str:
    """A probability, with two digits of its distance from 0 or 1."""
    digits = 1 - math.floor(math.log10(max(min(value, 1 - value), 1e-9)))
    return f"{value:.{digits}f}"


def gain(problem: Problem, best: Point, start: Point | None) -> str:
    """A phrase that compares the objective with the start's; empty if that is not known."""
    if start is None or problem.goal.criterion.objective_count != 1:
        return ""
    if start.f == math.inf:
        return "the start had no value"
    before, after = problem.goal.reported(start.f), problem.goal.reported(best.f)
    which = "the start" if problem.may_be_feasible(start) else "the start, which was infeasible"
    if replicates := start.score.replicates:
        which += f" ({plural(replicates, 'run')} there)"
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
    """Prints the final summary; and the citizens' remarks, unless a classic text has them."""

    def __init__(self, *, is_alone: bool, has_folders: bool = False) -> None:
        self._has_folders = has_folders
        self._is_alone = is_alone
        self._failures: Counter[tuple[int, str]] = Counter()  # by case and message

    def evaluated(self, evaluation: Evaluation) -> None:
        case, failure = evaluation.request.case, evaluation.score.failure
        if failure and case.scenario is not None and not case.is_coarse:
            self._failures[case.scenario, failure.message] += 1

    def remarked(self, citizen: Citizen, text: str) -> None:
        if self._is_alone:
            say(f"{citizen.context.name}: {text}")

    def stopped(self, report: Report) -> None:
        if self._is_alone or report.best is not None:
            say(*[""] * (not self._is_alone), *summary_lines(report))
            names = report.problem.goal.source.cases.names
            for (k, message), count in self._failures.most_common(_MOST_MENTIONED):
                say(printable(f'In {names[k]}, {count} failed with "{message}"'))
        has_lost = report.best is not None and not kept_folder(report.best)
        if self._has_folders and has_lost and not report.front:
            say('The files of the best evaluation were not kept; "Save IO Files" keeps them all')


def with_error(f: float, error: float) -> str:
    """An estimate and its standard error as text, with only the digits that are significant."""
    if not error > 0:
        return shown(f)
    digits = 2 + math.floor(math.log10(abs(f) or error)) - math.floor(math.log10(error))
    return f"{shown(f, min(max(digits, 2), 15))} (standard error {shown(error, 2)})"


def _headline(problem: Problem, best: Point, start: Point | None) -> str:
    name, maximize = problem.goal.objectives[0]
    lead = ("Highest" if maximize else "Lowest") + " expected" * bool(best.score.errors)
    value = with_error(problem.goal.reported(best.f), best.score.error)
    source = cast("Expressions", problem.goal.source)
    if source.cases and not problem.goal.is_random and (locate := source.formulas[0].worst):
        value += at_place(locate(source.scope(best.x, best.outcome.responses)))
    parts = filter(None, [value, gain(problem, best, start)])
    return f"{lead} {name}: {', '.join(parts)}"


def _front_lines(report: Report) -> Iterator[str]:
    from hopspy.output.fronts import front_table

    table = front_table(report.problem, report.front, _MOST_OF_A_FRONT)
    yield f"The front has {plural(len(report.front), 'point')}."
    yield from ["", *table.lines(), *filter(None, [table.note]), "", "At the knee:"]


def _answer_lines(report: Report, best: Point) -> Iterator[str]:
    """The headline and the tables. A fit has its points and errors first, and f after them."""
    problem, quality = report.problem, report.quality
    has_f = problem.goal.criterion.objective_count == 1
    headline = [_headline(problem, best, report.start)] if has_f else []
    is_fit = problem.goal.is_fit and bool(quality)
    if report.front:
        yield from _front_lines(report)
    yield from [fit_sentence(quality)] if is_fit else headline
    variables, *others = answer_tables(problem, best, report.start, report.uncertainty)
    for table in variables, *quality_tables(quality), *others:
        yield from ["", *table.cut(_MOST_ROWS).lines()] * bool(table.rows)
    yield from ["", *headline] * is_fit


def summary_lines(report: Report) -> Iterator[str]:
    """The summary of a run that has ended."""
    problem, best, ledger = report.problem, report.best, report.ledger
    yield ending(report)[1]
    yield from _answer_lines(report, best) if best else ()
    yield from [""] * (not (problem.goal.is_fit and report.quality))
    if best and report.sensitivity and report.sensitivity.prices:
        states = answer_at(problem, best).constraints
        yield from price_sentences(problem, best.f, states, report.sensitivity.prices)[
            :_MOST_MENTIONED
        ]
    yield from (note for note in notes_on(report) if note != LOOKS_NOISY)
    if uncertainty := report.uncertainty:
        yield from _strong_correlations(problem.space.shown_names, uncertainty.correlations)
    if ledger.failed:
        yield failure_summary(ledger)
    else:
        yield plural(ledger.evaluations, "evaluation") + ", none failed" * bool(ledger.evaluations)
    if ledger.coarse:
        yield f"{plural(ledger.coarse, 'run')} of the coarse model"
    yield from _folder_lines(report)


def _folder_lines(report: Report) -> Iterator[str]:
    if folders := list(filter(None, map(kept_folder, report.front))):
        yield f"The files of {plural(len(folders), 'point')} are in {os.path.dirname(folders[0])}"
    elif folder := kept_folder(report.best):
        which = "one run at this point" if report.problem.goal.is_random else "the best evaluation"
        which = "the best design's cases" if report.problem.goal.source.cases else which
        yield f"The files of {which} are in {folder}"


def _strong_correlations(names: tuple[str, ...], correlations: Array) -> list[str]:
    """A sentence on the pairs of variables that can largely make up for each other, if any."""
    pairs = [
        (i, k) for i, k in zip(*np.triu_indices(len(names), 1)) if abs(correlations[i, k]) > _STRONG
    ]
    pairs.sort(key=lambda pair: -abs(correlations[pair]))
    words = [f"{names[i]} and {names[k]} ({correlations[i, k]:.4f})" for i, k in pairs]
    return [f"Strongly correlated: {', '.join(words[:_MOST_MENTIONED])}."] * bool(pairs)
