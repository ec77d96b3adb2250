"""What runs side by side, and in which order, on a simulated clock."""

import itertools

import pytest

from hopspy.citizens.local.trust_region.model import Model
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.executors.simulated import SimulatedExecutor
from hopspy.mediator.events import Listener
from hopspy.parameters import Diagnostics, Settings, SourceLocation
from hopspy.problem.outcome import Outcome
from hopspy.problem.responses import BUILT_IN
from hopspy.run import assemble
from hopspy.tuning import real, schema, tune
from hopspy.tuning.planning import plan_of
from hopspy.tuning.statement import parameter_space, scorer_of
from hopspy.tuning.study import Study
from hopspy.tuning.study_cases import StudyCases

VARIABLES = [real("a", 0.5, 0, 1), real("b", 0.5, 0, 1)]
LENGTHS = [1, 8, 2, 4]


def seconds(x):
    return LENGTHS[int(x[-1])] * (1 + (x[0] - 0.7) ** 2 + (x[1] - 0.2) ** 2)


class Log(Listener):
    def __init__(self):
        self.runs, self.starts = [], 0

    def launching(self, tag):
        self.starts += 1

    def evaluated(self, evaluation):
        self.runs.append(evaluation)


def simulate(workers, duration=seconds, allowed=None, **options):
    scorer = scorer_of(VARIABLES, BUILT_IN, "sum(WALL_TIME)", {}, False, pytest.fail)
    space = parameter_space(scorer, pytest.fail)
    study = Study(space, scorer, LENGTHS, range(4), [], [], allowed=allowed)
    strategy = Settings(schema.STRATEGY, Diagnostics(), SourceLocation("test"))
    strategy.give_all(options, strategy.place)

    def seconds_of(request):
        return duration((*request.x, request.case.scenario))

    evaluator = FunctionEvaluator(lambda request: Outcome({"WALL_TIME": seconds_of(request)}))
    cases, log = StudyCases(study, strategy, 0), Log()
    plan = plan_of(cases, strategy, evaluator, budget=160, seed=0)
    report = assemble(plan, SimulatedExecutor(evaluator, workers, seconds_of), [log]).run(
        plan.specs
    )
    assert log.starts <= 160 and report.best.f < 0.95 * sum(
        duration((*study.defaults, p)) for p in range(4)
    )
    return report, log.runs


@pytest.mark.parametrize(
    ("parallelism", "same_setting"),
    [("Problems", {True}), ("Settings", {False}), ("Both", {True, False})],
)
def test_the_three_kinds_of_parallelism(parallelism, same_setting):
    _, runs = simulate(6, Parallelism=parallelism)
    pairs = [
        (a, b) for a, b in itertools.combinations(runs, 2) if a.start < b.end and b.start < a.end
    ]
    assert {a.request.x == b.request.x for a, b in pairs} == same_setting


def test_long_problems_start_first():
    _, runs = simulate(1, Interruption=False)
    assert [LENGTHS[run.request.case.scenario] for run in runs[4:16]] == [8, 4, 2, 1] * 3


def test_the_running_jobs_of_a_dropped_setting_are_ended():
    def steep(x):
        return LENGTHS[int(x[-1])] * (1 + 1000 * ((x[0] - 0.55) ** 2 + (x[1] - 0.4) ** 2))

    (with_it, runs), (without, _) = (simulate(4, steep, Interruption=on) for on in (True, False))
    busy = sum(account.busy_seconds for _, account in with_it.worker_accounts())
    assert busy > sum(run.end - run.start for run in runs) + 1
    assert with_it.seconds / len({run.request.x for run in runs}) < without.seconds / 40


def test_a_search_that_fills_idle_workers_with_excluded_settings_still_waits():
    asked = itertools.count()

    def allowed(parameters):
        assert next(asked) < 20_000, "it spins"
        return parameters["a"] == 0.5

    simulate(32, allowed=allowed)


def test_a_descent_that_gains_nothing_is_ended(monkeypatch):
    """Among many failures, spare workers' points can keep a model from ever shrinking."""

    class Endless(Model):
        def search(self, points):
            if not self.out:
                self.ask(self.start + 0.1 * self.random.random(2))

    monkeypatch.setattr("hopspy.citizens.mixed.neighbours.Model", Endless)
    study = {"objective": "sum(W)", "measures": ["W"], "max_evaluations": 1000}
    result = tune(lambda *_: {"W": 1}, VARIABLES, **study)
    assert result.nfev < 1000 and "No two points had different values" in result.message
