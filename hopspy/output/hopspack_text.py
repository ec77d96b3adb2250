"""HOPSPACK's standard output. Scripts pick these lines apart, so their layout is fixed."""

import math

from hopspy.citizens.base import Citizen
from hopspy.executors.base import Evaluation
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Ledger, Report
from hopspy.mediator.rules import Rules
from hopspy.mediator.stopping import Cause, Stop
from hopspy.output.classic_text import ClassicText, worker_times
from hopspy.output.console import say
from hopspy.output.layout import Layout
from hopspy.problem.point import Origin, Point
from hopspy.problem.score import terms_in_files

_LONG_VECTOR = 10


class HopspackText(ClassicText):
    """Prints at the Mediator's "Display" level, and for each citizen at its own."""

    def __init__(self, display: int, digits: int, rules: Rules, preamble: list[str]) -> None:
        super().__init__(Layout.hopspack(digits), preamble)
        self._display = display
        self._rules = rules

    def proposed(self, citizen: Citizen, points: list[Point]) -> None:
        if points and citizen.settings["Display"] >= 2:
            say(
                f" {citizen.shown_name()} trial points:", *(self._point(p, citizen) for p in points)
            )
        if points and self._display >= 4:
            say(f"Mediator queued points for {citizen.context.name}:", *map(self._point, points))

    def launching(self, tag: int) -> None:
        if self._display >= 5:
            say(f"Conveyor submitted tag {tag} to a worker")

    def arrived(self, point: Point) -> None:
        if self._display >= 3 and point.origin in (Origin.EVALUATED, Origin.RECALLED):
            say("Conveyor received evaluated point:", self._point(point))
        elif self._display >= 5:
            say(f"Conveyor answered tag {point.tag} from the {point.origin.value} list")

    def improved(self, citizen: Citizen, point: Point) -> None:
        if citizen.settings["Display"] >= 1:
            say(f" {citizen.shown_name()} New Best:", self._point(point, citizen))

    def remarked(self, citizen: Citizen, text: str) -> None:
        say(f" {citizen.shown_name()} {text}")

    def dismissed(self, citizen: Citizen) -> None:
        if citizen.settings["Display"] < 1:
            return
        title, (count, whose, role, _) = citizen.shown_name(), citizen.classic_account()
        state = f"complete: {citizen.reason}" if citizen.reason else "did not complete"
        say(f" {title}{role} {state}", f"  Evaluated points from {whose} = {count}")
        if citizen.best is not None:
            say(f" {title} best point found:", self._point(citizen.best, citizen, counts=False))

    def stopped(self, report: Report) -> None:
        if self._display >= 1:
            say("", f"Mediator stopping - {self._reason(report.stop)}", "")
        for citizen in report.citizens:
            self.dismissed(citizen)
            if citizen.minima and self._display >= 1:
                say(*self._minima(citizen, report))
        if self._display >= 1:
            say(*self._solution(report))
        if self._display >= 2:
            say("", *_breakdown(report.ledger))
        if self._display >= 2 and report.workers > 1:
            say("", *worker_times(report))
        if self._display >= 3:
            say("", *_messages(report))

    def _reason(self, stop: Stop) -> str:
        percent, threshold = map(self._short, (stop.figure, self._rules.percent_error or 0))
        return {
            Cause.FINISHED: "no more citizen points to evaluate",
            Cause.BUDGET: f"used the max number of evaluations (max = {stop.figure})",
            Cause.TARGET: f"objective target reached (target = {stop.figure:g})",
            Cause.NEAR_TARGET: f"within {percent}% of objective target (threshold = {threshold}%)",
            Cause.FAILURES: f"initial {stop.figure} evaluations failed",
            Cause.OUTAGE: "the evaluator has stopped working",
            Cause.UNBOUNDED: "the objective seems to be unbounded",
            Cause.FEASIBLE: "found a feasible point",
            Cause.TIME: f"used the max time (max = {stop.figure:g} seconds)",
            Cause.SIGNAL: f"interrupted by {stop.text}",
        }.get(stop.cause, "cannot go on")

    def _short(self, number: float) -> str:
        """A step or a percentage, to as many significant digits as the deck's "Precision"."""
        return f"{number:.{self._layout.digits}g}"

    def _minima(self, citizen: Citizen, report: Report) -> list[str]:
        vector, reported = self._layout.vector, report.problem.goal.reported
        lines = [f" {citizen.shown_name()} distinct local minima: {len(citizen.minima)}"]
        if citizen.estimated_minima is not None:
            lines[0] += f" (of an estimated {citizen.estimated_minima:.1f})"
        for rank, point in enumerate(citizen.minima, 1):
            lines.append(f"  {rank:3d}: f={vector((reported(point.f),))}at [{vector(point.x)}]")
        return [*lines, ""]

    def _solution(self, report: Report) -> list[str]:
        best, problem = report.best, report.problem
        if best is None:
            return ["Mediator best point found:", "  none"]
        lines = [
            "Mediator best point found:" + ("" if problem.is_feasible(best) else " (infeasible)"),
            self._point(best, whole=True),
            f"  Linear constr infeasibility:   {self._norms([])}",  # no other point is evaluated
        ]
        if problem.goal.is_constrained:
            excesses = [*map(abs, best.equalities), *(max(0, -c) for c in best.inequalities)]
            lines.append(f"  Nonlinear constr infeas:       {self._norms(excesses)}")
        return lines

    def _norms(self, excesses: list[float]) -> str:
        digits, largest = self._layout.digits, max(excesses, default=0)
        return f"|c(x)|_2 = {math.hypot(*excesses):.{digits}e}  |c(x)|_inf = {largest:.{digits}e}"

    def _point(
        self, point: Point, citizen: Citizen | None = None, counts: bool = True, whole: bool = False
    ) -> str:
        vector, size = self._layout.vector, len(point.x)
        where = f"x=[{vector(point.x)}]" if whole or size < _LONG_VECTOR else f"Size of x={size}"
        line = f"  Tag={point.file_tag}, {where}"
        if point.origin is Origin.WAITING:
            line += ", State=UNEVAL"
        else:
            cached = point.origin in (Origin.CACHE, Origin.PENDING)
            line += ", State=CACHE" if cached else ", State=EVL-F"
            line += f", '{self._tally(point)}'" if counts else ""
            line += f", F={vector(terms_in_files(point.outcome, point.score).values)}"
        if point.equalities or point.inequalities:
            line += f"\n         , c_e=[{vector(point.equalities)}]"
            line += f", c_i=[{vector(point.inequalities)}]"
        lineage = citizen.classic_lineage(point) if citizen else None
        return line + self._parentage(*lineage) if lineage else line

    def _parentage(self, tag: int | None, direction: int | None, step: float) -> str:
        parent = "(none)" if tag is None else f"{tag}, DirIx={direction}"
        return f", Step={self._short(step)}, ParentTag={parent}"


def _breakdown(ledger: Ledger) -> list[str]:
    return [
        "Evaluation breakdown:",
        f"  Number executed by workers = {ledger.evaluations:4d}",
        f"  Number from cache          = {ledger.cached:4d}",
        f"  Number from pending list   = {ledger.pending:4d}",
    ]


def _messages(report: Report) -> list[str]:
    counts = report.ledger.messages
    width = max(map(len, counts), default=0) + 2
    lines = ["Evaluation executions grouped by message type:"]
    for message, count in sorted(counts.items()):
        quoted = f"'{message}'"
        lines.append(f"  {quoted:{width}} : {count:3d}")
    return lines


class EvaluationTrace(Listener):
    """Prints what each worker does, for "Debug Eval Worker"."""

    def launching(self, tag: int) -> None:
        say(f"Evaluator starting tag {tag}")

    def evaluated(self, evaluation: Evaluation) -> None:
        message = evaluation.score.message if evaluation.outcome else ""
        say(f"Evaluator finished tag {evaluation.tag} on worker {evaluation.worker}: {message}")
