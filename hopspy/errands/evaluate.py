"""`hopspy evaluate`: one design, or those of a table."""

import math
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hopspy.deck.design_files import MOST_DESIGNS
from hopspy.errands.errand import Errand, case_of
from hopspy.errands.findings import design_table
from hopspy.errors import RunError
from hopspy.executors.base import Evaluation
from hopspy.mediator.events import Listener
from hopspy.numerals import plural
from hopspy.output.answer_tables import answer_tables
from hopspy.output.console import remark
from hopspy.output.endings import estimate_notes
from hopspy.output.folders import FolderKeeper, case_folder
from hopspy.output.summary import with_error
from hopspy.output.tables import Table
from hopspy.plan import Plan
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import Request
from hopspy.space.space import Space
from hopspy.vectors import Vector


class _Copier(Listener):
    """Copies each run's folder to the one that the user has named, or to one within it."""

    def __init__(self, folder: str, requests: Sequence[Request], cases: Sequence[str]) -> None:
        self._folder, self._cases = Path(folder), cases
        numbered = reversed(list(enumerate(requests, 1)))
        self._names = {each: str(k) * (len(requests) > 1) for k, each in numbered}
        self._found: list[tuple[Request, Path]] = []

    def wants(self, request: Request) -> bool:
        return _design(request) in self._names

    def take(self, request: Request, folder: Path) -> None:
        """Note the folder of an earlier run, to be copied when this one starts."""
        self._found.append((request, folder))

    def started(self) -> None:
        for request, folder in self._found:
            self._copy(request, folder)

    def evaluated(self, evaluation: Evaluation) -> None:
        if evaluation.outcome and evaluation.outcome.folder and self.wants(evaluation.request):
            self._copy(evaluation.request, Path(evaluation.outcome.folder))

    def _copy(self, request: Request, source: Path) -> None:
        k = request.case.scenario
        target = self._folder / self._names[_design(request)]
        target /= "" if k is None else case_folder(self._cases, k)
        shutil.rmtree(target, ignore_errors=True)  # of an attempt that has crashed
        try:
            shutil.copytree(source, target, symlinks=True, dirs_exist_ok=True)
        except OSError as error:
            raise RunError(f"cannot keep the files in {target}: {error}") from None


def _design(request: Request) -> Request:
    return request._replace(case=request.case._replace(scenario=None))


@dataclass
class Evaluate(Errand):
    """Its words are NAME=VALUE. The designs may lie beyond the bounds and the constraints."""

    command = "evaluate"
    at: str
    keep: str | None
    replicates: int | None
    _copier: _Copier | None = field(default=None, init=False)

    def requests(self, plan: Plan) -> list[Request]:
        space, count = plan.problem.space, self.replicates or 1
        if self.replicates and not plan.problem.goal.is_random:
            raise self.error('--replicates is for a simulation that is "Noisy"')
        values = self._values(space)
        bases = self.bases(plan, self.at, list(values))
        if len(bases) * count > MOST_DESIGNS:
            raise self.error(f"that makes over {MOST_DESIGNS:,} runs, the most there may be")
        designs = [space.as_simulated(_with(base, values)) for base in bases]
        if outside := sum(not space.allows(each) for each in designs):
            what = (
                f"{plural(outside, 'design')} beyond the bounds or the constraints on the variables"
            )
            remark(f"hopspy: note: this runs {what}; no search will use such a run")
        requests = [Request(x, case_of(plan, k)) for x in designs for k in range(count)]
        if self.keep is not None:
            self._check_folder(plan, self.keep)
            self._copier = _Copier(self.keep, requests, plan.problem.goal.source.cases.names)
        return requests

    def _values(self, space: Space) -> dict[int, float]:
        values: dict[int, float] = {}
        for word in self.words:
            name, equals, text = word.partition("=")
            if not equals:
                raise self.error(f'"{word}" is not of the form NAME=VALUE; a table goes after --at')
            places = self.variables_in(space, word)
            texts = text.split(",") if len(places) > 1 and "," in text else [text] * len(places)
            if len(texts) != len(places):
                raise self.error(f"{name} has {len(places)} entries; give one value, or all")
            if not values.keys().isdisjoint(places):
                raise self.error(f"{name} is given twice")
            values |= {i: self.stored(space, i, each) for i, each in zip(places, texts)}
        return values

    def _check_folder(self, plan: Plan, folder: str) -> None:
        if not plan.evaluator.has_folders:
            raise self.error("--keep is for a simulator with a template, whose runs have folders")
        if os.path.lexists(folder) and (not os.path.isdir(folder) or os.listdir(folder)):
            raise self.error(f"--keep names {folder}, which is there already; name a new folder")
        if not folder or not os.access(os.path.dirname(folder.rstrip("/")) or ".", os.W_OK):
            raise self.error(f'--keep names "{folder}", which cannot be made')

    def listeners(self, plan: Plan) -> list[Listener]:
        return [self._copier] if self._copier else []

    def reusable(self, plan: Plan, earlier: list[Evaluation]) -> list[Evaluation]:
        """With --keep, only those whose files are still there."""
        if not (copier := self._copier):
            return earlier
        keeper = FolderKeeper(plan.problem, lambda: plan.journal.path if plan.journal else None)
        wanted, kept = [each for each in earlier if copier.wants(each.request)], []
        for each in (e for e in wanted if e.outcome and e.outcome.folder):
            if (folder := keeper.lasting(each)).is_dir():
                copier.take(each.request, folder)
                kept.append(each)
        if lost := {each.request for each in wanted} - {each.request for each in kept}:
            remark(f"hopspy: note: --keep repeats {plural(len(lost), 'run')}, whose files are gone")
        return kept

    def tables(self, problem: Problem, designs: Sequence[Point]) -> list[Table]:
        if len(designs) != 1 or designs[0].f == math.inf:
            return [design_table(problem, designs, range(problem.size))]
        (design,), goal = designs, problem.goal
        values = design.score.objectives if goal.has_front else [goal.reported(design.f)]
        pairs = zip(goal.objectives, values)
        lines = [f"{each.name}: {with_error(f, design.score.error)}" for each, f in pairs]
        headline = Table(
            "", [], [], note=" ".join(["; ".join(lines), *estimate_notes(design.score)])
        )
        tables = [headline, *answer_tables(problem, design, None, None)]
        return [each.without("Start") for each in tables]


def _with(base: Vector, values: dict[int, float]) -> Vector:
    return tuple(values.get(i, each) for i, each in enumerate(base))
