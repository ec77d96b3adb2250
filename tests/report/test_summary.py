"""The summary says what the run itself said, whatever kind of run it was."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from decks import answering, appspack_deck, command
from faults import journal, output, running
from reports import Page, as_if_killed, evaluation, fact, report, rows, table, write_journal
from scipy.optimize import NonlinearConstraint
from support import BIN, bowl_script, hopspack_deck, wait_for

import hopspy
from hopspy.deck.options import as_overrides
from hopspy.deck.reader import read_deck
from hopspy.executors.simulated import SimulatedExecutor
from hopspy.output.result import summarize
from hopspy.problem.outcome import Outcome
from hopspy.run import assemble

pytestmark = pytest.mark.usefixtures("folder")


def bowl(x, y):
    return ((x - 0.3) ** 2 + 2 * (y + 0.2) ** 2,)


def plain(x, y):
    return Outcome.numbered(bowl(x, y))


def simulated(deck, outcome, budget=60, **options):
    """Run a deck on a virtual clock, with a function of x and y for its evaluator."""
    bowl_script()
    plan = read_deck(deck, as_overrides(max_evaluations=budget, **options))
    evaluator = SimpleNamespace(evaluate=lambda tag, request: outcome(*request.x))
    executor = SimulatedExecutor(evaluator, 3, lambda request: (1 + hash(request.x) % 7) / 100)
    return summarize(assemble(plan, executor).run(plan.specs))


def best_point(summary):
    return [float(row["Value"]) for row in table(summary, "Best point").values()]


def assert_agrees(summary, result, label="Lowest objective"):
    assert best_point(summary) == pytest.approx(result.x, rel=1e-9)
    assert float(fact(summary, label)) == pytest.approx(result.fun, rel=1e-9)
    assert int(fact(summary, "Evaluations")) == result.nfev == len(rows())
    assert sum(row["f"] == "" for row in rows()) == result.failed


ONE_INEQUALITY = '"Number Nonlinear Ineqs" int 1\n'
NLC = '"Type" string "GSS-NLC"'
KINDS = {
    "plain": ({}, plain),
    "maximum": (
        {"problem": '"Objective Type" string "Maximize"'},
        lambda x, y: Outcome.numbered((5 - bowl(x, y)[0],)),
    ),
    "failures": ({}, lambda x, y: plain(x, y) if x < 0.26 else Outcome.failed("No")),
    "tolerance": (
        {"problem": ONE_INEQUALITY + '"Nonlinear Active Tolerance" double 0.1', "citizen": NLC},
        lambda x, y: Outcome.numbered(bowl(x, y), (), (-x,)),
    ),
    "infeasible": (
        {"problem": ONE_INEQUALITY, "citizen": NLC},
        lambda x, y: Outcome.numbered(bowl(x, y), (), (-2 - x,)),
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_best_point_is_the_runs_own_even_if_it_was_killed(kind):
    lines, outcome = KINDS[kind]
    result = simulated(hopspack_deck(**lines), outcome)
    label = "Highest objective" if kind == "maximum" else "Lowest objective"
    summary = report()
    assert_agrees(summary, result, label)
    assert result.message in summary
    assert ("not feasible" in summary) == (kind == "infeasible")
    citizens = table(summary, "Citizens")
    assert sum(int(row["Cache hits"]) for row in citizens.values()) == result.cached > 0
    as_if_killed()
    assert_agrees(summary := report(), result, label)
    assert "unfinished" in summary


def test_a_point_that_breaks_a_hard_constraint_of_appspack_has_failed():
    result = simulated(appspack_deck(), lambda x, y: Outcome.numbered((*bowl(x, y), 0.1 - x)))
    assert_agrees(summary := report(), result)
    assert result.failed > 0 and "negative hard constraint" in summary
    assert all((row["f"] == "") == (float(row["f_2"]) < 0) for row in rows())
    as_if_killed()
    assert best_point(report())[0] <= 0.1


def test_appspacks_search_decides_although_another_point_was_lower():
    deck = appspack_deck(solver='"Sufficient Decrease Factor" double 1e6\n"Initial F" vector 1 9')
    result = simulated(deck, plain)
    assert_agrees(report(), result)
    assert result.fun > min(each["f"][0] for each in journal())


def test_a_feasibility_problem_is_about_the_violation():
    problem = ONE_INEQUALITY + '"Number Objectives" int 0'
    deck = hopspack_deck(problem, citizen=NLC)
    result = simulated(deck, lambda x, y: Outcome.numbered((), (), (0.01 - (x - 0.6) ** 2,)))
    summary = report()
    assert result.feasible and best_point(summary) == pytest.approx(result.x)
    assert fact(summary, "Violation") == "0" and "objective" not in summary
    assert {chart.split()[0] for chart in Page().charts()} == {"Violation", "Timeline"}


def test_a_best_point_from_a_cache_file_is_known_without_an_evaluation():
    Path("cache").write_text("x=[ 0 0 ] f=[ -5 ] c_e=[ (empty) ] c_i=[ (empty) ]\n")
    deck = hopspack_deck('"Initial X" vector 2 1 0', mediator='"Cache Input File" string "cache"')
    result = simulated(deck, plain)
    as_if_killed()
    assert result.fun == -5
    assert_agrees(report(), result)


def test_breaks_are_counted_apart_from_the_evaluations():
    deck = hopspack_deck(citizen='"Break Obsolete Evaluations" bool true')
    result = simulated(deck, plain)
    assert_agrees(summary := report(), result)
    breaks = Path(".hopspy/deck-0001.jsonl").read_text().count('{"broken":')
    assert int(table(summary, "Citizens")["Citizen 1"]["Breaks"]) == breaks > 0


def test_a_journal_of_minimize_has_its_minima_and_its_constraints():
    def wells(x):
        return (x[0] ** 2 - 1) ** 2 + 0.1 * x[0]

    arguments = {"bounds": [(-2, 2)], "journal": "log", "max_evaluations": 400}
    result = hopspy.minimize(wells, [0.5], "multistart", step_tolerance=1e-3, **arguments)
    assert_agrees(summary := report("log"), result)
    listed = [float(row["f"]) for row in table(summary, "Minima found").values()]
    assert listed == pytest.approx([each.fun for each in result.minima]) and len(listed) == 2

    positive = NonlinearConstraint(lambda x: x[0], 0, 9)
    arguments |= {"journal": "other", "max_evaluations": 40}
    result = hopspy.minimize(wells, [-1], constraints=positive, **arguments)
    as_if_killed("other")
    assert_agrees(report("other"), result)


def test_a_resumed_run_counts_everything_once_and_takes_the_new_names():
    simulated(hopspack_deck(), plain, 12)
    named = hopspack_deck('"Variable Names" charvec 2 width height')
    result = simulated(named, plain, 40, resume=True)
    assert_agrees(summary := report("deck.txt"), result)
    assert "resumed 1 time" in summary and f"{result.cached} more from the cache" in summary
    assert list(table(summary, "Best point")) == ["width", "height"]


def test_a_run_in_which_everything_failed_lists_why():
    answering("", status=3)
    assert command(hopspack_deck(), "--json", "result.json").returncode == 1
    said = json.loads(Path("result.json").read_text())
    summary = report()
    assert fact(summary, "Best point") == "none" and said["message"] in summary
    assert [int(row["Count"]) for row in table(summary, "Failures").values()] == [said["failed"]]
    assert any("exit status: 3" in text for text in Page().texts)


def test_a_run_that_is_going_on_is_read_and_left_alone():
    bowl_script(before="[ $(wc -l < calls.log) -lt 4 ] || exec sleep 300")
    with running(BIN / "hopspy", hopspack_deck()) as process:
        wait_for(lambda: len(journal()) == 3)
        summary = report()
        assert process.poll() is None, output()
    assert fact(summary, "Evaluations") == "3" and "unfinished" in summary


@pytest.mark.parametrize("keep", [0, 10, -1], ids=["nothing", "torn header", "header"])
def test_a_run_with_no_evaluation_yet_has_a_report(keep):
    path = Path(write_journal())
    text = path.read_text().replace(": ", ":")
    path.write_text(text if keep < 0 else text[:keep])
    assert fact(report("run.jsonl"), "Evaluations") == "0" and rows() == []


def test_each_workers_and_citizens_share_and_the_time_between_runs_left_out():
    write_journal(
        evaluation(0, 5.0, 0, 4, workers=3),
        evaluation(1, None, 2, 5, worker=2, message="No"),
        {"broken": 2, "citizen": "B", "worker": 2, "start": 5, "end": 6},
        {"cached": {"B": 1}},
        {"resumed": True, "time": 1000},
        evaluation(1000, 3.0, 1001, 1003),
        {"cached": {"A": 2, "B": 4}},
        {"stopped": "budget", "gave_up": False, "time": 1004},
    )
    summary = report("run.jsonl")

    def cells(title):
        return {name: " ".join(row.values()) for name, row in table(summary, title).items()}

    assert cells("Workers") == {  # total, idle, evaluations, fails, breaks, best
        "1": "10 4 2 0 0 3",
        "2": "10 6 1 1 1 -",
        "3": "10 10 0 0 0 -",
        "Mean": "10 6.67 1 0.3 0.3 3",
        "Median": "10 6 1 0 0 3",
        "Min": "10 4 0 0 0 3",
        "Max": "10 10 2 1 1 3",
    }
    citizens = cells("Citizens")  # with cache hits before the best
    assert (citizens["A"], citizens["B"]) == ("9 2 3 1 0 2 3", "1 0 0 0 1 4 -")
    assert [(row["start"], row["end"]) for row in rows()][-1] == ("7.0", "9.0")


def test_a_worker_is_not_idle_before_a_resumed_run_adds_it():
    write_journal(
        evaluation(0, 5.0, 0, 6, workers=1),
        {"resumed": True, "time": 1000},
        evaluation(1000, 3.0, 1000, 1002, workers=2),
        evaluation(1001, 4.0, 1000, 1002, workers=2, worker=2),
    )
    summary = report("run.jsonl")
    assert [table(summary, "Workers")[each]["Total s"] for each in "12"] == ["8", "2"]
    assert "100% busy" in summary


@pytest.mark.parametrize(
    "line",
    [
        {"broken": 1},
        {"cached": 3},
        {"known": {"x": []}},
        {"stopped": "time", "gave_up": 0, "result": 1},
    ],
    ids=lambda line: next(iter(line)),
)
def test_a_damaged_line_is_passed_over_with_a_warning(line):
    done = command("report", write_journal(evaluation(0, 2.0), line, evaluation(1, 1.0)))
    assert "run.jsonl:3: warning: this line is damaged" in done.stderr
    assert (done.returncode, fact(done.stdout, "Lowest objective")) == (0, "1")


@pytest.mark.parametrize("skew", [-500, 500])
def test_a_journal_with_each_workers_own_clock_has_the_runs_time(skew):
    here, there = evaluation(0, 1.0, 0, 10), evaluation(1, 2.0, skew, skew + 10, worker=2)
    ended = {"stopped": "budget", "gave_up": False, "time": 12}
    assert float(fact(report(write_journal(here, there, ended)), "Time")) == 12
