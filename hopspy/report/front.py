"""The charts of a front: each pair of objectives against one another."""

from itertools import combinations, pairwise

import numpy as np

from hopspy.problem.criteria import Objective
from hopspy.problem.fronts import Front, hypervolume, knee_of
from hopspy.problem.problem import Problem
from hopspy.report import markup, scales
from hopspy.report.plots import Plot
from hopspy.report.record import Record
from hopspy.report.scales import Scale
from hopspy.vectors import Array

_STAGES = 40  # of the run, after each of which the hypervolume is drawn
_BEYOND = 0.5  # of the front's range, up to which other points are drawn


def front_charts(record: Record) -> list[str]:
    """The HTML of the front's charts; none without several objectives and a feasible point."""
    problem, front = record.problem, record.front
    if not front.points:
        return []
    valued = [each for each in record.points if each.f < np.inf]
    others = np.reshape([each.score.objectives for each in valued], (-1, front.costs.shape[1]))
    is_feasible = np.array(list(map(problem.is_feasible, valued)), dtype=bool)
    best = np.array([each.score.objectives for each in front.points])
    layers = {
        "infeasible": others[~is_feasible],
        "valued": others[is_feasible],
        "best front": best,
        "knee": best[[knee_of(front.costs)]],
    }
    figures = []
    for (i, across), (k, up) in combinations(enumerate(problem.goal.objectives), 2):
        plot = Plot(_scale(best[:, i], others[:, i]), _scale(best[:, k], others[:, k]))
        for style, values in layers.items():
            plot.dots(style, values[:, i], values[:, k])
        figures.append(plot.figure(_label(problem, up), _label(problem, across)))
    entries = {"best": "front", "knee": "knee", "valued": "dominated"}
    entries |= {} if is_feasible.all() else {"infeasible": "infeasible"}
    return [markup.side_by_side("halves", figures), markup.legend(entries)]


def _label(problem: Problem, objective: Objective) -> str:
    way = "higher" if objective.maximize else "lower"
    return f"{problem.labels.heading(objective.name)}: {way} is better"


def hypervolume_chart(record: Record) -> str:
    """The chart of how the front has grown: its hypervolume, as a share of the last one's."""
    last, count = record.front.costs, len(record.points)
    if not (record.front.points and count):
        return ""
    marks = np.unique(np.linspace(0, count, _STAGES + 1).round().astype(int))
    front, volumes = Front(record.problem), []
    front.add(point for _, point in record.notes.known)
    for first, end in pairwise(marks):
        front.add(record.points[first:end])
        volumes.append(hypervolume(front.costs, among=last) if front.points else 0.0)
    shares = 100 * np.array(volumes) / hypervolume(last)
    plot = Plot(scales.linear(marks, whole=True), scales.linear(np.array([0.0, 100.0])))
    plot.line("best", marks[1:], shares)
    note = markup.note("It measures all that the front beats. Once level, more runs add little.")
    figure = plot.figure("Hypervolume, in % of the last front's", "evaluations", note)
    return markup.side_by_side("halves", [figure])


def _scale(best: Array, others: Array) -> Scale:
    """A linear axis, as the knee is found on those."""
    reach = _BEYOND * np.ptp(best) or np.inf
    is_near = (best.min() - reach <= others) & (others <= best.max() + reach)
    return scales.linear(np.append(best, others[is_near]))
