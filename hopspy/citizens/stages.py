"""Work that a local search does in several rounds of evaluations, written as generators."""

from collections.abc import Iterable, Iterator

Stage = Iterator[None]  # it yields whenever it has to wait for a result


def is_waiting(stage: Stage) -> bool:
    """Go on with a stage; say whether it has more to do."""
    return next(stage, False) is None


def together(stages: Iterable[Stage]) -> Stage:
    """Several stages side by side, so that they can use several workers."""
    unfinished = list(stages)
    while unfinished := list(filter(is_waiting, unfinished)):
        yield
