"""One leg of a search by ask and tell: the usual loop, paused whenever it waits for a result."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from hopspy.asking.overdue import Overdue
from hopspy.executors.base import OVERDUE, TOLD, UNASKED, Evaluation, Executor
from hopspy.journal.legs import as_requested
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.mediator.mediator import Mediator
from hopspy.plan import Plan
from hopspy.problem.outcome import Outcome
from hopspy.problem.request import Request
from hopspy.run import rules_to_run

_NO_RESULT = Outcome.failed("No result has come.")
# Of an ask, that is filled up with designs which the search does not need yet. By experiment, the
# last third would cost a fifth more runs, and save only a tenth of the rounds.
_WITH_SPARES = 2 / 3
_MOST_LOST = 2  # results of one leg, for each of n + 1 variables; by experiment


class _Tray(Executor):
    """Holds the search's requests until they are asked for, and results until it collects them."""

    def __init__(self, orphans: Mapping[int, Request]) -> None:
        self.ready: dict[int, Request] = {}  # by their tags
        self.out: dict[int, tuple[int, Request]] = {}  # their tags and requests, by their numbers
        self.news: list[Evaluation] = []
        self.orphans = {request: number for number, request in orphans.items()}
        self.wanted, self.is_impatient = 1, False

    @property
    def workers(self) -> int:  # type: ignore[override]
        return len(self.out) + self.wanted

    @property
    def is_in_step(self) -> bool:
        return self.workers == 1

    def wants_more(self) -> bool:
        is_impatient, self.is_impatient = self.is_impatient, False
        return is_impatient

    def submit(self, tag: int, request: Request) -> None:
        if request in self.orphans:  # an earlier leg has handed it out
            self.out[self.orphans.pop(request)] = tag, request
        else:
            self.ready[tag] = request

    def collect(self, wait: bool) -> list[Evaluation]:
        news, self.news = self.news, []
        return news

    def cancel(self, tag: int) -> None:
        if request := self.ready.pop(tag, None):
            self.news.append(Evaluation(tag, request, None, 1, 0.0, 0.0))

    def interrupt(self) -> None:
        """Nothing waits here."""

    def close(self) -> list[Evaluation]:
        return self.collect(wait=False)


def _stand_in(tag: int, request: Request) -> Evaluation:
    return Evaluation(tag, request, _NO_RESULT, 1, 0.0, 0.0, errand=OVERDUE)


class Leg:
    """Begins from the `known` evaluations. The same asks and tells always lead to the same designs.

    A result that the search waits for in vain is replaced by a failure, which is not recorded.
    """

    def __init__(
        self,
        plan: Plan,
        known: Sequence[Evaluation],
        orphans: Mapping[int, Request],
        listener: Listener,
    ) -> None:
        self._plan = plan = replace(plan, problem=plan.problem.unlearnt())
        self._tray, goal = _Tray(orphans), plan.problem.goal
        rules = replace(
            rules_to_run(plan),
            recalled=[as_requested(each, goal) for each in known],
            spent=[_stand_in(UNASKED, each) for each in orphans.values()],
            seconds=None,
            retries=0,
        )
        self._mediator = Mediator(plan.problem, rules, self._tray, [listener])
        self._steps = self._mediator.steps(plan.citizens)
        self._overdue = Overdue(plan.problem.size, orphans)
        self._has_begun = False
        self._inherited, self._given_up = set(orphans), 0
        self.report: Report | None = None  # once the search has ended

    def ask(self, count: int, first: int) -> list[Request]:
        """Up to so many designs, which get the numbers from `first` on."""
        tray = self._tray
        for overdue in (self._overdue.before_ask, self._overdue.if_stuck):
            self._give_up(overdue(list(tray.out), count))
            self._fill(count)
            if tray.ready:
                break
        tags = [] if self.report else list(tray.ready)[:count]
        for number, tag in enumerate(tags, first):
            tray.out[number] = tag, tray.ready.pop(tag)
        self._overdue.handed_out(range(first, first + len(tags)))
        return [tray.out[number][1] for number in range(first, first + len(tags))]

    def _fill(self, count: int) -> None:
        """Let the search hear the results; take what it needs; then let it add spare designs."""
        tray, with_spares = self._tray, math.ceil(_WITH_SPARES * count)
        for wanted, is_impatient in ((with_spares, False), (count, False), (with_spares, True)):
            tray.wanted, tray.is_impatient = wanted, is_impatient
            if tray.news or len(tray.ready) < wanted:
                self._step()
        tray.wanted, tray.is_impatient = with_spares, False

    @property
    def is_misled(self) -> bool:
        """Whether so many failures stand in for results that the search had better begin again."""
        return self.report is None and self._given_up >= _MOST_LOST * (self._plan.problem.size + 1)

    def _give_up(self, numbers: list[int]) -> None:
        self._given_up += sum(each not in self._inherited for each in numbers)
        self._tray.news += [_stand_in(*self._tray.out.pop(k)) for k in numbers]

    def tell(self, told: Evaluation) -> None:
        """Take in a run, be it of a design that this leg has handed out or of any other."""
        tray, number = self._tray, -1 if told.asked is None else told.asked
        self._overdue.told(number, list(tray.out))
        told = as_requested(told, self._plan.problem.goal)
        if number in tray.out and tray.out[number][1] == told.request:
            tray.news.append(replace(told, submitted_as=tray.out.pop(number)[0], replayed=True))
            return
        self._give_up([number] * (number in tray.out))
        tray.orphans = {request: k for request, k in tray.orphans.items() if k != number}
        errand = told.errand if told.asked is None else TOLD  # its stand-in has been paid for
        told = replace(told, submitted_as=UNASKED, errand=errand, replayed=True)
        if self.report:
            self.report.ledger.enter(told)
        else:
            tray.news.append(told)

    def catch_up(self) -> None:
        """Let the search hear what has been told, unless it also waits for other results."""
        if self._has_begun and self._tray.news and not self._tray.out:
            self._step()

    def report_so_far(self) -> Report:
        """The final report, or else one of all that has been told."""
        if self._tray.news or not self._has_begun:
            self._step()
        return self.report or self._mediator.report_so_far()

    def _step(self) -> None:
        if self.report is None:
            self._has_begun = True
            try:
                next(self._steps)
            except StopIteration as end:
                self.report = end.value
            if self._mediator.errors:
                raise self._mediator.errors[0]
