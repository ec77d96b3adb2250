"""Tasks: work that takes several rounds of evaluations, written as generators."""

from collections.abc import Iterable, Iterator

Task = Iterator[None]  # it yields whenever it has to wait for a result


def is_waiting(task: Task) -> bool:
    """Run a task until it has to wait; return False if it has ended instead."""
    return next(task, False) is None


def together(tasks: Iterable[Task]) -> Task:
    """One task that runs several side by side, so that they can use several workers."""
    unfinished = list(tasks)
    while unfinished := list(filter(is_waiting, unfinished)):
        yield
