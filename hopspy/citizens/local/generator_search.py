"""A local search whose whole course is one generator."""

from collections.abc import Generator

from hopspy.citizens.local.search import LocalSearch
from hopspy.citizens.reasons import Reason
from hopspy.problem.point import Point
from hopspy.vectors import Array


class GeneratorSearch(LocalSearch):
    """A local search whose subclasses write `course`, with steps in a fixed `frame`."""

    def prepare(self) -> None:
        """Take the first frame, and create the generator."""
        self.frame = self.probes.first_frame()
        self._course = self.course()

    def course(self) -> Generator[None, None, Reason]:
        """Run the search, yielding whenever results are awaited; return why it has ended."""
        raise NotImplementedError

    def search(self, points: list[Point]) -> None:
        """Resume the generator, and finish if it returns."""
        try:
            next(self._course)
        except StopIteration as end:
            self.finish(end.value)

    def place_of(self, point: Point) -> Array:
        """A point's coordinates in the frame."""
        return self.frame.coordinates(self.coordinates.encode(point.x) - self.origin)
