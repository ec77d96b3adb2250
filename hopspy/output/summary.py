"""The summary by names, with which a run ends. The report shows the same tables."""

import math
import os
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np

from hopspy.citizens.base import Citizen
from hopspy.executors.base import Evaluation
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.numerals import plural
from hopspy.output.answer import answer_at, at_place, kept_folder, shown
from hopspy.output.answer_tables import answer_tables
from hopspy.output.console import say
from hopspy.output.endings import LOOKS_NOISY, ending, failure_summary, notes_on
from hopspy.output.fits import fit_sentence, quality_tables
from hopspy.output.prices import price_sentences
from hopspy.output.verdicts import constraint_verdict, gain, kept_files
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.text import printable
from hopspy.vectors import Array

if TYPE_CHECKING:
    from hopspy.problem.expression_source import Expressions

_MOST_ROWS, _MOST_OF_A_FRONT = 200, 25
_STRONG, _MOST_MENTIONED = 0.95, 5  # a correlation that is mentioned, and how many are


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


def with_error(f: float, error: float, unit: str = "") -> str:
    """An estimate and its standard error as text, with only the digits that are significant."""
    unit = f" {unit}".rstrip()
    if not error > 0:
        return shown(f) + unit
    digits = 2 + math.floor(math.log10(abs(f) or error)) - math.floor(math.log10(error))
    return f"{shown(f, min(max(digits, 2), 15))}{unit} (standard error {shown(error, 2)})"


def _headline(problem: Problem, best: Point, start: Point | None) -> str:
    name, maximize = problem.goal.objectives[0]
    lead = ("Highest" if maximize else "Lowest") + " expected" * bool(best.score.errors)
    value = with_error(
        problem.goal.reported(best.f), best.score.error, problem.labels.unit_of(name)
    )
    source = cast("Expressions", problem.goal.source)
    if source.cases and not problem.goal.is_random and (locate := source.formulas[0].worst):
        value += at_place(locate(source.scope(best.x, best.outcome.responses)))
    parts = filter(None, [value, gain(problem, best, start)])
    return printable(f"{lead} {name}: {', '.join(parts)}")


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
    yield from [printable(fit_sentence(quality))] if is_fit else headline
    if states := answer_at(problem, best).constraints:
        verdict, all_hold = constraint_verdict(states), all(each.holds for each in states)
        yield printable(f"{verdict[0].upper() if all_hold else verdict[0]}{verdict[1:]}.")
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
        yield kept_files(report.problem, folder)


def _strong_correlations(names: tuple[str, ...], correlations: Array) -> list[str]:
    """A sentence on the pairs of variables that can largely make up for each other, if any."""
    pairs = [
        (i, k) for i, k in zip(*np.triu_indices(len(names), 1)) if abs(correlations[i, k]) > _STRONG
    ]
    pairs.sort(key=lambda pair: -abs(correlations[pair]))
    words = [f"{names[i]} and {names[k]} ({correlations[i, k]:.4f})" for i, k in pairs]
    return [f"Strongly correlated: {', '.join(words[:_MOST_MENTIONED])}."] * bool(pairs)
