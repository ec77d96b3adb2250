"""APPSPACK's standard output. Scripts pick these lines apart, so their layout is fixed."""

import math
from collections import Counter

from hopspy.citizens.base import Citizen
from hopspy.citizens.classic.searcher import Trial
from hopspy.citizens.reasons import Status
from hopspy.mediator.ledger import Report
from hopspy.mediator.stopping import Cause
from hopspy.output.classic_text import ClassicText, worker_times
from hopspy.output.console import say
from hopspy.output.layout import Layout
from hopspy.problem.point import Origin, Point

_STATES = {
    Cause.FINISHED: "Step Converged",
    Cause.BUDGET: "Evaluations Exhausted",
    Cause.TARGET: "Function Converged",
    Cause.TIME: "Time Exhausted",
    Cause.SIGNAL: "Interrupted",
    Cause.UNBOUNDED: "Unbounded",
}
_STATES_OF_CITIZEN = {Status.TARGET: Cause.TARGET, Status.BUDGET: Cause.BUDGET}


class Appspack5Text(ClassicText):
    """Prints at the "Debug" level: 1 the result, 2 each new minimum, 3 the input, then detail."""

    _counts = (
        "Number of Evaluations       : {made}\n"
        "Number of Cached Evaluations: {cached}\n\n"
        "Evaluation Breakdown by Message Type..."
    )
    _worker_heading = "Evaluation Breakdown by Processor and Message Type..."

    def __init__(self, debug: int, digits: int, preamble: list[str], citizen_decides: bool) -> None:
        super().__init__(Layout(digits, digits + 7), preamble if debug >= 3 else [])
        self._debug = debug
        self._citizen_decides = citizen_decides

    def proposed(self, citizen: Citizen, points: list[Point]) -> None:
        if points and self._debug >= 4:
            say("Trial Points:", *map(self._point, points))
        if points and self._debug >= 6 and (directions := citizen.classic_account().directions):
            say("Directions:", directions)

    def launching(self, tag: int) -> None:
        if self._debug >= 7:
            say(f"Conveyor submitted tag {tag} to a worker")

    def arrived(self, point: Point) -> None:
        if self._debug >= 5:
            say(f"Evaluated Point: {self._point(point)}")

    def improved(self, citizen: Citizen, point: Point) -> None:
        if self._debug >= 2 and self._citizen_decides:
            say(f"New Min: {self._point(point, known=True)}", "")

    def best_changed(self, point: Point) -> None:
        if self._debug >= 2 and not self._citizen_decides:
            say(f"New Min: {self._point(point)}", "")

    def stopped(self, report: Report) -> None:
        if self._debug < 1:
            return
        cause, first = report.stop.cause, next(iter(report.citizens), None)
        if cause is Cause.FINISHED and first is not None and first.reason is not None:
            cause = _STATES_OF_CITIZEN.get(first.reason.status, cause)
        state = _STATES.get(cause, "Failed") if report.best or cause is Cause.SIGNAL else "Failed"
        say(f"Final State: {state}", "")
        if final := report.best or (first and first.best):
            say(f"Final Min: {self._point(final, known=True)}", "")
        if self._debug >= 3 and first and (directions := first.classic_account().directions):
            say("Final Directions:", directions, "")
        ledger = report.ledger
        counts = self._counts.format(made=ledger.evaluations, cached=ledger.cached + ledger.pending)
        say(counts, *_listed(ledger.messages, "  "))
        if report.workers > 1:
            say("", self._worker_heading)
            for number, account in report.worker_accounts():
                say(f"  Worker #{number}", *_listed(account.messages, "    "))
            say("", *worker_times(report))

    def _value(self, f: float) -> str:
        return f"{f:.{self._layout.digits}e}" if f < math.inf else " DNE".ljust(9)

    def _point(self, point: Point, known: bool = False) -> str:
        step = point.note.step if isinstance(point.note, Trial) else 0.0
        if point.origin is Origin.WAITING:
            state = "Evaluated (Initial Point)" if known else "Unevaluated"
        else:
            cached = point.origin in (Origin.CACHE, Origin.PENDING)
            state = f"{'Cached' if cached else 'Evaluated'} {self._tally(point)}"
        return (
            f"f={self._value(point.f)} x=[{self._layout.vector(point.x)}] "
            f"step={step:.{self._layout.digits}e} tag={point.file_tag} state={state}"
        )


class Appspack4Text(Appspack5Text):
    """Prints the text of APPSPACK 4, which words its counts and values differently."""

    _counts = (
        "Number of Cached Function Evaluations: {cached}\n"
        "Number of Evaluations: {made}\n\n"
        "Evaluation Breakdown by Message Type:"
    )
    _worker_heading = "Evaluation Breakdown by Processor and Message Type:"

    def _value(self, f: float) -> str:
        return f"{f: .{self._layout.digits}e}" if f < math.inf else "<null>"


def _listed(messages: Counter[str], indent: str) -> list[str]:
    return [f"{indent}{message}: {count}" for message, count in sorted(messages.items())]
