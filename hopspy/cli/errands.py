"""Runs the commands round a search: evaluate, sweep and sample; ask and tell."""

import time
from typing import Any

from hopspy.asking.book import Book
from hopspy.asking.desk import Desk
from hopspy.asking.files import designs_as_csv, one_at_a_time, tell_file
from hopspy.cli.planning import make_plan
from hopspy.cli.status import explain
from hopspy.errors import InputError, RunError
from hopspy.numerals import plural
from hopspy.output.console import remark, say, tell
from hopspy.output.result import JsonWriter
from hopspy.output.summary import summary_lines
from hopspy.plan import Launcher, Plan
from hopspy.tables.faults import ReadingError

# Runs that an ask replays, at least, and for each of n + 1 variables. Beyond those it begins from
# all runs, which costs a few more of them; by experiment, no more than with an endless leg.
_LONGEST_LEG, _LONGEST_BY_SIZE = 60, 6


def _plan_by_hand(command: str, options: dict[str, Any]) -> Plan:
    plan = make_plan(Launcher.SERIAL, command=command, **options)
    if not plan.problem.space.declared:
        advice = 'it needs a deck by names; a classic one takes runs by its "Cache Input File"'
        raise InputError(f"hopspy {command}: error: {advice}")
    return plan


def ask(points: int, options: dict[str, Any]) -> int:
    """Print the next designs, and return the exit status."""
    try:
        with one_at_a_time(options["deck"]):
            _ask(_plan_by_hand("ask", options), points)
    except (InputError, RunError, KeyboardInterrupt) as error:
        return explain(error)
    return 0


def _ask(plan: Plan, points: int) -> None:
    goal, book = plan.problem.goal, Book(plan, "ask")
    longest = max(_LONGEST_LEG, _LONGEST_BY_SIZE * (plan.problem.size + 1))
    # The replicates of a random simulation, and a design's cases, count only when all are in.
    desk = Desk(
        plan, book, float("inf") if goal.is_random else longest * max(1, len(goal.source.cases))
    )
    requests = desk.ask(points)
    say(*designs_as_csv(plan, requests))
    if report := desk.report:
        tell(*summary_lines(report))
    else:
        book.write({"stopped": "asked", "gave_up": False, "time": time.time()})
        if len(requests) < points:
            count = plural(len(book.outstanding), "design")
            remark(f"hopspy: note: the search waits for the results of {count}")
    for writer in (each for each in plan.writers if report or isinstance(each, JsonWriter)):
        writer.stopped(desk.report_so_far())


def tell_runs(path: str, options: dict[str, Any]) -> int:
    """Add a file's runs to the deck's journal, and return the exit status."""
    try:
        with one_at_a_time(options["deck"]):
            say(tell_file(_plan_by_hand("tell", options), path))
    except ReadingError as error:
        return explain(InputError(f"hopspy tell: error: {error}; nothing has been added"))
    except (InputError, RunError, KeyboardInterrupt) as error:
        return explain(error)
    return 0
