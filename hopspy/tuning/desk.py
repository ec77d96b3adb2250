"""Lets hopspy's citizens search the settings, as if each were one evaluation."""

import itertools
from collections.abc import Container

from hopspy.citizens.base import Citizen
from hopspy.citizens.registry import Recipe
from hopspy.mediator.events import Broadcast
from hopspy.mediator.rules import Rules
from hopspy.mediator.town import Town
from hopspy.problem.points import Origin, Outcome, Point
from hopspy.problem.problem import Problem
from hopspy.tuning.goal import Score


class Desk:
    """Stands in for the conveyor, towards a town of its own in which one search lives."""

    evaluations_left: int | None = None

    def __init__(self, problem: Problem, recipe: Recipe, workers: int, seed: int) -> None:
        self.workers = workers
        self.free_workers = 0
        self.new_tag = itertools.count().__next__
        self._problem = problem
        self._known: list[Point] = []
        self._town = Town(self, Broadcast([], print), Rules(seed=seed))
        self._town.found(problem, [recipe])

    @property
    def is_finished(self) -> bool:
        """Whether the search has nothing more to ask."""
        return self._town.finished

    def next_question(self, answers: list[tuple[Point, Score]], room: int) -> Point | None:
        """Tell the search of these scores; if there is room, take the point that it wants next."""
        town, self.free_workers = self._town, room
        for point, score in answers:
            self._problem.assign(point, Outcome((score.f,), (), score.slacks))
            point.origin = Origin.EVALUATED
            point.owner.count_evaluation()
            self._known.append(point)
        town.take_turns([point for point, _ in answers])
        while town.newcomers:
            town.take_turns([])
        return town.take_next() if room and not town.finished else None

    def known_points(self) -> list[Point]:
        """Every point that has been answered."""
        return self._known

    def break_running(self, citizen: Citizen, only: Container[Point] | None = None) -> None:
        """A setting that has been begun is seen through to its verdict."""
