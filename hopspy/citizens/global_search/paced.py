"""The long searches of `global`. Each takes a step only when it is given one."""

from typing import Any, cast

from hopspy.citizens.auto.descent import Descent
from hopspy.citizens.base import Citizen
from hopspy.citizens.global_search.unit_cube import UnitCube
from hopspy.citizens.local.bundle import Bundle
from hopspy.citizens.local.cma_es import CmaEs
from hopspy.citizens.local.search import LocalSearch
from hopspy.citizens.reasons import dismissed
from hopspy.citizens.tasks import is_waiting
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem

# Shares of each variable's range; found by experiment.
_FIRST_DEVIATION, _LAST_DEVIATION = 0.15, 0.003  # of CMA-ES; below the last it lies in one basin


class Leader(Descent):
    """The descent in the best basin so far. It goes on to the end, unless a better one is found."""

    def __init__(
        self, parent: Citizen, search: LocalSearch, options: dict[str, Any], width: float
    ) -> None:
        """Begin with a running search, which is a model search or the bundle method."""
        super().__init__(parent, search.problem, options)
        (self.bundle if isinstance(search, Bundle) else self.model).search = search
        self.searches.add(search)
        search.follow(self.searches)
        self.gains.consider(search.best)
        self.width = width  # of its region when it took the lead, as a share of the cube
        self._course = self.run()
        self.is_over = False
        self.hear()

    def hear(self) -> None:
        """Let the descent take in its results, and pause it until the next step."""
        self._pause(True)
        self.is_over = not is_waiting(self._course)

    def _pause(self, is_paused: bool) -> None:
        self.is_paused = is_paused
        if self.current and self.current.search:
            self.current.search.pause(is_paused)

    @property
    def is_busy(self) -> bool:
        """Whether a step is under way."""
        current = self.current
        return not (current and current.search and current.search.standing.is_ready)

    def step(self) -> bool:
        """Let the descent take a step; return False if one is still under way."""
        if is_ready := not self.is_busy:
            self._pause(False)
        return is_ready


class CmaEsRuns:
    """Runs CMA-ES from the best point, again and again, to follow a funnel under its ripples."""

    def __init__(self, parent: Citizen, problem: Problem, cube: UnitCube, options: dict[str, Any]):
        self._parent, self._problem, self._cube = parent, problem, cube
        self._options = options | {"Initial Step": _FIRST_DEVIATION, "Steps By Range": True}
        self.search: LocalSearch | None = None  # the latest run
        self.runs: set[Citizen] = set()  # all of whose end the parent has not yet heard

    def hear(self) -> None:
        """Pause CMA-ES until the next step; end it within one basin, where models do better."""
        if self.is_running and self.search is not None:
            self.search.pause()
            if self._cube.width(self.search.extents) < _LAST_DEVIATION:
                self.search.finish(dismissed("It has found a basin"))

    @property
    def is_running(self) -> bool:
        """Whether a search has begun, and not ended."""
        return self.search is not None and self.search.reason is None

    @property
    def is_busy(self) -> bool:
        """Whether a step is under way."""
        return self.is_running and not (self.search and self.search.standing.is_ready)

    def step(self, best: Point) -> bool:
        """Start CMA-ES or let it ask for points; return False if it is already doing so."""
        if self.search is None or not self.is_running:
            search = self._parent.start_child(CmaEs, best, self._options, problem=self._problem)
            self.search = cast(LocalSearch, search)
            self.runs.add(search)
        elif self.search.is_paused:
            self.search.pause(False)
        else:
            return False
        return True
