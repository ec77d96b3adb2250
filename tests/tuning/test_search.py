"""Tuning a Python function: what is run, in which order, and what comes of it."""

import json
import math
from collections import Counter
from pathlib import Path

import pytest

from hopspy import InputError
from hopspy.tuning import Measure, binary, categorical, integer, real, tune

pytestmark = pytest.mark.rounding

VARIABLES = [
    real("step", 1.0, 1e-4, 10, log=True),
    integer("depth", 2, 0, 12),
    categorical("kind", "a", "abc"),
    binary("cache", False),
]
DEFAULTS = {"step": 1.0, "depth": 2, "kind": "a", "cache": False}
WORK = Measure("WORK", lower=0)
NO_SURROGATE = {"Surrogate Size": 0}


def work(parameters, problem):
    """Least, at the problem's own number, for step 0.01, depth 7, kind c and the cache on."""
    excess = math.log10(parameters["step"] / 0.01) ** 2 + (parameters["depth"] - 7) ** 2 / 10
    excess += {"a": 0.5, "b": 1, "c": 0}[parameters["kind"]] + 0.3 * (not parameters["cache"])
    return {"WORK": problem * (1 + excess)}


def tuned(algorithm=work, variables=VARIABLES, **more):
    """The result, and each run as (parameters, problem)."""
    runs = []

    def logged(parameters, problem):
        runs.append((parameters, problem))
        return algorithm(parameters, problem)

    more = {"objective": "sum(WORK)", "measures": [WORK], "problems": [1, 2, 3], **more}
    result = tune(logged, variables, **more)
    counts = Counter(map(repr, runs))  # only the defaults run twice, to show that they repeat
    assert all(counts[repr(run)] <= 1 + (run[0] == result.defaults) for run in runs)
    return result, runs


def runs_by_setting(runs):
    """The problems of each setting, without the defaults' second runs."""
    settings = {}
    for setting, problem in dict.fromkeys((tuple(p.values()), problem) for p, problem in runs):
        settings.setdefault(setting, []).append(problem)
    return settings


@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.usefixtures("virtual_workers")
def test_every_kind_of_parameter_is_tuned_after_the_defaults(workers):
    result, runs = tuned(workers=workers, validation=[10, 20])
    assert [parameters for parameters, _ in runs[:3]] == [DEFAULTS] * 3 and result.nfev == len(runs)
    best = {"step": pytest.approx(0.01, rel=0.1), "depth": 7, "kind": "c", "cache": True}
    assert (result.parameters, result.status) == (best, "converged")
    assert list(map(type, result.parameters.values())) == [float, int, str, bool]
    assert all(1e-4 <= each["step"] <= 10 and 0 <= each["depth"] <= 12 for each, _ in runs)
    assert (result.tuning.default, result.tuning.tuned) == (pytest.approx(6 * 8.3), result.fun)
    assert result.validation.gain == pytest.approx(1 - 1 / 8.3, abs=1e-3)
    assert result.validation.by_problem["20"] == pytest.approx((166, 20), abs=0.1)
    assert sorted(problem for _, problem in runs if problem > 3) == [10, 10, 20, 20]


def test_defaults_that_nothing_beats_are_the_answer_to_the_digit():
    variables = [real("a", 0.1 + 0.2, 0, 1), real("b", 1 / 3, log=True)]
    result, _ = tuned(lambda parameters, problem: {"WORK": 1}, variables)
    assert (result.parameters, result.tuning.gain) == ({"a": 0.1 + 0.2, "b": 1 / 3}, 0)


def test_a_parameter_needs_no_bounds_and_the_objective_may_be_maximized():
    variables = [real("x", 0), integer("n", 1)]

    def quality(parameters, problem):
        return {"Q": -((parameters["x"] - 3) ** 2) - abs(parameters["n"] + 20) - problem}

    result, _ = tuned(quality, variables, objective="mean(Q)", measures=["Q"], maximize=True)
    assert result.parameters == {"x": pytest.approx(3, abs=0.02), "n": -20}
    assert result.fun == pytest.approx(-2, abs=1e-3) and result.tuning.gain > 0.9


@pytest.mark.parametrize("variable", [real("x", 1, 0, 1e6), integer("x", 1, 0, 10**6)])
def test_a_wide_range_hides_no_optimum_near_the_default(variable):
    result, _ = tuned(lambda p, _: {"WORK": abs(p["x"] - 3)}, [variable], problems=[1])
    assert result.parameters["x"] == pytest.approx(3, abs=0.05)


