"""The front of several objectives as a table, for the summary and the report."""

import os
from collections.abc import Sequence

from hopspy.numerals import plural
from hopspy.output.answer import kept_folder, shown
from hopspy.output.tables import Table
from hopspy.problem.fronts import costs_of, knee_of, spread_out
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem

_DIGITS, _MOST_VARIABLES = 5, 12


def marks_of(problem: Problem, front: Sequence[Point]) -> list[list[str]]:
    """For each point, whether it is an objective's extreme, or the knee."""
    marks: list[list[str]] = [[] for _ in front]
    if front:
        costs = costs_of(problem, front)
        for (name, maximize), row in zip(problem.goal.objectives, costs.argmin(axis=0)):
            marks[row].append(f"{'highest' if maximize else 'lowest'} {name}")
        marks[knee_of(costs)].append("knee")
    return marks


def front_table(problem: Problem, front: Sequence[Point], most: int) -> Table:
    """Up to so many points, evenly apart. They are numbered as in the whole front."""
    names, marks = problem.space.shown_names[:_MOST_VARIABLES], marks_of(problem, front)
    chosen = spread_out(costs_of(problem, front), most) if len(front) > most else range(len(front))
    folders = [os.path.basename(kept_folder(point) or "") for point in front]
    folders, rows = folders * any(folders), []
    for row in chosen:
        values = [*problem.space.values(front[row].x).values()][:_MOST_VARIABLES]
        cells = (shown(each, _DIGITS) for each in (*front[row].score.objectives, *values))
        rows.append([str(row + 1), *cells, *folders[row : row + 1], ", ".join(marks[row])])
    left_out = [f"{len(rows)} of {plural(len(front), 'point')}"] * (len(rows) < len(front))
    left_out += [f"{len(names)} of {problem.size} variables"] * (len(names) < problem.size)
    note = f"{' and '.join(left_out)} are shown; the JSON result and the CSV have all."
    headings = [
        "Point",
        *(each.name for each in problem.goal.objectives),
        *names,
        *["Files"] * bool(folders),
        "Mark",
    ]
    return Table("Front", headings, rows, note=note * bool(left_out))
