"""All that a journal knows of a run."""

import os
import time
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from hopspy.deck.schema import MOST_VARIABLES, MOST_WORKERS
from hopspy.errors import InputError
from hopspy.executors.base import Evaluation
from hopspy.journal.designs import DESIGN, problem_by_names, request_in
from hopspy.journal.format import DATA_FILES, DECK_DIGEST, estimate_of
from hopspy.journal.header import problem_of
from hopspy.journal.recording import DAMAGE, Recording, read_recording
from hopspy.output.answer import ConstraintState, answer_at, shown
from hopspy.output.folders import lasting_name
from hopspy.parameters import Diagnostics
from hopspy.problem.baseline import is_gain
from hopspy.problem.curves import Curves
from hopspy.problem.fronts import Front
from hopspy.problem.inputs import Inputs
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Point
from hopspy.problem.quality import Quality, quality_of
from hopspy.problem.ranking import ranking_for
from hopspy.problem.request import Request
from hopspy.problem.score import Score
from hopspy.problem.statement import as_designs, of_runs
from hopspy.report.clock import clock_of
from hopspy.report.course import Axis, Course, course_of
from hopspy.report.notes import Found, Notes, RecordedResult
from hopspy.report.tuning import Tuning
from hopspy.variables import Variable
from hopspy.vectors import Vector