def test_a_category_is_found_behind_a_neighbour_that_is_no_better():
    variables = [categorical("k", 0, range(3), {0: [1], 1: [2]}), VARIABLES[1]]
    result, _ = tuned(
        lambda p, _: {"WORK": [5, 6, 1][p["k"]] + p["depth"]}, variables, problems=[1]
    )
    assert result.parameters == {"k": 2, "depth": 0}


def test_categories_may_be_any_objects():
    values = [[64], 0, False, [32, 32]]
    _, runs = tuned(lambda p, _: {"WORK": 1}, [categorical("k", [64], values)], problems=[1])
    assert sorted(repr(each["k"]) for each, _ in runs) == sorted(map(repr, values))


@pytest.mark.usefixtures("folder")
def test_a_validation_file_is_set_aside_however_it_is_spelt():
    for name in "ab":
        Path(name).touch()
    sets = {"problems": "*", "validation": [Path("b").resolve()], "max_evaluations": 4}
    result, _ = tuned(lambda *_: {"WORK": 1}, **sets)
    assert [*result.tuning.by_problem, *result.validation.by_problem] == ["a", "b"]


def test_categories_are_reached_through_their_neighbours():
    chain = {0: [1], 1: [0, 2], 2: [1, 3], 3: [2]}
    variables = [categorical("k", 0, range(5), chain)]
    result, runs = tuned(lambda p, _: {"WORK": 9 - p["k"]}, variables, problems=[1])
    assert [each["k"] for each, _ in runs] == [0, 1, 2, 3] and result.parameters == {"k": 3}


@pytest.mark.parametrize(
    "rule",
    [
        {"constraints": ["depth <= 4 and kind != 'b'"]},
        {"allowed": lambda p: p["depth"] <= 4 and p["kind"] != "b"},
    ],
)
def test_a_setting_that_a_condition_rules_out_never_runs(rule):
    result, runs = tuned(max_evaluations=250, **rule)
    assert all(each["depth"] <= 4 and each["kind"] != "b" for each, _ in runs)
    assert result.parameters["depth"] == 4
    # The search keeps to an expression by itself; a function can only turn settings down.
    assert ("excluded" in result.settings) == ("allowed" in rule)


def accuracy(parameters, problem):
    return {"WORK": problem / parameters["step"], "ERROR": problem * parameters["step"]}


@pytest.mark.parametrize(
    "constraint", ["max(ERROR) <= 0.3", (None, lambda parameters, m: m["ERROR"].max(), 0.3)]
)
def test_the_barrier_leads_from_infeasible_defaults_to_the_constraint(constraint):
    result, _ = tuned(accuracy, VARIABLES[:1], measures=[WORK, "ERROR"], constraints=[constraint])
    assert result.feasible and 0.095 < result.parameters["step"] <= 0.1


def test_a_python_objective_gets_the_parameters_and_an_array_for_each_measure():
    def weighted(parameters, measures):
        assert (measures["WALL_TIME"] >= 0).all() and not measures["EXIT_STATUS"].any()
        return measures["WORK"] @ [1, 0, 0] + parameters["depth"]

    result, _ = tuned(objective=weighted, max_evaluations=400)
    assert result.parameters["depth"] == 2 and result.fun < 5.6


def crash(parameters, problem):
    raise RuntimeError("my own fault")


@pytest.mark.parametrize(
    "failing", [crash, lambda *_: {}, lambda *_: {"WORK": math.nan}, lambda *_: {"WORK": -1}]
)
@pytest.mark.parametrize("interruption", [True, False])
def test_a_failure_never_looks_fast(failing, interruption):
    def brittle(parameters, problem):
        return (failing if parameters["kind"] == "c" and problem == 3 else work)(
            parameters, problem
        )

    result, runs = tuned(brittle, options={"Interruption": interruption}, max_evaluations=200)
    assert result.parameters["kind"] == "a" and result.tuning.tuned_failures == []
    doomed = [problems for setting, problems in runs_by_setting(runs).items() if "c" in setting]
    assert len(doomed) > 2 and [len(each) for each in doomed[1:]] == [
        1 if interruption else 3
    ] * len(doomed[1:])


def test_problems_that_the_defaults_fail_are_left_out_until_a_setting_solves_them():
    def partial(parameters, problem):
        fails = problem == 2 or (problem == 1000 and parameters["kind"] != "b")
        return {"WORK": math.nan} if fails else work(parameters, problem)

    result, _ = tuned(partial, problems=[1, 2, 1000], max_evaluations=400)
    assert result.parameters["kind"] == "b" and result.fun == pytest.approx(2002, rel=0.05)
    assert (result.tuning.default_failures, result.tuning.tuned_failures) == (["2", "1000"], ["2"])
    assert result.tuning.default == pytest.approx(8.3)


