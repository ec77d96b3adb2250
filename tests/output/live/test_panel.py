"""What the panel says about a run, by a clock that the tests move."""

import io
import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from rich.cells import cell_len
from support import bowl_script, hopspack_deck

from hopspy.citizens.base import CitizenSpec
from hopspy.deck.reader import read_deck
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.executors.base import Evaluation
from hopspy.executors.simulated import SimulatedExecutor
from hopspy.mediator.events import Listener
from hopspy.output.live import phrases, progress
from hopspy.output.live.panel import Panel
from hopspy.problem.criteria import Criterion, Objective
from hopspy.problem.goal import Goal, Source
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Origin, Point
from hopspy.problem.request import Request
from hopspy.run import assemble

clock = SimpleNamespace(now=0.0)


class Run:
    """Plays the Mediator to a Progress."""

    def __init__(self, plan, workers=1, **rules):
        self.problem = plan.problem
        self.progress = progress.Progress(
            plan.problem, replace(plan.rules, **rules), plan.specs, lambda: workers
        )

    def evaluate(self, outcome=None, seconds=1.0, best=False, replayed=False):
        tag, outcome = self.progress.evaluations, outcome or Outcome.numbered((1.0,))
        self.progress.launching(tag)
        clock.now += 0.01 if replayed else seconds
        evaluation = Evaluation(
            tag, Request((0.0, 0.0)), outcome, 1, 0.0, seconds, replayed=replayed
        )
        point = Point(tag, evaluation.request.x)
        point.origin = Origin.EVALUATED
        self.problem.assign(point, outcome)
        evaluation.score = point.score
        self.progress.evaluated(evaluation)
        self.progress.arrived(point)
        if best:
            self.progress.best_changed(point)

    def text(self, width=100, height=12, encoding="utf-8"):
        return text_of(self.progress, width, height, encoding)


def text_of(progress, width=100, height=12, encoding="utf-8"):
    return "\n".join(Panel(progress, io.TextIOWrapper(io.BytesIO(), encoding)).lines(width, height))


@pytest.fixture
def plan(folder, monkeypatch):
    monkeypatch.setattr(progress, "monotonic", lambda: clock.now)
    monkeypatch.setenv("NO_COLOR", "1")
    bowl_script()
    return read_deck(hopspack_deck(mediator='"Journal" bool false'))


def test_the_time_left_follows_the_pace_of_new_evaluations_only(plan):
    run = Run(plan, budget=1000)
    for _ in range(900):
        run.evaluate(seconds=500.0, replayed=True)
    assert run.progress.seconds_left() is None
    for _ in range(10):
        run.evaluate(seconds=2.0)
    assert run.progress.seconds_left() == pytest.approx(180)
    assert run.progress.utilisation() == pytest.approx(1)
    assert "up to 3:00 left" in run.text() and "910 of 1000" in run.text()
    assert "900 resumed" in run.text()


def test_the_nearer_of_the_two_limits_decides(plan):
    run = Run(plan, budget=100, seconds=30.0)
    assert run.progress.seconds_left() == pytest.approx(30)
    run.evaluate(seconds=0.25)
    assert run.progress.seconds_left() == pytest.approx(24.75)
    assert Run(plan).progress.seconds_left() is None


def test_a_citizens_own_budget_counts(plan):
    name, kind, settings = plan.specs[0]
    limited = settings.derive(kind.all_parameters(), {"Maximum Evaluations": 40})
    plan.specs = [CitizenSpec(name, kind, limited)]
    assert [Run(plan, budget=n).progress.budget for n in (None, 30, 50)] == [40, 30, 40]


def test_the_best_is_what_the_mediator_says_with_the_users_sign(plan):
    plan.problem = replace(
        plan.problem, goal=Goal(Criterion([Objective(maximize=True)]), Source(inequality_count=1))
    )
    run = Run(plan)
    run.evaluate(Outcome.numbered((7.0,), (), (-0.5,)), best=True)
    assert "0.5, infeasible" in run.text()
    for value in (1.0, 2.0, 2.5):
        run.evaluate(Outcome.numbered((value,), (), (0.0,)), best=True)
    run.evaluate(Outcome.numbered((99.0,), (), (0.0,)))
    assert "best        2.5  ▁▅██  found 1 evaluation ago" in run.text()
    assert "0, feasible" in run.text()


def test_the_trend_spans_any_values_and_any_length(plan):
    run = Run(plan)
    for value in (1.7e308, *range(5000, 0, -1), 5e-324, -1.7e308):
        run.evaluate(Outcome.numbered((float(value),)), best=True)
    graph = run.text().splitlines()[1].split()[2]
    assert (len(graph), graph[0], graph[-1]) == (30, "█", "▁")


def test_failures_are_counted_by_message_and_stay_text(plan):
    run = Run(plan)
    for message in ["[red]x[/] :smile: \x1b[2J\n\u202e"] * 3 + ["no mesh"] * 2:
        run.evaluate(Outcome.failed(message))
    run.evaluate(Outcome.numbered((math.nan,)))
    assert "3 of 6: [red]x[/] :smile: ?[2J ?" in run.text() and "\x1b" not in run.text()
    assert "2: no mesh" in run.text() and "1: no value" in run.text()


@pytest.mark.parametrize("width, height", [(39, 9), (39, 3), (39, 1), (5, 4), (150, 30)])
def test_it_fits_and_keeps_what_matters_most(plan, width, height):
    run = Run(plan, workers=200, budget=500)
    run.evaluate(best=True)
    run.evaluate(Outcome.failed("漢字" * 100))
    for tag in range(200):
        run.progress.launching(tag)
    lines = run.text(width, height).splitlines()
    assert len(lines) <= height and max(map(cell_len, lines)) <= width
    assert width < 39 or all(word in "".join(lines) for word in ("best", "2 of 500"))


def test_a_terminal_without_unicode_gets_ascii(plan):
    run = Run(plan, budget=2)
    run.evaluate(best=True)
    assert run.text(20, encoding="ascii").isascii() and not run.text(20).isascii()


def test_workers_and_citizens_are_followed_through_a_search_that_breaks_evaluations(plan):
    class Watcher(Listener):
        def arrived(self, point):
            busy.append(len(watched.running()))
            texts.append(text_of(watched))

        def abandoned(self, evaluation):
            broken.append(evaluation)

    busy, texts, broken = [], [], []
    citizen = """"Type" string "GSS-MS"
    "Total Start Points" int 2
    "Concurrent Subproblems" int 2
    "Point Generator" string "TBD"
    "Step Tolerance" double 0.1
    "Break Obsolete Evaluations" bool true"""
    plan = read_deck(hopspack_deck(mediator='"Journal" bool false', citizen=citizen))
    bowl = FunctionEvaluator(lambda request: Outcome.numbered((math.hypot(*request.x) ** 2,)))
    watched = Run(plan, workers=3).progress
    executor = SimulatedExecutor(bowl, 3, lambda x: 1 + hash(x) % 7)
    report = assemble(plan, executor, [watched, Watcher()]).run(plan.specs)
    assert broken and max(busy) <= 3 and watched.running() == []
    assert watched.evaluations == report.ledger.evaluations
    assert watched.cached == report.ledger.cached + report.ledger.pending
    assert any("GSS-MS > 2 x GSS" in text for text in texts)
    assert "GSS-MS, finished" in text_of(watched)


def test_long_times_are_readable():
    assert [phrases.clock(s) for s in (59.9, 3725, 90000)] == ["0:59", "1:02:05", "1 day 1:00:00"]
