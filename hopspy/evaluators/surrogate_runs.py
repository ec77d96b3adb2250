"""Runs of a tuned program, and of the cheaper one that stands for it."""

from hopspy.evaluators.base import Evaluator, Transcript
from hopspy.problem.outcome import Outcome
from hopspy.problem.request import Request


class WithSurrogate(Evaluator):
    """Sends the problems from number `first` on to the surrogate, and the others to the program."""

    def __init__(self, real: Evaluator, surrogate: Evaluator, first: int) -> None:
        self._both, self._first = (real, surrogate), first
        self.timeout = real.timeout

    def endable(self) -> Evaluator:
        real, surrogate = (each.endable() for each in self._both)
        return WithSurrogate(real, surrogate, self._first)

    def _of(self, request: Request) -> Evaluator:
        return self._both[(request.case.scenario or 0) >= self._first]

    def prepare(self) -> None:
        for each in self._both:
            each.prepare()

    def evaluate(self, tag: int, request: Request) -> Outcome | None:
        return self._of(request).evaluate(tag, request)

    def transcribe(self, tag: int, request: Request) -> tuple[Outcome | None, Transcript]:
        return self._of(request).transcribe(tag, request)

    def cancel(self, tag: int) -> None:
        for each in self._both:
            each.cancel(tag)

    def cancel_all(self) -> None:
        try:
            self._both[0].cancel_all()
        finally:  # a function in this thread is broken off by an exception
            self._both[1].cancel_all()

    def close(self) -> None:
        for each in self._both:
            each.close()
