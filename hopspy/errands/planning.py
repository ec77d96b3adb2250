"""Turns a deck's plan into that of an errand."""

import time
from dataclasses import replace

from hopspy.errands.errand import Errand, listing
from hopspy.errands.findings import DesignsCsv, DesignsJson, Findings
from hopspy.executors.base import TOLD, Evaluation
from hopspy.history.history import Known
from hopspy.journal.designs import anywhere_in
from hopspy.journal.writer import Journal
from hopspy.mediator.events import Listener
from hopspy.mediator.rules import Rules, failures_to_search_out
from hopspy.output.classic_files import CacheWriter
from hopspy.plan import Plan
from hopspy.problem.point import Origin, Point
from hopspy.problem.request import Request


class _Borrowed(Listener):
    """Journals each result that comes from a cache file, so that all of an errand's are there."""

    def __init__(self, journal: Journal, known: set[Request]) -> None:
        self._journal, self._known = journal, known

    def arrived(self, point: Point) -> None:
        if point.origin is Origin.CACHE and point.request not in self._known:
            recording, now = self._journal.recording, time.time()
            tag = point.tag + (recording.first_free_tag if recording else 0)
            told = Evaluation(tag, point.request, point.outcome._replace(folder=""), 1, now, now)
            self._known.add(point.request)
            self._journal.evaluated(replace(told, errand=TOLD, score=point.score))

    def evaluated(self, evaluation: Evaluation) -> None:
        self._known.add(evaluation.request)


def errand_plan(
    plan: Plan, errand: Errand, budget: int | None, json: str | None, output: str | None
) -> Plan:
    """The plan that runs an errand's designs. Of the deck's own files it writes only the cache."""
    assert plan.journal is not None
    requests, stated, problem = errand.requests(plan), plan.rules, plan.problem
    plan.journal.errand = errand.facts()
    # Those with values come first, as a failure may since have been made again.
    earlier = sorted(errand.reusable(plan, _earlier(plan)), key=_has_failed)
    exact = (0.0,) * problem.size
    known = [Known(e.request, e.outcome, exact) for e in earlier if e.outcome is not None]
    rules = Rules(
        seed=stated.seed,
        sweep_queues=False,
        evaluate_start=False,
        budget=budget,
        strict_budget=True,
        initial_failures=max(stated.initial_failures, failures_to_search_out(problem.size)),
        follows_up=False,
        searches=False,
        retries=stated.retries,
        seconds=stated.seconds,
    )
    writers = [
        _Borrowed(plan.journal, {each.request for each in known}),
        *errand.listeners(plan),
        *(each for each in plan.writers if isinstance(each, CacheWriter)),
        *([DesignsJson(json)] if json else []),
        *([DesignsCsv(output, plan.journal)] if output else []),
    ]
    return replace(
        plan,
        problem=replace(problem, start_outcome=None),
        specs=[listing(errand, requests)],
        rules=rules,
        known=[*known, *plan.known],
        writers=writers,
        text=[Findings()],
    )


def _has_failed(evaluation: Evaluation) -> bool:
    return evaluation.outcome is None or evaluation.outcome.failure is not None


def _earlier(plan: Plan) -> list[Evaluation]:
    """The journal's runs that this deck would make just so, wherever they lie."""
    recording = plan.journal.recording if plan.journal else None
    return [
        *(recording.to_replay if recording else ()),
        *anywhere_in(plan.problem, plan.rules.spent),
    ]
