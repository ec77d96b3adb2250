"""Lets hopspy's citizens search the settings, as if each were one evaluation."""

import itertools
from collections.abc import Container

from hopspy.citizens.base import Citizen
from hopspy.citizens.registry import CitizenSpec
from hopspy.mediator.events import Broadcast
from hopspy.mediator.rules import Rules
from hopspy.mediator.scheduler import Scheduler
from hopspy.problem.goal import Score
from hopspy.problem.points import Origin, Outcome, Point
from hopspy.problem.problem import Problem


class Desk:
    """Stands in for the conveyor, towards a town of its own in which one search lives."""

    evaluations_left: int | None = None

    def __init__(self, problem: Problem, spec: CitizenSpec, workers: int, seed: int) -> None:
        self.workers = workers
        self.free_workers = 0
        self.new_tag = itertools.count().__next__
        self._problem = problem
        self._known: list[Point] = []
        self._scheduler = Scheduler(self, Broadcast([], print), Rules(seed=seed))
        self._scheduler.found(problem, [spec])

    @property
    def is_finished(self) -> bool:
        """Whether the search has nothing more to ask."""
        return self._scheduler.finished

    def next_question(self, answers: list[tuple[Point, Score]], room: int) -> Point | None:
        """Tell the search of these scores; if there is room, take the point that it wants next."""
        scheduler, self.free_workers = self._scheduler, room
        for point, score in answers:
            self._problem.assign(point, Outcome((score.f,), (), score.slacks))
            point.origin = Origin.EVALUATED
            point.owner.count_evaluation()
            self._known.append(point)
        scheduler.take_turns([point for point, _ in answers])
        while scheduler.newcomers:
            scheduler.take_turns([])
        return scheduler.take_next() if room and not scheduler.finished else None

    def known_points(self) -> list[Point]:
        """Every point that has been answered."""
        return self._known

    def break_running(self, citizen: Citizen, only: Container[Point] | None = None) -> None:
        """A setting that has been begun is seen through to its verdict."""