def test_a_wrong_answer_does_not_count_as_solving_a_problem():
    def reckless(parameters, problem):
        if parameters["kind"] == "a":
            return {} if problem == 3 else {"WORK": 1, "ERROR": 0}
        return {"WORK": 1000, "ERROR": 99 * (problem == 3)}

    rule = {"measures": ["WORK", "ERROR"], "constraints": ["max(ERROR) <= 1"]}
    result, _ = tuned(reckless, VARIABLES[2:3], **rule)
    assert (result.parameters, result.feasible) == ({"kind": "a"}, True)


def test_a_failure_on_validation_voids_the_gain():
    def narrow(parameters, problem):
        return {} if problem == 20 and parameters != DEFAULTS else work(parameters, problem)

    result, _ = tuned(narrow, validation=[10, 20], max_evaluations=60)
    assert result.validation.tuned_failures == ["20"] and math.isnan(result.validation.gain)


def test_if_no_run_succeeds_the_first_exception_is_raised():
    with pytest.raises(RuntimeError, match="my own fault"):
        tuned(crash)


@pytest.mark.parametrize(("measure", "drops"), [(WORK, True), ("WORK", False)])
def test_a_sum_is_interrupted_only_if_its_terms_have_a_lower_bound(measure, drops):
    problems = list(range(1, 7))
    result, runs = tuned(
        measures=[measure], problems=problems, options=NO_SURROGATE, max_evaluations=300
    )
    assert ("dropped" in result.settings) == drops
    best = math.inf
    for setting, done in list(runs_by_setting(runs).items())[: -len(result.changes)]:
        spent = sum(work(dict(zip(DEFAULTS, setting)), problem)["WORK"] for problem in done)
        assert len(done) == 6 or (drops and spent >= best)
        best = min(best, spent) if len(done) == 6 else best
    assert best == pytest.approx(result.fun)


def test_a_problem_that_breaks_a_constraint_runs_first_from_then_on():
    def flagged(parameters, problem):
        return work(parameters, problem) | {"ECODE": problem == 2 and parameters["depth"] > 5}

    rule = {"constraints": ["count(ECODE != 0) <= 0"], "measures": ["WORK", "ECODE"]}
    result, runs = tuned(flagged, max_evaluations=200, **rule)
    deep = [problems for setting, problems in runs_by_setting(runs).items() if setting[1] > 5]
    assert result.parameters["depth"] == 5 and len(deep) > 2 and deep[1:] == [[2]] * len(deep[1:])


def test_clustering_picks_a_problem_of_each_kind_and_saves_runs():
    problems = [1, 1.1, 1.2, 100, 110, 120, 1e4, 1.1e4, 1.2e4]
    three = {"Surrogate Size": 3}
    result, runs = tuned(problems=problems, measures=["WORK"], max_evaluations=300, options=three)
    searched = list(runs_by_setting(runs).values())[: -len(result.changes)]
    assert {frozenset(done) for done in searched if len(done) < 9} == {frozenset([1.1, 110, 1.1e4])}
    assert len(searched) > 1.3 * 300 / 9 and result.tuning.gain > 0.8


@pytest.mark.parametrize("use", ["Order", "Start"])
def test_the_users_surrogate_problems_come_first(use):
    result, runs = tuned(surrogate=[0.1], options={"Surrogate Use": use}, max_evaluations=240)
    count = Counter(problem for _, problem in runs)
    assert count[0.1] > 40 and result.fun < 6.1
    assert ({problem for _, problem in runs[4:40]} == {0.1}) == (use == "Start")


def test_a_misleading_surrogate_is_given_up():
    def contrary(parameters, problem):
        cost = work(parameters, 1)["WORK"]
        return {"WORK": cost if problem else 1 / cost}

    result, _ = tuned(contrary, surrogate=[0], max_evaluations=250)
    assert result.fun == pytest.approx(3 * work(result.parameters, 1)["WORK"]) and result.fun < 12


@pytest.mark.parametrize("budget", [7, 8, 20, 41])
@pytest.mark.parametrize("workers", [1, 5])
@pytest.mark.usefixtures("virtual_workers")
def test_the_budget_counts_runs_and_leaves_room_for_validation(budget, workers):
    result, runs = tuned(validation=[10, 20], max_evaluations=budget, workers=workers)
    assert len(runs) <= budget and result.validation and result.status == "max_evaluations"


