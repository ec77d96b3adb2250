"""A local search whose whole course is one generator."""

from collections.abc import Generator

from hopspy.citizens.local import LocalSearch
from hopspy.citizens.reasons import Reason
from hopspy.problem.points import Array, Point


class Routine(LocalSearch):
    """Subclasses write `course`. Its steps are in the coordinates of `frame`, which stays fixed."""

    def prepare(self) -> None:
        """Begin the course."""
        self.frame = self.probes.first_frame()
        self._course = self.course()

    def course(self) -> Generator[None, None, Reason]:
        """Yields whenever it has to wait, and returns why it has ended."""
        raise NotImplementedError

    def search(self, points: list[Point]) -> None:
        """Go on with the course."""
        try:
            next(self._course)
        except StopIteration as end:
            self.finish(end.value)

    def place_of(self, point: Point) -> Array:
        """A point's coordinates in the frame."""
        return self.frame.coordinates(self.coordinates.encode(point.x) - self.origin)
