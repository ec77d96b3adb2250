"""`hopspy ask` and `hopspy tell`: designs and their results as CSV."""

import fcntl
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import cast

from hopspy.asking.book import Book
from hopspy.deck.design_files import Row, design_in, responses_in, rows_in
from hopspy.errors import InputError
from hopspy.evaluators.base import SEED
from hopspy.executors.base import Evaluation
from hopspy.expressions.vocabulary import CASE
from hopspy.numerals import first_few, plural
from hopspy.output.tables import csv_cell
from hopspy.plan import Plan
from hopspy.problem.expression_source import Expressions, RunCheck
from hopspy.problem.inputs import Inputs
from hopspy.problem.request import MOST_SEED, Case, Request
from hopspy.problem.responses import outcome_by_names
from hopspy.problem.statement import of_runs
from hopspy.tables.cells import number_in
from hopspy.tables.faults import quoted
from hopspy.text import in_words

COARSE = "coarse"
_MOST_NAMED = 10


@contextmanager
def one_at_a_time(deck: str) -> Iterator[None]:
    """Wait for any other ask or tell on this deck's folder, where its file system can lock."""
    with ExitStack() as stack:
        with suppress(OSError):
            descriptor = os.open(os.path.dirname(deck) or ".", os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def designs_as_csv(plan: Plan, requests: Sequence[Request]) -> list[str]:
    """The lines for some runs: the variables, and what else tells one run from another."""
    space, goal = plan.problem.space, plan.problem.goal
    known = goal.source.vocabulary
    further = [*[CASE] * bool(known.cases), *known.cases.columns, *known.coarse]
    inputs = Inputs(space.variables, known, further)
    flags = [COARSE] * bool(known.coarse) + [SEED] * goal.is_random
    rows = [[*space.names, *further, *flags]]
    for each in requests:
        marks = {COARSE: int(each.case.is_coarse), SEED: each.case.seed}
        values = [*space.values(each.x).values(), *inputs.values(each).values()]
        rows.append([*map(in_words, values), *(str(marks[name]) for name in flags)])
    return [",".join(map(csv_cell, row)) for row in rows]


def tell_file(plan: Plan, path: str) -> str:
    """Add a file's runs to the journal, if all its rows are sound. Returns what has been done."""
    source, book = cast(Expressions, plan.problem.goal.source), Book(plan, "tell")
    wanted = [*plan.problem.space.names, *source.needed_of_runs, *[CASE] * bool(source.cases)]
    rows = rows_in(path, wanted, [*source.declared, SEED, COARSE])
    new = list(filter(None, (_entered(plan, book, row) for row in rows)))
    if new:
        book.add(new)
        book.write({"stopped": "told", "gave_up": False, "time": time.time()})
    counts = {
        "failed": sum(each.score.failure is not None for each in new),
        "outside the bounds or the constraints on the variables": sum(
            not plan.problem.space.allows(each.request.x) for each in new
        ),
    }
    besides = "".join(f", {count} {what}" for what, count in counts.items() if count)
    text = f"Added {plural(len(new), 'run')}{besides}."
    text += f" {plural(len(rows) - len(new), 'row')} had been added before." * (
        len(new) < len(rows)
    )
    return text + f" {plural(len(book.outstanding), 'design')} still out." * bool(book.outstanding)


def _entered(plan: Plan, book: Book, row: Row) -> Evaluation | None:
    source, case = cast(Expressions, plan.problem.goal.source), _case_in(plan, row)
    check = of_runs(plan.problem).goal.source
    needed = check.needed[case.scenario or 0] if isinstance(check, RunCheck) else source.needed
    responses = responses_in(row, list(dict.fromkeys([*source.declared, *needed])))
    request = Request(design_in(row, plan.problem.space), case)
    try:
        return book.entered(request, outcome_by_names(responses, needed))
    except InputError as error:
        raise row.fault(str(error)) from None


def _case_in(plan: Plan, row: Row) -> Case:
    goal, scenario = plan.problem.goal, None
    if names := goal.source.cases.names:
        name = row.cells[CASE] if row.cells[CASE] in names else row.cells[CASE].removeprefix("'")
        if name not in names:
            known = first_few(names, _MOST_NAMED)
            raise row.fault(f"has {quoted(name)}, which is no case; there are {known}")
        scenario = names.index(name)
    seed = _whole(row, SEED, MOST_SEED) if goal.is_random else 0
    is_coarse = COARSE not in plan.problem.space.names and bool(_whole(row, COARSE, 1))
    if is_coarse and not goal.source.vocabulary.coarse:
        raise row.fault('is a run of a coarse model, but the deck has no "Coarse"')
    return Case(scenario, seed, is_coarse)


def _whole(row: Row, heading: str, most: int) -> int:
    cell = row.cells.get(heading) or "0"
    if (number := number_in(cell)) is None or not (0 <= number <= most and number.is_integer()):
        raise row.fault(f"has {quoted(cell)} for {heading}, where 0 to {most} is due")
    return int(number)
