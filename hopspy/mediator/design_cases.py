"""The policy for "Cases": each design is run on the cases that can matter to it.

A design that may be the best so far is run on all, so the answer never rests on a prediction. One
that has lost is run on those that may bind, as the search needs their values; the rest are
predicted. One that fails in any case has failed, and is run no further.
"""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import cast

import numpy as np

from hopspy.analysis.base import Analysis
from hopspy.analysis.binding_cases import BindingTest
from hopspy.analysis.case_predictions import CasePredictor, Prediction
from hopspy.analysis.choice import analyses_for
from hopspy.citizens.base import Citizen
from hopspy.citizens.local.core import natural_units
from hopspy.errors import RunError
from hopspy.history.history import Entry, History
from hopspy.mediator.case_policy import Candidate, CasePolicy, Conclusion
from hopspy.problem.expression_source import Expressions, RunCheck, joined_outcome
from hopspy.problem.outcome import Kind, Outcome, Responses
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem
from hopspy.problem.ranking import Ranking, ranking_for
from hopspy.problem.request import Case, Request
from hopspy.problem.score import Score
from hopspy.problem.statement import of_runs
from hopspy.vectors import Array

# The constants, found by experiment.
_MEMORY = 0.8  # of how often a case has been needed, from one design to the next
_FORECAST_GROWTH = 1.3  # of a design's runs, after which it is judged again; this bounds the cost
_NEARLY_FEASIBLE = 1e-5  # in the constraints' units; a tolerance may yet grow to cover it
_COMPLETED = 3  # for each of n + 1 variables: earlier designs that get a case that has been added


@dataclass
class _Design:
    """One x with one seed or fidelity, and what is known of its cases, by their places."""

    request: Request
    runs: dict[int, Point] = field(default_factory=dict)
    numbers: dict[int, Array] = field(default_factory=dict)  # of those runs, for the predictors
    predictions: dict[int, Prediction | None] = field(default_factory=dict)
    needed: list[int] = field(default_factory=list)  # by the latest forecast,
    judged_at: int = 0  # which had so many runs
    conclusion: Conclusion | None = None

    @property
    def failed_run(self) -> Point | None:
        return next((run for run in self.runs.values() if run.score.failure), None)


