"""Writes the cache and solution files of HOPSPACK and APPSPACK."""

from collections.abc import Callable

from hopspy.mediator.cache import Cache
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.mediator.rules import Cause
from hopspy.output.files import LineFile, replace_file
from hopspy.problem.points import Outcome, Vector

LineMaker = Callable[[Vector, Outcome], str]


class CacheWriter(Listener):
    """Appends each newly cached point. After a resume, `written` holds those it has already."""

    def __init__(self, path: str, line: LineMaker, written: Cache | None = None) -> None:
        self._path = path
        self._line = line
        self._written = written
        self._file: LineFile | None = None

    def started(self) -> None:
        self._file = LineFile(self._path)

    def stored(self, x: Vector, outcome: Outcome) -> None:
        if self._file and not (self._written and self._written.find(x)):
            self._file.append(self._line(x, outcome))

    def stopped(self, report: Report) -> None:
        if self._file:
            self._file.close()


class SolutionWriter(Listener):
    """Writes the solution, but only when a search has ended: scripts take the file to mean that."""

    def __init__(self, path: str, line: LineMaker, *, append: bool) -> None:
        self._path = path
        self._line = line
        self._append = append

    def stopped(self, report: Report) -> None:
        if report.best is None or report.stop.cause in (Cause.SIGNAL, Cause.ERROR):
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
