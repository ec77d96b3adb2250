"""Writes the cache and solution files of HOPSPACK and APPSPACK."""

from collections.abc import Callable
from contextlib import closing

from hopspy.history.history import Entry, History
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.mediator.stopping import Cause
from hopspy.output.files import LineFile, replace_file
from hopspy.problem.outcome import Terms
from hopspy.problem.point import Point
from hopspy.problem.score import terms_in_files
from hopspy.vectors import Vector

LineMaker = Callable[[Vector, Terms], str]
SEED_COMMENT = "# hopspy seed "


class CacheWriter(Listener):
    """Appends each new point to the cache file. After a resume, `written` has those it holds.

    Crashes are held back until a point works or the run ends: those of an outage say nothing of
    their points, and must not keep a later run from trying them.
    """

    def __init__(self, path: str, line: LineMaker, written: History | None = None) -> None:
        self._path = path
        self._line = line
        self._written = written
        self._file: LineFile | None = None
        self._held: list[Entry] = []

    def started(self) -> None:
        self._file = LineFile(self._path)

    def stored(self, entry: Entry) -> None:
        if not (self._written and self._written.find(entry.request)):
            self._held.append(entry)
        if not entry.score.is_crash:
            self._write_held()

    def _write_held(self) -> None:
        held, self._held = self._held, []
        for (x, case), outcome, score, _ in held:
            line = self._line(x, terms_in_files(outcome, score))
            if case.seed > 0:  # a replicate; runs without seeds may have ones below 0
                line = f"{line.rstrip()} {SEED_COMMENT}{case.seed}\n"
            if self._file:
                self._file.append(line)

    def stopped(self, report: Report) -> None:
        if not report.outage:
            self._write_held()
        if self._file:
            self._file.close()


class SolutionWriter(Listener):
    """Writes the solution or the front, but only when a search has ended, as scripts expect."""

    def __init__(self, path: str, line: LineMaker, *, append: bool) -> None:
        self._path = path
        self._line = line
        self._append = append

    def stopped(self, report: Report) -> None:
        if report.best is None or report.stop.cause in (Cause.SIGNAL, Cause.ERROR, Cause.OUTAGE):
            return
        text = self._text(report, report.best)
        if self._append:
            with closing(LineFile(self._path)) as file:
                file.append(text)
        else:
            replace_file(self._path, text)

    def _text(self, report: Report, best: Point) -> str:
        points = report.front or [best]
        return "".join(self._line(p.x, terms_in_files(p.outcome, p.score)) for p in points)


class FeasibleSolutionWriter(SolutionWriter):
    """Writes a comment in place of an infeasible solution, whose numbers a script would take."""

    def _text(self, report: Report, best: Point) -> str:
        if report.problem.is_feasible(best):
            return super()._text(report, best)
        return "# infeasible: no point was found that keeps the constraints\n"
