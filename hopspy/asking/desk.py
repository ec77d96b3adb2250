"""Hands out the designs of a search, and takes their results, in one process or in many."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hopspy.asking.book import Ask, Book
from hopspy.asking.leg import Leg
from hopspy.asking.typing_digits import as_typed
from hopspy.executors.base import Evaluation
from hopspy.journal.format import estimate_line, sizes_line
from hopspy.journal.legs import designs_in, improves
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.plan import Plan
from hopspy.problem.constraint_sizes import ConstraintSizes
from hopspy.problem.point import Point
from hopspy.problem.request import Request


class _Latest(Listener):
    """Holds the latest of the lines that a report needs of a search."""

    def __init__(self) -> None:
        self.lines: dict[str, dict[str, Any]] = {}

    def constraints_sized(self, sizes: ConstraintSizes) -> None:
        self.lines["sizes"] = sizes_line(sizes)

    def best_changed(self, point: Point) -> None:
        if point.score.errors:
            self.lines["estimate"] = estimate_line(point)


class Desk:
    """Goes on with the book's latest leg, by replaying it; or else begins one from all its runs.

    A leg of more than `longest` runs is not replayed, as that costs as much as running it did.
    """

    def __init__(self, plan: Plan, book: Book, longest: float = math.inf) -> None:
        self._plan, self._book, self._latest = plan, book, _Latest()
        self._digits = book.digits
        self._leg, self._has_ended = self._replayed(longest), False
        self._is_new = self._leg is None

    def _new_leg(self, before: int, first: float) -> Leg:
        """The leg that begins from the runs below a tag, when the designs below `first` are out."""
        book = self._book
        known = [each for each in book.evaluations if each.tag < before]
        late = {each.asked for each in book.evaluations if each.tag >= before}
        numbered = (pair for ask in book.asks for pair in enumerate(ask.requests, ask.first))
        orphans = {
            k: r for k, r in numbered if r and k < first and (k in book.outstanding or k in late)
        }
        plan = replace(self._plan, problem=as_typed(self._plan.problem, book.digits))
        return Leg(plan, known, orphans, self._latest)

    def _replayed(self, longest: float) -> Leg | None:
        """The latest leg as it was left; None if it is too long, or goes otherwise this time."""
        book = self._book
        begins = [k for k, each in enumerate(book.asks) if each.begins_leg]
        asks = book.asks[begins[-1] :] if begins else []
        told = [each for each in book.evaluations if asks and each.tag >= asks[0].before]
        if not asks or len(told) > longest or book.digits != asks[0].digits:
            return None
        if not all(each.errand for each in told):  # an ordinary search has gone on since
            return None
        self._leg = self._new_leg(asks[0].before, asks[0].first)
        events: list[Ask | Evaluation] = [*asks, *told]
        for event in sorted(events, key=lambda e: e.before if isinstance(e, Ask) else e.tag):
            if self._leg is None:
                break
            if not isinstance(event, Ask):
                self._hear(event)
            elif self._leg.ask(event.count, event.first) != event.requests:
                return None
        return self._leg

    def _current(self) -> Leg:
        if self._leg is None:
            self._leg, self._is_new = self._new_leg(self._book.next_tag, math.inf), True
        return self._leg

    def ask(self, count: int) -> list[Request]:
        """Up to so many designs; fewer while the search waits for results, or once it has ended."""
        if self._leg and self._leg.is_misled:
            self._leg = None
        requests = self._current().ask(count, self._book.next_number)
        if requests or not self.report:
            self._book.hand_out(count, requests, begins_leg=self._is_new)
            self._is_new = False
        self._write_news()
        return requests

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        """Record some runs that the book has entered, and pass them on to the search."""
        self._book.add(evaluations)
        if self._book.digits != self._digits or self._is_new:
            self._leg, self._digits = None, self._book.digits
        for each in evaluations:
            self._hear(each)

    def _hear(self, told: Evaluation) -> None:
        """Pass on a run. One that beats the answer of a search that has ended begins a new leg."""
        problem, leg = self._plan.problem, self._leg
        if leg is None or not problem.space.allows(told.request.x):
            return
        if leg.report and (problem.goal.has_front or self._beats(leg.report, told)):
            self._leg, self._has_ended = None, False
        else:
            leg.tell(told)

    def _beats(self, report: Report, told: Evaluation) -> bool:
        """Whether a run gives a better design than an answer. Most plainly do not."""
        problem, best = report.problem, report.best
        if best and not problem.goal.source.cases:
            (design,) = designs_in(problem, [told])
            if problem.rank(design) >= problem.rank(best):
                return False
        return improves(problem, [e for e in self._book.evaluations if e.tag < told.tag], [told])

    @property
    def report(self) -> Report | None:
        """The final report, once the search has ended."""
        if self._leg is not None:
            self._leg.catch_up()
            if self._leg.report:
                self._write_news()
        return self._leg.report if self._leg else None

    def report_so_far(self) -> Report:
        """The final report, or else one of all that has been told."""
        return self.report or self._current().report_so_far()

    def _write_news(self) -> None:
        while self._latest.lines:
            self._book.write(self._latest.lines.popitem()[1])
        if self._leg and self._leg.report and self._book.journal and not self._has_ended:
            self._book.open()
            self._book.journal.write_ending(self._leg.report)
            self._has_ended = True
