"""The poll of generating set search: directions round the best point, each with its own step.

Trial point i is x + steps[i] * directions[i], cut short at the boundary. Steps are in units of the
scaling. `Poll` has the source.
"""

from collections.abc import Iterator

import numpy as np

from hopspy.citizens.base import Citizen
from hopspy.citizens.classic.directions import (
    Direction,
    DirectionMaker,
    Sides,
    Surroundings,
    missing_from,
    pattern_vectors,
    random_combinations,
    spans_positively,
)
from hopspy.space.linear.projection import nearest_point, snap
from hopspy.vectors import Array, Vector


class Poll:
    """Makes trial points round one point, and shrinks the steps of those that fail.

    Kolda, "Revisiting asynchronous parallel pattern search for nonlinear optimization",
    SIAM J. Optim. 16 (2005). A direction has one trial point out at a time.
    """

    def __init__(self, citizen: Citizen, snap_distance: float | None) -> None:
        settings = citizen.settings
        self._citizen = citizen
        self._region = citizen.problem.space.region
        self.tolerance = float(settings["Step Tolerance"])
        self._contraction: float = settings["Contraction Factor"]
        self._minimum_step: float = settings.get("Minimum Step", 2 * self.tolerance)
        self._largest_radius: float = settings.get("Epsilon Max", 2 * self.tolerance)
        self._shuffle: bool = settings["Use Random Order"]
        self._snaps: bool = settings["Snap To Boundary"]
        self._snap_distance = self.tolerance / 2 if snap_distance is None else snap_distance
        self._maker = DirectionMaker(
            self._region,
            normals=settings["Add Projected Normals"],
            compass=settings["Add Projected Compass"],
        )
        self._stops_on_span: bool = settings["Stop On Positive Span"]
        self.directions: list[Direction] = []
        self._extras: list[Direction] = []  # the random ones among them
        self._blocked: set[int] = set()  # those along which no step is feasible
        self.steps: list[float] = []
        self._ready: set[int] = set()  # directions with no point out and a step worth trying
        self._near: Sides | None = None  # the near sides that were last used
        self._radius = 0.0  # the smallest radius at which they have been looked for
        self._centre: Vector = ()
        self._surroundings: Surroundings

    def reset(self, x: Vector, step: float) -> None:
        """Centre the poll on a new point. The directions stay if the near sides are the same."""
        self._surroundings = Surroundings(self._region, x)
        step = max(step, self._minimum_step)
        redraw = not self._extras or x != self._centre
        self._centre = x
        if self._extras and redraw:
            self.directions = [each for each in self.directions if each not in self._extras]
        while True:
            if self._look_around(min(self._largest_radius, step)):
                self.directions = self._build()
            if self.directions or step < self.tolerance:
                break
            step *= self._contraction
        if redraw and self._citizen.settings["Search Directions"]:
            self._add_extras()
        self.steps = [step] * len(self.directions)
        self._ready = set(range(len(self.directions)))
        self._blocked.clear()

    def _build(self) -> list[Direction]:
        region, pattern = self._region, self._citizen.settings["Search Pattern"]
        if pattern == "Compass" or self._near or len(region.equalities.matrix):
            return self._maker.build(self._near or ())
        return [Direction.along(region, row) for row in pattern_vectors(pattern, region.size)]

    def _add_extras(self) -> None:
        wanted = self._citizen.settings["Search Directions"]
        wanted = self._citizen.context.host.workers if wanted < 0 else wanted
        self._extras = []
        if 0 < len(self.directions) < wanted:
            count, vectors = wanted - len(self.directions), self._vectors()
            drawn = random_combinations(vectors, count, self._citizen.random)
            self._extras = [Direction.along(self._region, row) for row in drawn]
            self.directions += self._extras

    def _vectors(self) -> Array:
        return np.array([direction.dense(self._region.size) for direction in self.directions])

    def _look_around(self, radius: float) -> bool:
        """Find the sides within `radius`; return True if they differ from those before."""
        before, self._near = self._near, self._surroundings.near(radius)
        self._radius = radius
        return self._near != before

    def contract(self, failed: list[int]) -> None:
        """Shrink these directions' steps; add any directions that the shorter steps allow."""
        steps = self.steps
        for index in failed:
            if index < len(steps):
                steps[index] *= self._contraction
                self._ready.add(index)
        if not failed or min(steps, default=self._radius) >= self._radius:
            return
        shortest = min((step for step in steps if step >= self.tolerance), default=self._radius)
        if shortest < self._radius and self._look_around(shortest):
            added = missing_from(self.directions, self._build())
            self._ready.update(range(len(steps), len(steps) + len(added)))
            self.directions += added
            steps += [shortest] * len(added)

    @property
    def converged(self) -> bool:
        """Whether every step is below the tolerance, or enough of them if that is asked for."""
        if all(map(self.tolerance.__gt__, self.steps)):  # mostly, the first step decides
            return True
        return self._stops_on_span and self._short_steps_span()

    def _short_steps_span(self) -> bool:
        short = np.array(self.steps) < self.tolerance
        open_ = ~np.isin(np.arange(len(short)), list(self._blocked))
        if not (short & open_).any():
            return False
        vectors, tolerance = self._vectors(), self._citizen.settings["Span Tolerance"]
        return spans_positively(vectors[short & open_], vectors[~short], tolerance)

    def trials(self) -> Iterator[tuple[int, float, Vector]]:
        """A direction's index, its step and the point there, for each direction that is ready."""
        order = sorted(self._ready)
        self._ready.clear()
        if self._shuffle and len(order) > 1:
            self._citizen.random.shuffle(order)
        needs_care = self._snaps or self._region.has_rows
        for index in order:
            step = self.steps[index]
            if step < self.tolerance:
                continue
            x = self._surroundings.step(self.directions[index], step)
            if x is not None and needs_care:
                x = self._placed(x)
            if x is None:
                self.steps[index] = self.tolerance / 2
                self._blocked.add(index)
            else:
                yield index, step, x

    def _placed(self, x: Vector) -> Vector | None:
        """The point snapped to near sides if asked for, and projected back into the region."""
        if self._snaps:
            x = snap(self._region, x, self._snap_distance)
        return nearest_point(self._region, x) if self._region.has_rows else x

    def describe(self) -> str:
        """The directions and their steps, one to a line."""
        lines = []
        for index, (direction, step) in enumerate(zip(self.directions, self.steps)):
            vector = direction.dense(self._region.size) * self._region.scaling
            entries = "".join(f"{value:10.3e} " for value in vector)
            lines.append(f"{index:2d} : d = [{entries}] step = {step:.3e}")
        return "\n".join(lines)
