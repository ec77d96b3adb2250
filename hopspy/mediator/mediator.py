"""The main loop: turns, an exchange, the stop tests."""

import heapq
import math
import threading
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from hopspy.analysis.base import Analysis
from hopspy.analysis.choice import analyses_for
from hopspy.citizens.base import Citizen, CitizenSpec
from hopspy.errors import RunError
from hopspy.executors.base import Executor
from hopspy.history.history import Entry, Known
from hopspy.mediator.archive import Archive
from hopspy.mediator.conveyor import Conveyor, Waits
from hopspy.mediator.events import Broadcast, Listener
from hopspy.mediator.ledger import Report
from hopspy.mediator.rules import Rules
from hopspy.mediator.scheduler import Scheduler
from hopspy.mediator.stopping import Cause, Stop, StopTests
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.ranking import ranking_for

if TYPE_CHECKING:
    from hopspy.mediator.case_policy import CasePolicy
    from hopspy.mediator.cases import CaseConveyor

_MOST_RECALLED = 2000  # of the earlier points, that the citizens hear; more would only cost time


class Mediator:
    """Runs one optimization.

    Plantenga, "HOPSPACK 2.0 user manual", Sandia report SAND2009-6265, section 3.
    """

    def __init__(
        self,
        problem: Problem,
        rules: Rules,
        executor: Executor,
        listeners: Sequence[Listener] = (),
        known: Iterable[Known] = (),
    ) -> None:
        self._problem = problem
        self._rules = rules
        self._executor = executor
        self._events = Broadcast(listeners, self._fail)
        self._supply: Conveyor | CaseConveyor  # what takes the citizens' points
        if rules.cases is None:
            self._supply = self._conveyor = Conveyor(problem, rules, executor, self._events, known)
            self._ranking = ranking_for(problem, self._first_citizens_best)
            self._analyses = analyses_for(problem, self._conveyor.history)
        else:
            self._run_on_cases(rules.cases, known)
        self._analyses *= rules.follows_up
        self._archive = Archive(problem.space, self._ranking)
        self._stop_tests = StopTests(problem, rules, self._archive)
        self._scheduler = Scheduler(self._supply, self._events, rules)
        self._requested: Stop | None = None
        self.errors: list[RunError] = []

    def _first_citizens_best(self) -> Point | None:
        return next((citizen.best for citizen in self._scheduler.roots), None)

    def _run_on_cases(self, policy: "CasePolicy", known: Iterable[Known]) -> None:
        """Put a conveyor of cases between the citizens and the conveyor of single runs."""
        from hopspy.mediator.cases import CaseConveyor

        def hear_runs(runs: list[Point]) -> None:
            self._stop_tests.review(runs, has_new_best=False)

        self._conveyor = Conveyor(policy.of_runs, self._rules, self._executor, self._events, known)
        self._supply = CaseConveyor(self._problem, policy, self._conveyor, self._events, hear_runs)
        self._ranking, self._analyses = policy.ranking(self._first_citizens_best), policy.analyses()

    @property
    def workers(self) -> int:
        """How many evaluations can run at once, just now."""
        return self._executor.workers

    def request_stop(self, stop: Stop) -> None:
        """Stop in good order, soon. Safe in any thread or signal handler."""
        self._requested = self._requested or stop
        self._conveyor.stopping = True
        self._conveyor.is_signalled |= stop.cause is Cause.SIGNAL
        self._executor.interrupt()

    def _fail(self, error: Exception) -> None:
        if isinstance(error, RunError):
            self.errors.append(error)
            self.request_stop(Stop(Cause.ERROR, text=str(error)))
        else:
            self.request_stop(Stop(Cause.CALLBACK))

    def run(self, specs: Sequence[CitizenSpec]) -> Report:
        """Search until a stop test holds. However that ends, no evaluation is left running."""
        steps = self.steps(specs)
        try:
            while True:
                next(steps)
        except StopIteration as end:
            report: Report = end.value
            return report
        finally:
            steps.close()

    def steps(self, specs: Sequence[CitizenSpec]) -> Waits[Report]:
        """The run as a generator, which yields each time before it waits for a result."""
        began = self._executor.now()
        alarm = self._set_alarm()
        try:
            self._events.started()
            stop = yield from self._search(self._scheduler, self._begin(specs))
            if stop.cause is Cause.FINISHED:
                yield from self._conveyor.test_evaluator()
                stop = (yield from self._follow_up()) or stop
        except (RunError, MemoryError) as raised:
            error = raised if isinstance(raised, RunError) else RunError("there is no memory left")
            self._fail(error)
            stop = Stop(Cause.ERROR, text=str(error))
        finally:
            if alarm is not None:
                alarm.cancel()
            self._scheduler.close()
            self._review(self._supply.close())
        report = self._report(self._with_outage(stop), self._executor.now() - began)
        self._events.stopped(report)
        return report

    def report_so_far(self) -> Report:
        """The report if the run were stopped now. The run goes on."""
        return self._report(Stop(Cause.PAUSE), 0.0)

    def _follow_up(self) -> Waits[Stop | None]:
        """Make the few more evaluations that the analyses need. Returns any request to stop."""
        for analysis in self._analyses:
            while citizen := self._citizen_of(analysis):
                scheduler = Scheduler(self._supply, self._events, self._rules)
                scheduler.seat(citizen)
                yield from self._search(scheduler, [])
        return self._requested

    def _citizen_of(self, analysis: Analysis) -> Citizen | None:
        best = self._ranking.leader
        return analysis.citizen(self._scheduler, best) if best else None

    def _with_outage(self, stop: Stop) -> Stop:
        """The stop, unless the evaluator has ceased to work, or that could not be ruled out."""
        outages = self._conveyor.outages
        if outages.is_outage and stop.cause not in (Cause.SIGNAL, Cause.ERROR):
            return Stop(Cause.OUTAGE, len(outages.crashes))
        if outages.is_pending and stop.cause is Cause.FINISHED:  # no budget was left for the test
            return Stop(Cause.BUDGET, self._conveyor.ledger.evaluations)
        return stop

    def _report(self, stop: Stop, seconds: float) -> Report:
        best = self._solution(stop)
        findings: dict[str, Any] = {}
        for analysis in self._analyses:
            findings |= analysis.findings(best) if best else {}
        return Report(
            self._problem,
            stop,
            best,
            self._conveyor.ledger,
            self._scheduler.roots,
            seconds,
            self._executor.workers,
            self._archive.is_level,
            self._conveyor.outages.victims,
            self._archive.start,
            self._ranking.front,
            self._ranking.objection,
            **findings,
        )

    def _set_alarm(self) -> threading.Timer | None:
        if (seconds := self._rules.seconds) is None:
            return None
        stop = Stop(Cause.TIME, seconds)
        alarm = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self.request_stop, [stop])
        alarm.start()
        return alarm

    def _begin(self, specs: Sequence[CitizenSpec]) -> list[Point]:
        """Seat the citizens, and return their first batch."""
        problem, conveyor, given = self._problem, self._conveyor, self._problem.start_outcome
        recalled = self._supply.recall(self._rules.recalled) if self._rules.recalled else []
        if request := problem.start_request:
            if given is not None:
                conveyor.remember(Entry(request, given, problem.goal.score(request, given)))
            if self._rules.evaluate_start:
                start = Point(conveyor.new_tag(), request.x)
                if given is None:
                    self._supply.send_first(start)
        valued = (each for each in recalled if each.f < math.inf and problem.space.allows(each.x))
        best = min(valued, key=problem.rank, default=None)
        self._scheduler.found(problem, specs, best.x if best else problem.space.start)
        if recalled:  # the best comes last, as the point at which the search has arrived
            self._review(recalled := sorted(recalled, key=lambda each: each is best))
        return (self._recall() if self._rules.begins_from_history else []) + recalled

    def _recall(self) -> list[Point]:
        """The best evaluations that were known before the run, once the archive has seen them."""
        problem, earlier = self._problem, self._conveyor.history.earlier_points()
        usable = (p for p in earlier if p.f < math.inf and problem.space.allows(p.x))
        best = set(heapq.nsmallest(_MOST_RECALLED, usable, key=problem.rank))
        self._review(batch := [point for point in earlier if point in best], are_new=False)
        return batch

    def _search(self, scheduler: Scheduler, batch: list[Point]) -> Waits[Stop]:
        conveyor = self._supply
        while self._requested is None and not self._conveyor.outages.is_outage:
            scheduler.take_turns(batch)
            has_work = (
                scheduler.waiting()
                or scheduler.newcomers
                or (conveyor.is_busy and not scheduler.finished)
            )
            if not has_work and (scheduler.finished or not batch):
                return Stop(Cause.FINISHED)
            batch = yield from conveyor.exchange(scheduler, patient=not scheduler.newcomers)
            self._review(batch)
            stop = self._stop_tests.verdict(conveyor.delivered) or self._requested
            if stop and self._rules.citizen_decides:
                scheduler.take_turns(batch)
                return Stop(Cause.FINISHED) if scheduler.finished else stop
            if stop and stop.cause in (Cause.BUDGET, Cause.TARGET, Cause.NEAR_TARGET):
                scheduler.tell(batch)  # so that each citizen's own best point and count are current
            if stop or scheduler.finished:
                return stop or Stop(Cause.FINISHED)
        return self._requested or Stop(Cause.OUTAGE)

    def _review(self, batch: list[Point], are_new: bool = True) -> None:
        ranking = self._ranking
        front, has_new_best = ranking.front, self._archive.review(batch)
        if ranking.front is not front:
            self._events.front_changed(ranking.front)
        self._stop_tests.review(batch if are_new else [], has_new_best)
        if has_new_best and ranking.leader is not None:
            self._events.best_changed(ranking.leader)
        self._events.reviewed(batch, ranking.leader)

    def _solution(self, stop: Stop) -> Point | None:
        """The best point. A citizen that decides does so only for a search that ran its course."""
        if self._rules.citizen_decides and stop.cause in (Cause.FINISHED, Cause.BUDGET):
            chosen = self._scheduler.roots[0].best
            if chosen is not None and chosen.f < math.inf:
                return chosen
        return self._ranking.answer
