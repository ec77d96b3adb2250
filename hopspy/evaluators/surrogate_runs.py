"""Runs of a tuned program, and of the cheaper one that stands for it."""

from hopspy.evaluators.base import Evaluator, Transcript
from hopspy.problem.points import Outcome, Vector


class WithSurrogate(Evaluator):
    """The problems from number `first` on are the surrogate's."""

    def __init__(self, real: Evaluator, surrogate: Evaluator, first: int) -> None:
        self._both, self._first = (real, surrogate), first
        self.timeout = real.timeout

    def endable(self) -> Evaluator:
        real, surrogate = (each.endable() for each in self._both)
        both = WithSurrogate(real, surrogate, self._first)
        both.is_seeded = self.is_seeded
        return both

    def take_seeds(self) -> None:
        super().take_seeds()
        for each in self._both:
            each.take_seeds()

    def _of(self, x: Vector) -> Evaluator:
        return self._both[self.split(x)[0][-1] >= self._first]

    def prepare(self) -> None:
        for each in self._both:
            each.prepare()

    def evaluate(self, tag: int, x: Vector) -> Outcome | None:
        return self._of(x).evaluate(tag, x)

    def transcribe(self, tag: int, x: Vector) -> tuple[Outcome | None, Transcript]:
        return self._of(x).transcribe(tag, x)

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
