"""Writes the cache and solution files of HOPSPACK and APPSPACK."""

from collections.abc import Callable

from hopspy.mediator.cache import Cache
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.mediator.stopping import Cause
from hopspy.output.files import LineFile, replace_file
from hopspy.problem.points import Outcome, Vector

LineMaker = Callable[[Vector, Outcome], str]


class CacheWriter(Listener):
    """Appends each newly cached point. After a resume, `written` holds those it has already.

    Crashes are held back until a point works or the run ends: those of an outage say nothing of
    their points, and must not keep a later run from trying them.
    """

    def __init__(self, path: str, line: LineMaker, written: Cache | None = None) -> None:
        self._path = path
        self._line = line
        self._written = written
        self._file: LineFile | None = None
        self._held: list[tuple[Vector, Outcome]] = []

    def started(self) -> None:
        self._file = LineFile(self._path)

    def stored(self, x: Vector, outcome: Outcome) -> None:
        if not (self._written and self._written.find(x)):
            self._held.append((x, outcome))
        if not outcome.crashed:
            self._write_held()

    def _write_held(self) -> None:
        held, self._held = self._held, []
        for x, outcome in held:
            if self._file:
                self._file.append(self._line(x, outcome))

    def stopped(self, report: Report) -> None:
        if not report.outage:
            self._write_held()
        if self._file:
            self._file.close()


class SolutionWriter(Listener):
    """Writes the solution, but only when a search has ended: scripts take the file to mean that."""

    def __init__(self, path: str, line: LineMaker, *, append: bool) -> None:
        self._path = path
        self._line = line
        self._append = append

    def stopped(self, report: Report) -> None:
        if report.best is None or report.stop.cause in (Cause.SIGNAL, Cause.ERROR, Cause.OUTAGE):
            return
        line = self._line(report.best.x, report.best.outcome)
        if not self._append:
            replace_file(self._path, line)
            return
        file = LineFile(self._path)
        try:
            file.append(line)
        finally:
            file.close()
