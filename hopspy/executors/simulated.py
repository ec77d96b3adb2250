"""Workers on a virtual clock: asynchronous runs that are repeatable and take no time."""

import heapq
from collections.abc import Callable

from hopspy.evaluators.base import Evaluator
from hopspy.executors.base import Evaluation, Executor
from hopspy.problem.request import Request


class SimulatedExecutor(Executor):
    """Runs each evaluation in `duration(request)` virtual seconds."""

    def __init__(self, evaluator: Evaluator, workers: int, duration: Callable[[Request], float]):
        self.workers = workers
        self._evaluator = evaluator
        self._duration = duration
        self._clock = 0.0
        self._free = list(range(workers, 0, -1))
        self._running: list[tuple[float, int, Evaluation]] = []

    def now(self) -> float:
        return self._clock

    def submit(self, tag: int, request: Request) -> None:
        end = self._clock + self._duration(request)
        evaluation = Evaluation(tag, request, None, self._free.pop(), self._clock, end)
        heapq.heappush(self._running, (end, tag, evaluation))

    def collect(self, wait: bool) -> list[Evaluation]:
        if wait and self._running:
            self._clock = max(self._clock, self._running[0][0])
        ended = []
        while self._running and self._running[0][0] <= self._clock:
            end, tag, evaluation = heapq.heappop(self._running)
            if end == evaluation.end:  # or else it was cancelled
                evaluation.outcome = self._evaluator.evaluate(tag, evaluation.request)
            evaluation.end = end
            self._free.append(evaluation.worker)
            ended.append(evaluation)
        return ended

    def cancel(self, tag: int) -> None:
        self._running = [
            (self._clock if running == tag else end, running, evaluation)
            for end, running, evaluation in self._running
        ]
        heapq.heapify(self._running)

    def interrupt(self) -> None:
        """Do nothing: `collect` never blocks."""

    def close(self) -> list[Evaluation]:
        for _, _, evaluation in self._running:
            evaluation.end = self._clock
        return [evaluation for _, _, evaluation in self._running]
