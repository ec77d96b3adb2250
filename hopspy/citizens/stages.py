"""Work that a local search does in several rounds of evaluations, written as generators."""

from collections.abc import Generator, Iterable, Iterator
from typing import TYPE_CHECKING

from hopspy.problem.points import Array, Point

if TYPE_CHECKING:
    from hopspy.citizens.local import LocalSearch

Stage = Iterator[None]  # it yields whenever it has to wait for a result


def ask_all(search: "LocalSearch", places: Iterable[Array], note: object = None) -> list[Point]:
    """The points at these coordinates, which are asked for unless they have been."""
    return [search.ask_at(x, note) for x in map(search.allowed, places) if x]


def evaluate(
    search: "LocalSearch", places: Iterable[Array], note: object = None
) -> Generator[None, None, list[Point]]:
    """Those points, once they have their values."""
    points = ask_all(search, places, note)
    while not search.out.isdisjoint(points):
        yield
    return points


def is_waiting(stage: Stage) -> bool:
    """Go on with a stage; say whether it has more to do."""
    return next(stage, False) is None


def together(stages: Iterable[Stage]) -> Stage:
    """Several stages side by side, so that they can use several workers."""
    unfinished = list(stages)
    while unfinished := list(filter(is_waiting, unfinished)):
        yield
