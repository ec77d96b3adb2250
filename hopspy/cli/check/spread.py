"""Runs the start of a random simulation a few times, for `hopspy check --evaluate --noisy`."""

import math
from collections.abc import Iterator

import numpy as np

from hopspy.output.answer import shown
from hopspy.output.tables import Table
from hopspy.problem.goal import Goal
from hopspy.problem.point import Point

# Any would do. The last repeats the first, to show whether the simulation follows its seed.
SEEDS = (104_729, 7_368_787, 49_979_687, 314_606_891, 715_225_739, 104_729)


def describe_spread(goal: Goal, runs: list[Point]) -> Iterator[str]:
    """The mean and the deviation of each value, and what they say of the seeds."""
    valued = [run for run in runs[:-1] if run.f < math.inf]
    if failed := len(runs) - 1 - len(valued):
        yield f"{failed} of the {len(runs) - 1} runs failed"
    if len(valued) < 2:
        return
    named = [_values(goal, run) for run in valued]
    rows = []
    for name in (name for name in named[0] if all(name in each for each in named)):
        values = np.array([each[name] for each in named])
        deviation = float((values - values[0]).std(ddof=1))
        figures = float(values.mean()), deviation, float(values.min()), float(values.max())
        rows.append([name, *(shown(each, 5) for each in figures)])
    yield from Table("", ["", "mean", "standard deviation", "least", "greatest"], rows).lines()
    if all(each == named[0] for each in named):
        yield f"all {len(named)} runs agree: the simulation is not random, or has a fixed seed"
    elif runs[0].f < math.inf and _values(goal, runs[-1]) == named[0]:
        yield "a seed gives the same result twice, so points can be compared with less noise"
    else:
        yield "a seed gave two results; a simulation that follows its seed may need fewer runs"


def _values(goal: Goal, run: Point) -> dict[str, float]:
    values = dict(zip(["objective"], run.score.objectives))
    if responses := goal.source.responses(run):
        return values | {name: v for name, v in responses.items() if not isinstance(v, tuple)}
    for noun, margins in (("equality", run.equalities), ("inequality", run.inequalities)):
        values |= {f"{noun} {number}": value for number, value in enumerate(margins, 1)}
    return values
