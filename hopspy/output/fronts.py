"""The front of several objectives as a table, for the summary and the report."""

import os
from collections.abc import Sequence

from hopspy.numerals import plural
from hopspy.output.answer import kept_folder, shown
from hopspy.output.tables import Table
from hopspy.problem.fronts import costs_of, knee_of, spread_out
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array

_DIGITS, _MOST_VARIABLES = 5, 12


def front_table(problem: Problem, front: Sequence[Point], most: int) -> Table:
    """The table of up to `most` points of a front, evenly apart, numbered as in the whole."""
    names, costs = problem.space.shown_names[:_MOST_VARIABLES], costs_of(problem, front)
    marks = _marks(problem, costs)
    folders = [os.path.basename(kept_folder(point) or "") for point in front]
    folders, rows = folders * any(folders), []
    for row in spread_out(costs, most) if len(front) > most else range(len(front)):
        values = [*problem.space.values(front[row].x).values()][:_MOST_VARIABLES]
        cells = (shown(each, _DIGITS) for each in (*front[row].score.objectives, *values))
        rows.append([str(row + 1), *cells, *folders[row : row + 1], ", ".join(marks[row])])
    left_out = [f"{len(rows)} of {plural(len(front), 'point')}"] * (len(rows) < len(front))
    left_out += [f"{len(names)} of {problem.size} variables"] * (len(names) < problem.size)
    note = f"{' and '.join(left_out)} are shown; the JSON result and the CSV have all."
    columns = map(problem.labels.heading, [*(e.name for e in problem.goal.objectives), *names])
    headings = ["Point", *columns, *["Files"] * bool(folders), "Mark"]
    return Table("Front", headings, rows, note=note * bool(left_out))


def _marks(problem: Problem, costs: Array) -> list[list[str]]:
    """The labels of each point of a front, such as "lowest mass" and "knee"."""
    marks: list[list[str]] = [[] for _ in costs]
    for (name, maximize), row in zip(problem.goal.objectives, costs.argmin(axis=0)):
        marks[row].append(f"{'highest' if maximize else 'lowest'} {name}")
    marks[knee_of(costs)].append("knee")
    return marks
