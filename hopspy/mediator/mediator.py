"""The main loop: turns, an exchange, the stop tests."""

import math
import threading
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from hopspy.citizens.base import CitizenSpec
from hopspy.errors import RunError
from hopspy.executors.base import Executor
from hopspy.mediator.archive import Archive, EstimateArchive, FrontArchive
from hopspy.mediator.conveyor import Conveyor
from hopspy.mediator.events import Broadcast, Listener
from hopspy.mediator.ledger import Report
from hopspy.mediator.rules import Rules
from hopspy.mediator.scheduler import Scheduler
from hopspy.mediator.stopping import Cause, Stop, StopTests
from hopspy.problem.noise import looks_noisy
from hopspy.problem.points import Known, Point
from hopspy.problem.problem import Problem

if TYPE_CHECKING:
    from hopspy.mediator.cases import CaseConveyor
    from hopspy.mediator.error_bars import ErrorBars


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
        loaded: Iterable[Known] = (),
    ) -> None:
        self._problem = problem
        self._rules = rules
        self._executor = executor
        self._events = Broadcast(listeners, self._fail)
        self._archive = self._new_archive()
        self._stop_tests = StopTests(problem, rules, self._archive)
        self._conveyor = Conveyor(problem.of_runs, rules, executor, self._events, loaded)
        self._supply = self._with_cases()
        self._scheduler = Scheduler(self._supply, self._events, rules)
        self._requested: Stop | None = None
        self._error_bars = self._for_a_fit()
        self.errors: list[RunError] = []

    def _new_archive(self) -> Archive:
        problem = self._problem
        if problem.is_noisy and not problem.cases:
            return EstimateArchive(problem, self._first_citizens_best)
        return FrontArchive(problem) if problem.aims else Archive(problem)

    def _first_citizens_best(self) -> Point | None:
        return next((citizen.best for citizen in self._scheduler.roots), None)

    def _with_cases(self) -> "Conveyor | CaseConveyor":
        """What takes the citizens' points: the conveyor, or what runs each on its cases first."""
        if (policy := self._problem.cases) is None:
            return self._conveyor
        from hopspy.mediator.cases import CaseConveyor

        hear_runs = partial(self._stop_tests.review, has_new_best=False)
        return CaseConveyor(self._problem, policy, self._conveyor, self._events, hear_runs)

    def _for_a_fit(self) -> "ErrorBars | None":
        if self._problem.fit is None or self._problem.is_noisy:
            return None
        from hopspy.mediator.error_bars import ErrorBars

        return ErrorBars(self._problem, self._conveyor)

    def _take_differences(self) -> Stop | None:
        """After a fit, one more citizen may need a few evaluations. Returns any request to stop."""
        best = self._archive.best
        if (
            self._error_bars
            and best
            and (citizen := self._error_bars.citizen(self._scheduler, best))
        ):
            scheduler = Scheduler(self._supply, self._events, self._rules)
            scheduler.seat(citizen)
            self._search(scheduler)
        return self._requested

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
        began = self._executor.now()
        alarm = self._set_alarm()
        try:
            self._events.started()
            self._begin(specs)
            stop = self._search(self._scheduler)
            if stop.cause is Cause.FINISHED:
                self._conveyor.test_evaluator()
                stop = self._take_differences() or stop
        except (RunError, MemoryError) as raised:
            error = raised if isinstance(raised, RunError) else RunError("there is no memory left")
            self._fail(error)
            stop = Stop(Cause.ERROR, text=str(error))
        finally:
            if alarm is not None:
                alarm.cancel()
            self._scheduler.close()
            self._review(self._supply.close())
        outages = self._conveyor.outages
        if outages.is_outage and stop.cause not in (Cause.SIGNAL, Cause.ERROR):
            stop = Stop(Cause.OUTAGE, len(outages.crashes))
        elif outages.is_pending and stop.cause is Cause.FINISHED:  # no budget was left for the test
            stop = Stop(Cause.BUDGET, self._conveyor.ledger.evaluations)
        report = Report(
            self._problem,
            stop,
            self._solution(stop),
            self._conveyor.ledger,
            self._scheduler.roots,
            self._executor.now() - began,
            self._executor.workers,
            self._archive.is_level,
            outages.crashes if outages.is_outage else (),
            self._archive.start,
            self._error_bars.uncertainty(self._solution(stop)) if self._error_bars else None,
            self._archive.front,
            stop.cause is not Cause.ERROR and self._has_undeclared_noise(),
        )
        self._events.stopped(report)
        return report

    def _has_undeclared_noise(self) -> bool:
        problem, best = self._problem, self._archive.best
        if best is None or problem.is_noisy or problem.cases or problem.aims:
            return False
        return looks_noisy(problem, self._conveyor.latest_points(), best)

    def _set_alarm(self) -> threading.Timer | None:
        if (seconds := self._rules.seconds) is None:
            return None
        stop = Stop(Cause.TIME, seconds)
        alarm = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self.request_stop, [stop])
        alarm.start()
        return alarm

    def _begin(self, specs: Sequence[CitizenSpec]) -> None:
        problem, conveyor = self._problem, self._conveyor
        if problem.start is not None and not problem.is_noisy:  # or else it needs a seed
            x = problem.as_simulated(problem.start)
            if problem.start_outcome is not None:
                conveyor.remember(x, problem.start_outcome)
            if self._rules.evaluate_start:
                start = Point(conveyor.new_tag(), x)
                if problem.start_outcome is None:
                    conveyor.send_first(start)
        self._scheduler.found(problem, specs)

    def _search(self, scheduler: Scheduler) -> Stop:
        conveyor = self._supply
        batch: list[Point] = []
        while self._requested is None and not self._conveyor.outages.is_outage:
            scheduler.take_turns(batch)
            has_work = (
                scheduler.waiting()
                or scheduler.newcomers
                or (conveyor.is_busy and not scheduler.finished)
            )
            if not has_work and (scheduler.finished or not batch):
                return Stop(Cause.FINISHED)
            batch = conveyor.exchange(scheduler, patient=not scheduler.newcomers)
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

    def _review(self, batch: list[Point]) -> None:
        front, has_new_best = self._archive.front, self._archive.review(batch)
        if self._archive.front is not front:
            self._events.front_changed(self._archive.front)
        self._stop_tests.review(batch, has_new_best)
        if has_new_best and self._archive.best is not None:
            self._events.best_changed(self._archive.best)
        self._events.reviewed(batch, self._archive.best)

    def _solution(self, stop: Stop) -> Point | None:
        """The best point. A citizen that decides does so only for a search that ran its course."""
        if self._rules.citizen_decides and stop.cause in (Cause.FINISHED, Cause.BUDGET):
            chosen = self._scheduler.roots[0].best
            if chosen is not None and chosen.f < math.inf:
                return chosen
        return self._problem.cases.answer if self._problem.cases else self._archive.best