class DesignCases(CasePolicy):
    """Runs designs on corners, load cases or experiments, and has the goal score them."""

    spends_budget = True

    def __init__(self, problem: Problem, *, searches: bool) -> None:
        super().__init__(of_runs(problem))
        self._problem, goal, space = problem, problem.goal, problem.space
        self._source = cast(Expressions, goal.source)
        self._count = len(self._source.cases)
        self._designs: dict[Request, _Design] = {}
        self._history = History([0.0] * problem.size, goal)
        self._best: Point | None = None
        self._recalled: dict[Request, None] = {}
        self._backlog: deque[Request] = deque()
        self._accounts: dict[Citizen, Citizen] = {}
        # Means over seeds, residuals and a coarse model's corrections all need every case.
        needs_all = goal.is_random or goal.is_fit or self._source.vocabulary.coarse
        self._predicts = searches and not needs_all
        self._predictors = list(map(CasePredictor, cast(RunCheck, self.of_runs.goal.source).needed))
        self._test = BindingTest(self._source)
        self._urgency: Counter[int] = Counter()
        self._usual: list[int] = list(range(self._count))  # those that the last loser needed
        start = space.start or tuple(space.middle())
        self._coordinates, self._units = space.coordinates(start), natural_units(problem, start)

    # As the Mediator sees it.

    def ranking(self, nominee: Callable[[], Point | None]) -> Ranking:
        return ranking_for(self._problem, nominee)

    def analyses(self) -> list[Analysis]:
        return analyses_for(self._problem, self._history, self._measured)

    def _measured(self) -> list[Point]:
        """The designs that have a value, with NaN in place of each prediction."""
        points = [each for each in self._history.points() if each.f < math.inf]
        for point in points:
            runs = {k: run.outcome for k, run in self._designs[point.request].runs.items()}
            gaps: Responses = {
                n: np.multiply(v, np.nan).tolist() for n, v in point.outcome.responses.items()
            }
            point.outcome = Outcome(gaps | joined_outcome(self._source.cases, runs).responses)
        return points

    def known_points(self) -> list[Point]:
        return self._history.points()

    def key(self, request: Request) -> Request:
        return Request(request.x, request.case._replace(scenario=None))

    def account(self, root: Citizen) -> Citizen:
        """A stand-in with the citizen's name, since that shares out its effort by designs."""
        return self._accounts.setdefault(root, Citizen(root.context))

    @property
    def first_runs(self) -> int:
        return len(self._usual)

    @property
    def reserve(self) -> int:
        return self._count

    def affordable(self, runs: int) -> int:
        return runs // self._count

    def begin(self, request: Request, workers: int) -> Candidate:
        """A candidate whose stage says whether it may skip cases: not if all can run at once."""
        self._design(request)
        return Candidate(request.x, self._predicts and workers < self._count, request.case)

    def hear(self, run: Point) -> None:
        design, k = self._design(run.request), run.case.scenario or 0
        if k in design.runs:
            return
        design.runs[k] = run
        if run.origin is Origin.RECALLED:
            self._recalled[design.request] = None
        if run.score.failure:
            self._urgency[k] += 1
        elif self._predicts:
            predictor, responses = self._predictors[k], run.outcome.responses
            expected = self._prediction(design, k) if design.numbers else None
            predictor.learn(self._place(design), responses, design.numbers, expected)
            design.numbers[k] = predictor.numbers(responses)

    def wanted(self, candidate: Candidate) -> list[Case]:
        design = self._designs[Request(candidate.x, candidate.case)]
        if design.conclusion or design.failed_run:
            return []
        running = [case.scenario or 0 for case in candidate.out]
        places = self._needed(design) if candidate.stage else self._unrun(design)
        unrun = (k for k in dict.fromkeys([*places, *running]) if k not in design.runs)
        cases = _cases_of(candidate.case, self._count)
        return [cases[k] for k in unrun]

    def conclude(self, candidate: Candidate) -> Conclusion | None:
        design = self._designs[Request(candidate.x, candidate.case)]
        return None if self.wanted(candidate) else self._concluded(design)

    def recalled(self) -> Iterator[tuple[Request, Conclusion]]:
        """The earlier designs that are whole. The best of the others are to get what they lack."""
        designs, self._recalled = [self._designs[each] for each in self._recalled], {}
        whole = [each for each in designs if len(each.runs) == self._count or each.failed_run]
        for design in (each for each in whole if not each.conclusion):
            yield design.request, self._concluded(design)
        lacking = [each for each in designs if not (each.conclusion or each.request.case.is_coarse)]
        to_beat = self._problem.rank(self._best) if self._best else (math.inf, math.inf)
        lacking = [each for each in lacking if self._rank_so_far(each) <= to_beat]
        lacking.sort(key=self._rank_so_far)
        self._backlog += [each.request for each in lacking[: _COMPLETED * (self._problem.size + 1)]]

    def next_unasked(self) -> Request | None:
        while self._backlog and self._designs[self._backlog[0]].conclusion:
            self._backlog.popleft()
        return self._backlog.popleft() if self._backlog else None

    # Which cases a design needs.

    def _design(self, request: Request) -> _Design:
        key = self.key(request)
        return self._designs.get(key) or self._designs.setdefault(key, _Design(key))

    def _place(self, design: _Design) -> Array:
        return np.asarray(self._coordinates.encode(design.request.x) / self._units)

    def _unrun(self, design: _Design) -> list[int]:
        """The cases that a design lacks, those first that have lately bound or failed most."""
        unrun = (k for k in range(self._count) if k not in design.runs)
        return sorted(unrun, key=lambda k: -self._urgency[k])

    def _prediction(self, design: _Design, k: int) -> Prediction | None:
        if k not in design.predictions:
            sibling = next(iter(design.numbers.items()))
            design.predictions[k] = self._predictors[k].predict(self._place(design), *sibling)
        return design.predictions[k]

    def _is_predictable(self, design: _Design, k: int) -> bool:
        prediction = self._prediction(design, k) if self._predictors[k].is_checked else None
        return prediction is not None and len(prediction.errors) > 0

    def _needed(self, design: _Design) -> list[int]:
        if not design.runs:
            return [k for k in self._unrun(design) if k in self._usual]
        is_through = all(k in design.runs for k in design.needed)
        is_due = is_through or len(design.runs) >= _FORECAST_GROWTH * design.judged_at
        if is_due and design.judged_at < len(design.runs):
            design.needed, design.judged_at = self._forecast(design), len(design.runs)
        return design.needed

    def _forecast(self, design: _Design) -> list[int]:
        """The cases that may bind; and then, unless the design has lost, all others."""
        unrun = self._unrun(design)
        unsure = [k for k in unrun if not self._is_predictable(design, k)]
        if unsure or not unrun:
            return unsure
        outcome = self._outcome(design)
        score = self._problem.goal.score(design.request, outcome)
        if score.f == math.inf:
            return unrun
        scope = self._source.scope(design.request.x, outcome.responses)
        binding = self._test.needed(scope, unrun, list(self._errors(design, unrun)))
        self._usual = [*design.runs, *binding] if len(design.runs) == 1 else self._usual
        self._urgency.update(dict.fromkeys(binding, 1 - _MEMORY))
        return binding or ([] if self._has_lost(score) else unrun)

    def _errors(self, design: _Design, unrun: Sequence[int]) -> Iterator[dict[int, Responses]]:
        """The unrun cases' responses, with each of their latest errors, in both directions."""
        predictions = {k: cast(Prediction, design.predictions[k]) for k in unrun}
        for row in range(max(len(each.errors) for each in predictions.values())):
            for sign in (1, -1):
                yield {
                    k: p.responses(sign * p.errors[row % len(p.errors)])
                    for k, p in predictions.items()
                }

    def _has_lost(self, score: Score) -> bool:
        problem, best = self._problem, self._best
        if best is None:
            return False
        tolerances, infeasibility = problem.tolerances, problem.infeasibility(best)
        if tolerances.infeasibility(score) > max(infeasibility, _NEARLY_FEASIBLE):
            return True
        return not infeasibility and not problem.goal.has_front and score.f > best.f

    # What its runs amount to.

    def _outcome(self, design: _Design) -> Outcome:
        """The design's runs, with predictions for the cases that it lacks."""
        outcomes = {k: run.outcome for k, run in design.runs.items()}
        for k in self._unrun(design):
            outcomes[k] = Outcome(cast(Prediction, design.predictions[k]).responses())
        return joined_outcome(self._source.cases, outcomes)

    def _rank_so_far(self, design: _Design) -> tuple[float, float]:
        """A design's rank if the cases that it lacks were like one that it has."""
        first = next(iter(design.runs.values()))
        outcomes = {k: design.runs.get(k, first).outcome for k in range(self._count)}
        point = Point(-1, design.request.x)
        self._problem.assign(point, joined_outcome(self._source.cases, outcomes))
        return self._problem.rank(point)

    def _concluded(self, design: _Design) -> Conclusion:
        if design.conclusion:
            return design.conclusion._replace(is_new=False)
        if failed := design.failed_run:
            outcome, score = Outcome({}, failed.score.failure), Score(failure=failed.score.failure)
        else:
            outcome = self._outcome(design)
            score = self._problem.goal.score(design.request, outcome)
        is_whole = failed is not None or len(design.runs) == self._count
        origin = Origin.CASES if is_whole else Origin.PREDICTED
        design.conclusion = Conclusion(score, outcome=outcome, origin=origin)
        design.predictions = {}
        self._history.add(entry := Entry(design.request, outcome, score))
        self._learn(entry.as_point(), is_whole and not failed)
        return design.conclusion

    def _learn(self, point: Point, has_all_runs: bool) -> None:
        """Note a new best design, and which cases have been the worst."""
        problem, failure = self._problem, point.score.failure
        if has_all_runs and failure and failure.kind is Kind.MISSHAPEN and self._best is None:
            raise RunError(failure.detail)
        if point.f == math.inf:
            return
        self._urgency = Counter({k: _MEMORY * each for k, each in self._urgency.items()})
        worst = self._test.worst_cases(point.score.margins)
        self._urgency.update({k: 1 - _MEMORY for k, margin in worst.items() if margin < 0})
        is_candidate = has_all_runs and problem.space.is_integral(point.x)
        if is_candidate and (self._best is None or problem.rank(point) < problem.rank(self._best)):
            self._best = point


@lru_cache(8)
def _cases_of(case: Case, count: int) -> list[Case]:
    """A design's case with each scenario in turn."""
    return [case._replace(scenario=k) for k in range(count)]
