"""How far a run has come, gathered from its events."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from operator import itemgetter
from time import monotonic

from hopspy.citizens.base import OWN_BUDGET, Citizen, CitizenSpec
from hopspy.executors.base import Evaluation
from hopspy.mediator.events import Listener
from hopspy.mediator.rules import Rules
from hopspy.problem.outcome import SUCCESS
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem

Families = defaultdict[Citizen | None, list[Citizen]]
NO_VALUE = "no value (DNE, NaN or infinite)"
_LONGEST_TREND = 2000
_NEWLY_MADE = (Origin.EVALUATED, Origin.RECALLED)


class Trend:
    """A value that changes now and then, against the number of evaluations."""

    def __init__(self) -> None:
        self._steps: list[tuple[int, float]] = []

    def add(self, evaluations: int, value: float) -> None:
        """Record a change. A long record keeps every other one."""
        if len(self._steps) >= _LONGEST_TREND:
            self._steps = self._steps[::2]
        self._steps.append((evaluations, value))

    def samples(self, count: int, evaluations: int) -> list[float]:
        """The value at up to `count` even intervals, from the first change to `evaluations`."""
        if not (steps := self._steps.copy()):
            return []
        first = steps[0][0]
        span = max(evaluations, steps[-1][0]) - first
        count = min(count, span + 1)
        marks = (first + span * number // max(1, count - 1) for number in range(count))
        return [steps[bisect_right(steps, mark, key=itemgetter(0)) - 1][1] for mark in marks]


class Progress(Listener):
    """Counts a run's events, cheaply. Another thread reads it, and so copies what may change."""

    def __init__(
        self,
        problem: Problem,
        rules: Rules,
        specs: Sequence[CitizenSpec],
        workers: Callable[[], int],
        tag_offset: int = 0,  # what a resumed run adds to the tags that the evaluator sees
    ) -> None:
        self.problem = problem
        self.specs = specs
        self.workers = workers
        self.budget = _budget(rules, specs)
        if self.budget is None:
            self.budget = problem.usual_budget
        self.evaluations = 0
        self.replayed = 0  # of the evaluations, those that an earlier run made
        self.cached = 0
        self.best: Point | None = None
        self.front: Sequence[Point] = ()
        self.best_after = 0  # this many evaluations
        self.objectives = Trend()  # of the best point, since it has been feasible
        self.violations = Trend()  # and until then
        self._tag_offset = tag_offset
        self._time_limit = rules.seconds
        self._failures: Counter[str] = Counter()
        self._citizens: dict[Citizen, None] = {}  # those that have had a result, in order
        self._last_owner: Citizen | None = None
        self._launched: dict[int, float] = {}  # when, by tag
        self._busy_seconds = 0.0
        self._measured: tuple[Sequence[Point], float] = (), 0.0
        self._began = self._live_since = monotonic()

    def launching(self, tag: int) -> None:
        self._launched[tag] = monotonic()

    def evaluated(self, evaluation: Evaluation) -> None:
        tag, outcome = evaluation.submitted_as, evaluation.outcome
        self._launched.pop(evaluation.tag if tag is None else tag, None)
        outcome = None if evaluation.request.case.is_coarse else outcome
        if evaluation.replayed:
            self.replayed += outcome is not None
            self._live_since = monotonic()
        else:
            self._busy_seconds += evaluation.end - evaluation.start
        if outcome is not None:
            self.evaluations += 1
            if (message := evaluation.score.message) != SUCCESS:
                self._failures[message] += 1

    abandoned = evaluated

    def arrived(self, point: Point) -> None:
        if point.origin not in _NEWLY_MADE:
            self.cached += 1
        elif point.score.failure and point.score.message == SUCCESS and not point.case.is_coarse:
            self._failures[NO_VALUE] += 1
        if point.owner is not self._last_owner:
            self._last_owner = point.owner
            self._meet(point.owner)

    def _meet(self, citizen: Citizen | None) -> None:
        """Record a citizen and its ancestors, and forget the children that have finished."""
        while citizen is not None and citizen not in self._citizens:
            self._citizens = dict.fromkeys([*filter(_is_shown, self._citizens), citizen])
            citizen = citizen.context.parent

    def best_changed(self, point: Point) -> None:
        if self.problem.is_feasible(point):
            self.objectives.add(self.evaluations, self.problem.goal.reported(point.f))
        else:
            self.violations.add(self.evaluations, point.violation)
        self.best_after = self.evaluations
        self.best = point

    def front_changed(self, front: Sequence[Point]) -> None:
        self.front = front

    def hypervolume(self) -> float:
        """The hypervolume of the front, as a share of its own box."""
        from hopspy.problem.fronts import costs_of, hypervolume

        if (front := self.front) is not self._measured[0]:
            self._measured = front, hypervolume(costs_of(self.problem, front))
        return self._measured[1]

    def elapsed(self) -> float:
        """The seconds since this run began."""
        return monotonic() - self._began

    def failures(self) -> list[tuple[str, int]]:
        """Each failure message and its count, the commonest first."""
        return Counter(dict.copy(self._failures)).most_common()

    def running(self) -> list[tuple[int, float]]:
        """The tag of each running evaluation and its seconds so far, the oldest first."""
        launched, now = self._launched.copy(), monotonic()
        return [(tag + self._tag_offset, now - since) for tag, since in launched.items()]

    def families(self) -> Families:
        """The children at work under each citizen, and the top level under None."""
        families: Families = defaultdict(list)
        for citizen in filter(_is_shown, self._citizens):
            families[citizen.context.parent].append(citizen)
        return families

    def utilisation(self) -> float:
        """The share of the workers' time that has gone into evaluations."""
        offered = self.workers() * (monotonic() - self._live_since)
        used = self._busy_seconds + sum(seconds for _, seconds in self.running())
        return min(1.0, used / offered) if offered else 0.0

    def seconds_left(self) -> float | None:
        """The seconds until the budget or the time is spent; None if that cannot be told."""
        by_clock = None if self._time_limit is None else self._time_limit - self.elapsed()
        limits = [limit for limit in (by_clock, self._seconds_of_budget()) if limit is not None]
        return max(0.0, min(limits)) if limits else None

    def _seconds_of_budget(self) -> float | None:
        """The seconds until the budget is spent, at this run's own pace."""
        made = self.evaluations - self.replayed
        if self.budget is None or made <= 0 or self._busy_seconds <= 0:
            return None
        usual = self._busy_seconds / made  # a running evaluation counts by its share of this
        begun = sum(min(1.0, seconds / usual) for _, seconds in self.running())
        pace = (monotonic() - self._live_since) / (made + begun)
        return pace * (self.budget - self.evaluations - begun)


def _is_shown(citizen: Citizen) -> bool:
    return citizen.reason is None or citizen.context.parent is None


def _budget(rules: Rules, specs: Sequence[CitizenSpec]) -> int | None:
    """The run's budget, or the sum of the citizens' own if that is less."""
    own = [spec.settings.get(OWN_BUDGET.name, -1) for spec in specs]
    budgets = [rules.budget, sum(own) if own and min(own) >= 0 else None]
    return min((budget for budget in budgets if budget is not None), default=None)