def test_a_seed_gives_the_same_runs():
    first, again, other = (tuned(seed=seed, max_evaluations=90)[1] for seed in (1, 1, 2))
    assert first == again != other


RESUMED = {"problems": range(1, 7), "validation": [10], "journal": "runs.jsonl"}


def cut_journal(lines, runs):
    """Leave the journal as a kill after this many runs would."""
    ends = [number for number, line in enumerate(lines) if "x" in json.loads(line)]
    Path("runs.jsonl").write_text("".join(lines[: ends[runs - 1] + 1]))


@pytest.mark.usefixtures("folder")
def test_a_resumed_run_makes_just_the_runs_that_were_left():
    whole, runs = tuned(max_evaluations=100, **RESUMED)
    lines = Path("runs.jsonl").read_text().splitlines(keepends=True)
    for done in (2, 6, 50, len(runs) - 1, len(runs)):
        cut_journal(lines, done)
        result, more = tuned(max_evaluations=100, **RESUMED)
        assert (more, result.parameters, result.nfev) == (runs[done:], whole.parameters, len(runs))


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(
    "change",
    [{"seed": 5}, {"workers": 3}, {"options": NO_SURROGATE}, {"objective": "max(WORK)"}, {}],
)
@pytest.mark.usefixtures("virtual_workers")
def test_a_resume_with_other_options_repeats_no_run_and_keeps_the_best(change):
    first, runs = tuned(max_evaluations=100, **RESUMED)
    result, more = tuned(max_evaluations=160, **RESUMED, **change)
    assert more and not [run for run in more if run in runs]
    assert result.nfev == len(runs) + len(more) <= 160 and result.validation
    assert work(result.parameters, 1)["WORK"] <= work(first.parameters, 1)["WORK"]


@pytest.mark.usefixtures("folder")
def test_a_resume_with_a_spent_budget_runs_nothing_and_keeps_the_best():
    first, _ = tuned(max_evaluations=100, **RESUMED)
    result, more = tuned(max_evaluations=30, **RESUMED)
    assert (more, result.parameters) == ([], first.parameters)


@pytest.mark.usefixtures("folder")
def test_a_resume_keeps_to_narrower_bounds():
    assert tuned(max_evaluations=150, journal="runs.jsonl")[0].parameters["depth"] > 4
    narrower = [VARIABLES[0], integer("depth", 2, 0, 4), *VARIABLES[2:]]
    result, _ = tuned(variables=narrower, max_evaluations=250, journal="runs.jsonl")
    assert result.parameters["depth"] == 4


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"problems": [1, 2, 4]}, 'list of problems changed from "3" to "4"'),
        ({"measures": [Measure("WORK", lower=2)]}, "list of measures changed"),
        ({"options": {"Success Statuses": [0, 1]}}, "list of success statuses changed"),
    ],
)
def test_a_resume_is_refused_if_the_old_runs_would_mean_something_else(change, says):
    tuned(max_evaluations=10, journal="runs.jsonl")
    with pytest.raises(InputError, match=says):
        tuned(journal="runs.jsonl", **change)


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda: real("h", 2, 0, 1), 'parameter "h": default is 2, outside its bounds'),
        (lambda: real("h", 0, log=True), "must be above 0 on a log scale"),
        (lambda: integer("n", 1.5), "must be a whole number"),
        (lambda: categorical("k", "a", "ab", {"a": "c"}), 'has "c", which is none of the values'),
        (lambda: tuned(variables=[real("WORK", 1)]), '"WORK" is used twice'),
        (lambda: tuned(variables=[]), "parameters must be a list"),
        (lambda: tuned(objective="sum(WROK)"), 'objective has "WROK"'),
        (lambda: tuned(constraints=["depth > 2"]), "does not hold for the defaults"),
        (lambda: tuned(constraints=[work]), "constraint 1 must be an expression or"),
        (lambda: tuned(validation=[1, 2, 3]), "not set aside for validation"),
        (lambda: tuned(problems=iter([])), "problems must hold one"),
        (lambda: tuned(problems=[[1], [1]]), "two problems have the text"),
        (lambda: tuned(problems="/no/such/*.mtx"), "matches nothing"),
        (lambda: tuned(max_evaluations=2), "the defaults need 3 runs"),
        (lambda: tuned(options={"Interuption": False}), 'did you mean "Interruption"'),
        (lambda: tuned(timeout=1), "timeout needs a command"),
    ],
)
def test_a_wrong_argument_is_explained(call, says):
    with pytest.raises(InputError) as refusal:
        call()
    assert says in str(refusal.value)
