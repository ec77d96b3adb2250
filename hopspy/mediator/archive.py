"""The leader of the whole run, and the first points, against which a gain is measured."""

import math

from hopspy.problem.point import Origin, Point
from hopspy.problem.ranking import Ranking
from hopspy.space.space import Space


class Archive:
    """Sees every batch. Its ranking says which point leads."""

    def __init__(self, space: Space, ranking: Ranking) -> None:
        self._space, self.ranking = space, ranking
        self.first: Point | None = None  # with a value
        self._start_x = space.start and space.as_simulated(space.start)
        self._at_start: list[Point] = []
        self._has_varied = self._has_others = False

    @property
    def start(self) -> Point | None:
        """The start, if it has been evaluated."""
        return self.ranking.combined(self._at_start) if self._at_start else None

    @property
    def is_level(self) -> bool:
        """Whether no two points had different values: of several, or as rounding made all one."""
        is_rounded = self.first is not None and self._space.grain(self.first.x).any()
        return bool(self._has_others or is_rounded) and not self._has_varied

    def review(self, batch: list[Point]) -> bool:
        """Look at a batch; say whether the run has a new leader."""
        before = self.ranking.leader
        batch = [point for point in batch if point.origin is not Origin.PREDICTED]
        self.ranking.review(batch)
        for point in batch:
            if not self._has_varied:
                self._note_variation(point)
            if point.x == self._start_x and not point.case.is_coarse:
                self._at_start.append(point)
        return self.ranking.leader is not before

    def _note_variation(self, point: Point) -> None:
        first = self.first
        if first is None and point.f < math.inf:
            self.first = point
        elif first is None or point.x != first.x:
            self._has_others = True
            self._has_varied |= (
                first is not None and point.f < math.inf and point.score != first.score
            )
