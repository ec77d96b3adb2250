"""The charts of a front: each pair of objectives against one another."""

from itertools import combinations

import numpy as np

from hopspy.problem.fronts import knee_of
from hopspy.report import markup, scales
from hopspy.report.plots import Plot
from hopspy.report.record import Record
from hopspy.report.scales import Scale
from hopspy.vectors import Array

_BEYOND = 0.5  # of the front's range, up to which other points are drawn


def front_charts(record: Record) -> list[str]:
    """The HTML of the "Front" section; none without several objectives and a feasible point."""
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
        figures.append(plot.figure(up.name, across.name))
    entries = {"best": "front", "knee": "knee", "valued": "dominated"}
    entries |= {} if is_feasible.all() else {"infeasible": "infeasible"}
    return [markup.side_by_side("halves", figures), markup.legend(entries)]


def _scale(best: Array, others: Array) -> Scale:
    reach = _BEYOND * np.ptp(best) or np.inf
    is_near = (best.min() - reach <= others) & (others <= best.max() + reach)
    return scales.fitting(np.append(best, others[is_near]))
