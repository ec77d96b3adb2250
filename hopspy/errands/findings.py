"""What an errand prints and writes when it has ended."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, cast

from hopspy.errands.errand import Listed
from hopspy.journal.writer import Journal
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.numerals import plural
from hopspy.output.answer import shown
from hopspy.output.console import say, tell
from hopspy.output.endings import ending, failure_summary
from hopspy.output.files import mode_for_copies, replace_file
from hopspy.output.result import JsonWriter, strict
from hopspy.output.tables import Table
from hopspy.parameters import Diagnostics
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import Request
from hopspy.text import printable

_MOST_ROWS, _MOST_COLUMNS = 200, 8  # in the terminal; the columns of variables, and of responses
_DONE = "All designs have been run."


def _citizen(report: Report) -> Listed:
    return cast(Listed, report.citizens[0])


def is_feasible(problem: Problem, design: Point) -> bool:
    """Whether a design keeps every constraint, and also its bounds."""
    return problem.is_feasible(design) and problem.space.allows(design.x)


def design_table(problem: Problem, designs: Sequence[Point], columns: Sequence[int]) -> Table:
    """A row for each design: some of its variables, its responses, its f and its state."""
    space, goal, columns = problem.space, problem.goal, columns[:_MOST_COLUMNS]
    responses = [goal.source.responses(each) for each in designs[:_MOST_ROWS]]
    names = list(dict.fromkeys(name for each in responses for name in each))[:_MOST_COLUMNS]
    count = goal.criterion.objective_count
    objectives = [f"f_{k + 1}" for k in range(count)] if goal.has_front else ["f"] * count
    rows = []
    for design, found in zip(designs, responses):
        values = list(space.values(design.x).values())
        f = design.score.objectives if goal.has_front else (goal.reported(design.f),)
        cells = [
            *(values[i] for i in columns),
            *map(found.get, names),
            *[*f, *[None] * count][:count],
        ]
        state = (
            "failed" if design.f == math.inf else "infeasible" * (not is_feasible(problem, design))
        )
        rows.append([*map(shown, cells), state])
    headings = [*(space.shown_names[i] for i in columns), *names, *objectives, "State"]
    more = f"and {len(designs) - len(rows)} more; --output writes all" * (len(designs) > len(rows))
    return Table("Designs", headings, rows, note=more)


class Findings(Listener):
    """Prints the errand's tables, and what it has cost."""

    def stopped(self, report: Report) -> None:
        citizen, ledger = _citizen(report), report.ledger
        lines = [] if citizen.reason else [ending(report)[1].partition(" No ")[0], ""]
        for table in citizen.errand.tables(report.problem, citizen.designs):
            lines += (table.lines() if table.rows else []) + [table.note] * bool(table.note)
            lines += [""] * bool(table.rows or table.note)
        cost = (
            failure_summary(ledger) if ledger.failed else plural(ledger.evaluations, "evaluation")
        )
        say(
            *map(printable, lines),
            cost + f", and {ledger.cached} known before" * bool(ledger.cached),
        )


class DesignsJson(JsonWriter):
    """Writes the best design as a run does, and beside it all designs and any conclusions."""

    def fields(self, report: Report) -> dict[str, Any]:
        fields, citizen, problem = super().fields(report), _citizen(report), report.problem
        if citizen.reason:
            fields |= {"status": "finished", "message": _DONE}
        fields["feasible"] = report.best is not None and is_feasible(problem, report.best)
        designs = [
            {
                "variables": problem.space.gathered(each.x),
                "responses": problem.goal.source.responses(each),
                "f": problem.goal.criterion.reported(each.score) if each.f < math.inf else None,
                "feasible": is_feasible(problem, each),
            }
            for each in citizen.designs
        ]
        return fields | {"designs": strict(designs)} | citizen.conclusions


class DesignsCsv(Listener):
    """Writes the report's rows for the errand's own designs, in their order."""

    def __init__(self, path: str, journal: Journal) -> None:
        self._path, self._journal = path, journal

    def stopped(self, report: Report) -> None:
        from hopspy.report.record import read_record
        from hopspy.report.spreadsheet import as_csv

        if self._journal.path is None:
            return
        record = read_record(self._journal.path, Diagnostics(), anywhere=True)
        by_design: dict[Request, dict[int | None, int]] = defaultdict(dict)
        for row, run in enumerate(record.runs):
            rows = by_design[Request(run.x, run.case._replace(scenario=None))]
            if run.case.scenario not in rows or record.failed[rows[run.case.scenario]]:
                rows[run.case.scenario] = row
        own = [row for each in _citizen(report).requests for row in by_design[each].values()]
        replace_file(self._path, as_csv(record, own), mode_for_copies([record.path]))
        tell(f"hopspy: wrote {self._path}")
