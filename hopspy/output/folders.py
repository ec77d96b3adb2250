"""Keeps the folders of the best template evaluations and of some failures, and removes the rest."""

import glob
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from hopspy.digests import digest_of
from hopspy.evaluators.program.folders import remove
from hopspy.executors.base import Evaluation
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.problem.outcome import SUCCESS
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Vector

MOST_OF_A_FRONT = 20  # folders; a simulation's may be large
MOST_OF_FAILURES = 20  # of the first ones, beside that of the latest
_LONGEST_NAME = 60  # characters of a case's folder


def lasting_name(folder: Path, journal: str, tag: int) -> Path:
    """The path of an evaluation's folder while it is among a journal's best."""
    return folder.with_name(f"{Path(journal).stem}{_project_mark(folder, journal)}-best-{tag}")


def _project_mark(folder: Path, journal: str) -> str:
    """A suffix that tells apart projects with one work folder; empty for the one that holds it."""
    project = Path(journal).resolve().parent
    homes = (each / project.name for each in folder.resolve().parents)
    if next((each for each in homes if each.is_dir()), None) == project:
        return ""
    return "-" + digest_of(os.fsencode(project), 6)


def case_folder(cases: Sequence[str], k: int) -> str:
    """The name of a case's folder: its own, or if that cannot be, a like one with its number."""
    name = re.sub(r"[^\w+=,-]", "_", cases[k])
    is_whole = name == cases[k] and len(name) <= _LONGEST_NAME
    return name if is_whole else f"{name[:_LONGEST_NAME]}.{k + 1}"


def _folder_of(evaluation: Evaluation) -> Path:
    assert evaluation.outcome is not None
    return Path(evaluation.outcome.folder)


class FolderKeeper(Listener):
    """Removes the folder of each evaluation that has worked, once others are known to be better.

    A tag's folder may later be another run's. So the best are renamed after the journal and the
    tag, by which a resumed run finds them again. A design's cases go into one folder, by name.
    """

    def __init__(self, problem: Problem, journal_path: Callable[[], str | None]) -> None:
        self._problem, self._journal_path = problem, journal_path
        self._cases = problem.goal.source.cases.names
        self._unjudged: dict[Vector, dict[int | None, Evaluation]] = {}  # by x, and then by case
        self._kept: dict[Vector, str] = {}
        self._front: Sequence[Point] = ()
        self._has_swept = False
        self._failures = 0  # whose folders are there
        self._last_failure: Evaluation | None = None  # of those beyond the most

    def evaluated(self, evaluation: Evaluation) -> None:
        outcome, (x, case) = evaluation.outcome, evaluation.request
        if outcome and outcome.folder and evaluation.score.message == SUCCESS:
            if case.is_coarse:
                self._discard(evaluation)
            elif not evaluation.replayed or self.lasting(evaluation).is_dir():
                runs, k = self._unjudged.setdefault(x, {}), case.scenario if self._cases else None
                self._discard(runs.get(k))
                runs[k] = evaluation
        elif outcome and outcome.folder and _folder_of(evaluation).is_dir():
            self._failures += 1
            if self._failures > MOST_OF_FAILURES:
                self._discard(self._last_failure)
                self._last_failure = evaluation

    def front_changed(self, front: Sequence[Point]) -> None:
        self._front = front

    def reviewed(self, batch: list[Point], best: Point | None) -> None:
        # The answer of a noisy run is the point of its last runs.
        self._keep(batch[-1:] if self._problem.goal.is_random else self._wanted(best))
        for point in filter(None, [best, *self._front]):
            point.folder = self._kept.get(point.x, "")
        for point in batch:
            if not point.case.is_coarse:
                self._discard(*self._unjudged.pop(point.x, {}).values())

    def _wanted(self, best: Point | None) -> list[Point]:
        """The points whose folders to keep: the best; or a front's knee, extremes and a spread."""
        if not self._front:
            return [best] if best else []
        from hopspy.problem.fronts import costs_of, spread_out

        held = [p for p in self._front if p.x in self._kept or p.x in self._unjudged or p is best]
        if len(held) <= MOST_OF_A_FRONT:
            return held
        rows = spread_out(costs_of(self._problem, held), MOST_OF_A_FRONT - 1)
        return [*(held[row] for row in rows), *filter(None, [best])]

    def _keep(self, wanted: list[Point]) -> None:
        """Keep these points' folders. Remove those kept before, if any new one replaces them."""
        new = {p.x: self._unjudged.pop(p.x) for p in wanted if p.x in self._unjudged}
        for x in new.keys() & self._kept.keys():
            self._discard(*new.pop(x).values())
        runs = [each for of_design in new.values() for each in of_design.values()]
        folders = {each.request.x: folder for each in runs if (folder := self._renamed(each))}
        if not folders:
            return
        older, journal = set(map(Path, self._kept.values())), self._journal_path()
        self._kept = {p.x: self._kept[p.x] for p in wanted if p.x in self._kept} | folders
        if journal and not self._has_swept and not all(each.replayed for each in runs):
            first = lasting_name(Path(next(iter(folders.values()))), journal, 0)
            older |= set(first.parent.glob(glob.escape(first.name[:-1]) + "[0-9]*"))
            self._has_swept = True  # of the folders of earlier goals
        for each in older - set(map(Path, self._kept.values())):
            remove(each)

    def lasting(self, evaluation: Evaluation) -> Path:
        """Where a run's folder is while its design is among the best."""
        folder, journal, (x, case) = (
            _folder_of(evaluation),
            self._journal_path(),
            evaluation.request,
        )
        if case.scenario is None or not self._cases:
            return lasting_name(folder, journal, evaluation.tag) if journal else folder
        # The runs of a design have many tags, but all know its values.
        mark = int(digest_of(ascii(self._problem.space.values(x)).encode(), 8), 16)
        name = case_folder(self._cases, case.scenario)
        return lasting_name(folder, journal or f"run{os.getpid()}", mark) / name

    def _renamed(self, evaluation: Evaluation) -> str:
        """Give a run's folder its lasting name. Return the design's; empty if it is gone."""
        folder, lasting = _folder_of(evaluation), self.lasting(evaluation)
        if lasting != folder and not evaluation.replayed:
            remove(lasting)  # of a journal that has been deleted
            try:
                lasting.parent.mkdir(folder.stat().st_mode & 0o777, exist_ok=True)
                folder.rename(lasting)
            except OSError:
                return str(folder) if folder.is_dir() else ""
        return str(lasting.parent if self._cases else lasting) if lasting.is_dir() else ""

    def _discard(self, *evaluations: Evaluation | None) -> None:
        for each in evaluations:
            if each and not each.replayed:
                remove(_folder_of(each))

    def stopped(self, report: Report) -> None:
        while self._unjudged:
            self._discard(*self._unjudged.popitem()[1].values())


class FolderRemover(FolderKeeper):
    """Keeps only the folders of failures, so that a search's best stay as they are."""

    def _keep(self, wanted: list[Point]) -> None:
        pass