class Record:
    """A run, with its points judged by the run's own rules; `anywhere`, also beyond its bounds."""

    def __init__(self, recording: Recording, notes: Notes, *, anywhere: bool = False) -> None:
        self._anywhere = anywhere
        notes.sessions[0].fields = recording.header
        about: dict[str, Any] = {}
        for session in notes.sessions:
            about |= session.fields
        if not 0 <= about["problem"]["number of variables"] <= MOST_VARIABLES:
            raise ValueError("no such number of variables")
        self.path = recording.path
        self.data_files = list(map(str, about.get(DATA_FILES, ())))
        self.home = Path(recording.path).resolve().parent.parent  # where a deck's run began
        self.deck, self.deck_digest = str(about.get("deck") or ""), about.get(DECK_DIGEST)
        self.began = time.localtime(recording.header["time"])
        self.notes = notes
        problem = problem_by_names(about) if DESIGN in about else problem_of(about)
        self.problem = replace(
            problem, tolerances=replace(problem.tolerances, sizes=notes.constraint_sizes)
        )
        self.title = problem.labels.title or self.deck or recording.path
        self.evaluations = recording.evaluations
        self.breaks = [each for session in notes.sessions for each in session.breaks]
        self.jobs = self.evaluations + self.breaks  # in the order of the clock's entries
        self.clock = clock_of(notes.sessions)
        self._inputs = Inputs(problem.space.variables, problem.goal.source.vocabulary)
        self._of_runs = of_runs(self.problem).goal
        self.runs = [self._judged(each) for each in self.evaluations]
        self.points = as_designs(self.problem, self.runs)
        f = np.array([point.f for point in self.points])
        self.failed = np.array(
            [point.score.failure is not None for point in self.points], dtype=bool
        )
        self.feasible_f = np.where(list(map(self.problem.is_feasible, self.points)), f, np.inf)
        self.tuning = Tuning(about["tuning"], notes.sessions) if "tuning" in about else None
        for _, point in () if self.tuning else notes.known:
            self.problem.assign(point, point.outcome)
        self.unit = "run" if self.tuning else "evaluation"  # what the user calls one evaluation
        self.estimates = self._estimates()
        if notes.ending and not notes.sessions[-1].seeks and self._is_outdone(notes.ending):
            notes.ending = None
        self.uncertainty = notes.ending.uncertainty if notes.ending else None  # after a fit

    def _is_outdone(self, ending: RecordedResult) -> bool:
        """Whether later commands have found a better design than a search's answer."""
        goal, leaders = self.problem.goal, self.course.leaders
        if goal.is_random or goal.has_front or not leaders:
            return False
        x = ending.best and self.problem.space.point_of_numbers(ending.best.x)
        answer, leader = self.point_at(x), self.point_at(self.course.x[leaders[-1]])
        return leader is not None and is_gain(self.problem, self.designs, answer, leader)

    @property
    def designs(self) -> list[Point]:
        """The points that stand for whole designs of the fine model."""
        return list(filter(_is_design, self.points))

    def _estimates(self) -> list[Point]:
        """The best points of a noisy run. A resumed one writes them all again."""
        found, sessions = [], self.notes.sessions
        latest = max(reversed(sessions), key=lambda each: (bool(each.estimates), each.seeks))
        for line in latest.estimates:
            with suppress(*DAMAGE):
                found.append(estimate_of(line["estimate"], self.problem))
                found[-1].arrival = int(line["after"])
        return found

    @cached_property
    def front(self) -> Front:
        """The Pareto front; it has no points unless there are several objectives."""
        front = Front(self.problem)
        if self.problem.goal.has_front:
            front.add([*self.points, *(point for _, point in self.notes.known)])
        return front

    def _judged(self, evaluation: Evaluation) -> Point:
        """An evaluation as a point, scored by the latest goal; without x if no longer allowed."""
        request: Request | None = evaluation.request
        if evaluation.variables is not None:
            request = request_in(
                self.problem.space, self._inputs, evaluation, anywhere=self._anywhere
            )
        elif evaluation.errand and not (
            self._anywhere or self.problem.space.allows(evaluation.request.x)
        ):
            request = None
        point = Point(
            evaluation.tag, request.x if request else (), case=(request or evaluation.request).case
        )
        outcome = evaluation.outcome or Outcome({})
        score = self._of_runs.score(request, outcome) if request else Score(failure=outcome.failure)
        point.take(outcome, score)
        return point

    @cached_property
    def workers(self) -> list[int]:
        """The number of every worker, also of those that never had a point."""
        most = min(max((each.workers for each in self.evaluations), default=0), MOST_WORKERS)
        return sorted({*range(1, most + 1), *(job.worker for job in self.jobs)})

    @cached_property
    def presence(self) -> dict[int, float]:
        """Each worker's seconds in the run, which may have been resumed with more or fewer."""
        sessions, marks = self.notes.sessions, [0.0, *self.clock.resumptions, self.clock.seconds]
        seconds = dict.fromkeys(self.workers, 0.0)
        for session, (began, ended) in zip(sessions, pairwise(marks)):
            jobs = session.evaluations + session.breaks
            most = max((each.workers for each in jobs), default=0) or len(seconds)
            seen = {each.worker for each in jobs}
            for worker in seconds:
                if worker <= most or worker in seen:
                    seconds[worker] += ended - began
        return seconds

    @cached_property
    def variables(self) -> list[Axis]:
        """The variables of the search, or the parameters that are tuned."""
        if self.tuning:
            return self.tuning.parameters
        return list(map(_axis, self.problem.space.variables))

    @cached_property
    def course(self) -> Course:
        """The trials: the evaluations, and any best points that came from the cache."""
        if self.tuning:
            return self.tuning.course
        trials = [
            trial
            for trial in (*enumerate(self.points, 1), *self.notes.known)
            if _is_design(trial[1])
        ]
        trials += [(each.arrival, each) for each in self.estimates]
        return course_of(self.problem, sorted(trials, key=lambda trial: trial[0]))

    @cached_property
    def best(self) -> Found | None:
        """The point that the run reported, or would report if it were stopped now."""
        if self.notes.ending and not self.tuning:
            best = self.notes.ending.best
            return best and best._replace(x=self.problem.space.point_of_numbers(best.x) or ())
        course = self.course
        if knee := self.front.knee:
            return Found(knee.x, self.problem.goal.reported(knee.f), knee.violation)
        if not course.leaders:
            return None
        last = course.leaders[-1]
        return Found(course.x[last], float(course.f[last]), float(course.violation[last]))

    @cached_property
    def is_feasible(self) -> bool:
        """Whether there is a best point, and it keeps the constraints."""
        if (best := self.best) is None:
            return False
        if self.tuning:
            return not self.tuned_violation > 0
        if self.estimates:
            return self.problem.is_feasible(self.estimates[-1])
        is_judged_so = any(ok for ok, x in zip(self.course.feasible, self.course.x) if x == best.x)
        return bool(is_judged_so or best.violation <= (self.problem.tolerances.absolute or 0.0))

    @property
    def tuned_violation(self) -> float:
        """That of a tuned setting. Only the result knows of a limit that broke in validation."""
        best = (self.notes.ending and self.notes.ending.best) or self.best
        return best.violation if best else 0.0

    @cached_property
    def named_best(self) -> Point | None:
        """The best point, if the problem is stated with names or a template."""
        point = self.point_at(self.best.x) if self.best and not self.tuning else None
        has_names = point and (self.problem.is_beyond_originals or point.outcome.named)
        return point if has_names else None

    @cached_property
    def constraints(self) -> list[ConstraintState]:
        """The state of each constraint at that point."""
        return answer_at(self.problem, self.named_best).constraints if self.named_best else []

    @cached_property
    def best_folder(self) -> str:
        """The folder with the files of the best evaluation; empty if none was kept."""
        if self.notes.ending:
            return self.notes.ending.folder
        if not ((best := self.named_best) and Path(best.outcome.folder).name):
            return ""
        lasting = lasting_name(Path(best.outcome.folder), self.path, best.tag)
        return str(lasting) if lasting.is_dir() else ""

    def point_at(self, x: Vector | None) -> Point | None:
        """The evaluated point at x, with any replicates combined; None if the journal has none."""
        if self.estimates and self.estimates[-1].x == x:
            return self.estimates[-1]
        known = (point for _, point in self.notes.known)
        runs = sorted(
            (each for each in (*self.points, *known) if x and each.x == x and _is_design(each)),
            key=self.problem.rank,
        )
        return ranking_for(self.problem, lambda: None).combined(runs) if runs else None

    @cached_property
    def curves(self) -> Curves | None:
        """The curves of "Fit" and "Validate" at the best point; None if that has no value."""
        best = self.point_at(self.best.x) if self.best and not self.tuning else None
        return Curves(self.problem, best, self.designs) if best and best.f < np.inf else None

    @cached_property
    def quality(self) -> dict[str, Quality]:
        """How well each of those expressions is met."""
        determined = self.uncertainty.determined if self.uncertainty else None
        return quality_of(self.curves, determined) if self.curves else {}

    @cached_property
    def start(self) -> Point | None:
        """The start, if it has been evaluated."""
        return self.point_at(self.problem.space.start)


def _is_design(point: Point) -> bool:
    """Whether a point stands for a whole design of the fine model that the problem allows."""
    return bool(point.x) and point.case.scenario is None and not point.case.is_coarse


def _axis(variable: Variable) -> Axis:
    words = ("false", "true") if variable.kind == "binary" else map(shown, variable.values)
    return Axis(variable.name, variable.log, tuple(words))


def read_record(path: str, diagnostics: Diagnostics, *, anywhere: bool = False) -> Record:
    """Read a journal. Remarks on its damaged lines are left in `diagnostics`."""
    notes = Notes()
    recording = read_recording(path, diagnostics, notes.overhear)
    diagnostics.refuse_if_wrong()
    if recording is None:  # the run has not written its header yet
        header = {"problem": {"number of variables": 0}, "time": os.path.getmtime(path)}
        recording = Recording(path, header)
    try:
        return Record(recording, notes, anywhere=anywhere)
    except (*DAMAGE, OSError) as error:
        cause = f"{type(error).__name__}: {error}"[:200]
        raise InputError(f"{path}: error: the journal is damaged ({cause})") from None
