"""Resuming: the search runs again from its start, and the journal answers for the evaluator."""

import math
from collections import deque
from collections.abc import Iterable

from hopspy.executors.base import UNASKED, Evaluation, Executor
from hopspy.problem.request import Request


class ReplayExecutor(Executor):
    """Hands back earlier evaluations in the order and the groups in which they first came.

    Citizens are deterministic, so they ask for the same points again and end up in the state that
    they had, with no need to store it. For that, they also see as many workers as there were. If
    they ask for something else, because a setting has changed, all the remaining evaluations are
    handed over unasked. Either way, none is repeated.

    New evaluations get tags from `first_free_tag` up, so that an evaluator left over from a killed
    run never shares a file with a new one.
    """

    def __init__(self, live: Executor, earlier: Iterable[Evaluation], first_free_tag: int) -> None:
        self._live = live
        self._earlier = deque(earlier)
        self._offset = first_free_tag
        self._held: dict[Request, list[int]] = {}  # tags that were submitted during the replay
        self._starts = {evaluation.request: evaluation.start for evaluation in self._earlier}
        self._then = 0.0  # how far the replay has come, by the earlier run's clock
        self._cancelled: list[Evaluation] = []
        self._backlog: deque[tuple[int, Request]] = deque()  # there may be fewer workers now
        self._flying = 0
        self._polls = 0
        self._workers = 0  # at the latest answer

    @property
    def workers(self) -> int:  # type: ignore[override]
        if not self._earlier:
            return self._live.workers
        following = self._earlier[0]
        return (self._workers if following.errand else following.workers) or self._live.workers or 1

    @property
    def has_workers(self) -> bool:
        return bool(self._earlier) or self._live.has_workers

    def now(self) -> float:
        return self._live.now()

    def submit(self, tag: int, request: Request) -> None:
        if self._earlier:
            self._held.setdefault(request, []).append(tag)
        else:
            self._backlog.append((tag + self._offset, request))
            self._feed()

    def _feed(self) -> None:
        while self._backlog and self._flying < self._live.workers:
            self._flying += 1
            self._live.submit(*self._backlog.popleft())

    def collect(self, wait: bool) -> list[Evaluation]:
        self._polls += 1
        cancelled, self._cancelled = self._cancelled, []
        if self._earlier:
            return cancelled + self._replay(wait and not cancelled)
        self._feed()
        return cancelled + self._from_live(self._live.collect(wait and not cancelled))

    def _replay(self, wait: bool) -> list[Evaluation]:
        if self._earlier[0].errand:
            return self._of_errands() + self._returned()
        poll = self._earlier[0].poll
        if poll > self._polls and not wait:
            return []
        group, earlier = [], self._earlier
        while earlier and earlier[0].poll == poll and earlier[0].request in self._held:
            group.append(self._answer(earlier.popleft()))
        if not group:
            return self._unasked() + self._returned()
        if not self._earlier:  # what is still held was in flight when the earlier run ended
            for request, tags in self._held.items():
                for tag in tags:
                    self.submit(tag, request)
        return group

    def _answer(self, evaluation: Evaluation) -> Evaluation:
        self._then, self._workers = evaluation.end, evaluation.workers
        tags = self._held[evaluation.request]
        evaluation.submitted_as = tags.pop(0)
        if not tags:
            del self._held[evaluation.request]
        return evaluation

    def _of_errands(self) -> list[Evaluation]:
        """The next evaluations, as far as they are from other commands than the search."""
        group = []
        while self._earlier and self._earlier[0].errand:
            group.append(self._earlier.popleft())
            group[-1].submitted_as = UNASKED
        return group

    def _unasked(self) -> list[Evaluation]:
        """The rest of the earlier evaluations; crashes last, so that a retry's result counts."""
        rest = sorted(self._earlier, key=lambda each: bool(each.outcome and each.outcome.is_crash))
        self._earlier.clear()
        for evaluation in rest:
            evaluation.submitted_as = UNASKED
        return rest

    def _returned(self) -> list[Evaluation]:
        """The held points, unevaluated, for the Mediator to look up in its cache again."""
        held, self._held = self._held, {}
        return [
            Evaluation(tag, request, None, 1, 0.0, 0.0, replayed=True)
            for request, tags in held.items()
            for tag in tags
        ]

    def _from_live(self, evaluations: list[Evaluation]) -> list[Evaluation]:
        self._flying -= len(evaluations)
        for evaluation in evaluations:
            evaluation.submitted_as = evaluation.tag - self._offset
        return evaluations

    def cancel(self, tag: int) -> None:
        """Cancel an evaluation. In the replay, one that had begun and has a result is kept."""
        if not self._earlier:
            self._live.cancel(tag + self._offset)
            return
        for request, tags in list(self._held.items()):
            if tags == [tag] and self._starts.get(request, math.inf) >= self._then:
                del self._held[request]
                self._cancelled.append(Evaluation(tag, request, None, 1, 0.0, 0.0))

    def interrupt(self) -> None:
        self._live.interrupt()

    def close(self) -> list[Evaluation]:
        return self._unasked() + self._from_live(self._live.close())
