"""Several evaluations at once on this machine, each watched by a thread."""

import threading
from queue import SimpleQueue

from hopspy.evaluators.base import Evaluator
from hopspy.executors.base import Evaluation, Executor, perform
from hopspy.problem.request import Request


class LocalExecutor(Executor):
    """Starts a thread whenever all that it has are busy, up to one for each worker."""

    def __init__(self, evaluator: Evaluator, workers: int) -> None:
        self.workers = workers
        self._evaluator = evaluator
        self._threads: list[threading.Thread] = []
        self._busy = 0
        self._jobs: SimpleQueue[tuple[int, Request] | None] = SimpleQueue()
        self._news: SimpleQueue[Evaluation | BaseException | None] = SimpleQueue()
        self._ended: list[Evaluation] = []

    def submit(self, tag: int, request: Request) -> None:
        self._busy += 1
        if self._busy > len(self._threads):
            thread = threading.Thread(target=self._work, args=(self._busy,), daemon=True)
            thread.start()
            self._threads.append(thread)
        self._jobs.put((tag, request))

    def _work(self, worker: int) -> None:
        while job := self._jobs.get():
            try:
                self._news.put(perform(self._evaluator, *job, worker))
            except BaseException as error:
                self._news.put(error)

    def collect(self, wait: bool) -> list[Evaluation]:
        while wait or not self._news.empty():
            wait, news = False, self._news.get()
            if isinstance(news, BaseException):
                raise news
            if news is not None:
                self._busy -= 1
                self._ended.append(news)
        ended, self._ended = self._ended, []
        return ended

    def cancel(self, tag: int) -> None:
        self._evaluator.cancel(tag)

    def interrupt(self) -> None:
        self._news.put(None)
        self._evaluator.cancel_all()

    def close(self) -> list[Evaluation]:
        self._evaluator.cancel_all()
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()
        self._evaluator.close()
        news = [self._news.get() for _ in range(self._news.qsize())]
        return self._ended + [each for each in news if isinstance(each, Evaluation)]
