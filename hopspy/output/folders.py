"""Keeps the folder of the best template evaluation, and removes those of the others."""

import glob
from collections.abc import Callable
from pathlib import Path

from hopspy.evaluators.folders import remove
from hopspy.executors.base import Evaluation
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.problem.points import SUCCESS, Point, Vector


def lasting_name(folder: Path, journal: str, tag: int) -> Path:
    """What an evaluation's folder is called while it is the best of a journal's."""
    return folder.with_name(f"{Path(journal).stem}-best-{tag}")


class FolderKeeper(Listener):
    """Removes the folder of each evaluation that has worked, once another is known to be better.

    A tag's folder may later be another run's. So the best is renamed after the journal and the tag,
    by which a resumed run finds it again.
    """

    def __init__(self, journal_path: Callable[[], str | None]) -> None:
        self._journal_path = journal_path
        self._unjudged: dict[Vector, Evaluation] = {}
        self._best: Point | None = None
        self._kept = ""
        self._has_swept = False

    def evaluated(self, evaluation: Evaluation) -> None:
        outcome = evaluation.outcome
        if outcome and outcome.folder and outcome.message == SUCCESS:
            self._discard(self._unjudged.pop(evaluation.x, None))
            self._unjudged[evaluation.x] = evaluation

    def reviewed(self, batch: list[Point], best: Point | None) -> None:
        if best is not None and best is not self._best:
            is_same = self._best is not None and best.x == self._best.x
            folder = self._best.outcome.folder if self._best and is_same else self._keep(best)
            best.outcome, self._best = best.outcome._replace(folder=folder), best
        for point in batch:
            self._discard(self._unjudged.pop(point.x, None))

    def _keep(self, best: Point) -> str:
        """Its folder's lasting name. The one kept before stays if there is none to replace it."""
        evaluation = self._unjudged.pop(best.x, None)
        if evaluation is None or evaluation.outcome is None:
            return ""
        folder, journal = Path(evaluation.outcome.folder), self._journal_path()
        lasting = lasting_name(folder, journal, evaluation.tag) if journal else folder
        if lasting != folder and not evaluation.replayed:
            remove(lasting)  # of a journal that has been deleted
            try:
                folder.rename(lasting)
            except OSError:
                lasting = folder
        if not lasting.is_dir():
            return ""
        older = {Path(self._kept)} if self._kept else set()
        if journal and not evaluation.replayed and not self._has_swept:  # those of earlier goals
            pattern = glob.escape(lasting_name(folder, journal, 0).name[:-1]) + "[0-9]*"
            older, self._has_swept = older | set(folder.parent.glob(pattern)), True
        for each in older - {lasting}:
            remove(each)
        self._kept = str(lasting)
        return self._kept

    def _discard(self, evaluation: Evaluation | None) -> None:
        if evaluation and evaluation.outcome and not evaluation.replayed:
            remove(Path(evaluation.outcome.folder))

    def stopped(self, report: Report) -> None:
        while self._unjudged:
            self._discard(self._unjudged.popitem()[1])
