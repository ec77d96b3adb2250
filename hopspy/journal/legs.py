"""Splits a journal's evaluations into those that a search begins from, and those that it replays.

A *leg* is a search from one beginning. Runs that errands have made, such as a sample's, were never
its requests. A new leg begins from all that is known if they come first, or hold a better design.
Otherwise the search hears them in their place.
"""

from collections.abc import Sequence
from dataclasses import replace

from hopspy.executors.base import Evaluation
from hopspy.journal.recording import Recording
from hopspy.problem.baseline import is_gain
from hopspy.problem.goal import Goal
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import Request
from hopspy.problem.statement import as_designs, of_runs


def as_requested(earlier: Evaluation, goal: Goal) -> Evaluation:
    """An earlier run's evaluation, with the case under which it counts in this one."""
    x, case = earlier.request
    return replace(earlier, request=Request(x, goal.earlier_case(case, earlier.tag + 1)))


def latest_leg(recording: Recording, problem: Problem) -> tuple[list[Evaluation], list[Evaluation]]:
    """The evaluations before the latest leg, and its own. It may be one that begins now."""
    usable = [
        as_requested(each, problem.goal)
        for each in recording.to_replay
        if not each.errand or problem.space.allows(each.request.x)
    ]
    own = [each for each in usable if each.tag >= recording.leg_begins]
    if own and (own[0].errand or _errands_lead(problem, usable, own)):
        recording.begin_leg()
        return usable, []
    return [each for each in usable if each.tag < recording.leg_begins], own


def _errands_lead(problem: Problem, usable: list[Evaluation], own: list[Evaluation]) -> bool:
    """Whether errands since the search's last run have found a better design than any before."""
    count = next(k for k, each in enumerate(reversed(own)) if not each.errand)
    return count > 0 and improves(problem, usable[:-count], usable[-count:])


def improves(problem: Problem, known: Sequence[Evaluation], new: Sequence[Evaluation]) -> bool:
    """Whether some runs add a better design. Single runs of a random simulation cannot show it."""
    if problem.goal.is_random:
        return False
    problem, designs = problem.unlearnt(), designs_in(problem, [*known, *new])
    for each in designs:
        problem.learn_from(each)
    before = min(designs[: len(known)], key=problem.rank, default=None)
    return is_gain(problem, designs, before, min(designs, key=problem.rank))


def designs_in(problem: Problem, evaluations: Sequence[Evaluation]) -> list[Point]:
    """A scored point for each evaluation. With cases, only one that completes a design has f."""
    runs, single = [], of_runs(problem)
    for each in evaluations:
        assert each.outcome is not None
        runs.append(Point(each.tag, each.request.x, case=each.request.case))
        single.assign(runs[-1], each.outcome)
    return as_designs(problem, runs)
