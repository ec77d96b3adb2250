"""The parameters of reading, through each kind of deck and with a real child process."""

import json
import math
from pathlib import Path

import pytest
from decks import command, refusal, solve
from support import hopspack_deck, script

import hopspy
from hopspy.deck.reader import read_deck
from hopspy.evaluators.program.formats import Format
from hopspy.problem.request import Request

pytestmark = pytest.mark.usefixtures("folder")


def deck(program, response='"Pattern" string "^y"', goal="y", evaluator="", more="", a=(0, 1)):
    script("sim", f"#!/bin/sh\n{program}\n")
    Path("deck").write_text(
        f'@ "Variable a"\n"Lower" double {a[0]}\n"Upper" double {a[1]}\n'
        f'@ "Response y"\n{response}\n@ "Goal"\n"Minimize" string "{goal}"\n{more}\n'
        f'@ "Evaluator"\n"Executable Name" string "./sim {{a}}"\n{evaluator}\n'
    )
    return "deck"


def outcome(*arguments, **more):
    plan = read_deck(deck(*arguments, **more))
    return plan.problem.goal.score(Request((0.5,)), plan.evaluator.evaluate(0, Request((0.5,))))


def test_a_row_that_overflows_fails_its_point_and_not_the_run():
    table = r"""awk -v a=$1 'BEGIN {print "id stress\n1 1\n2", (a < .2 ? "****" : 1 / a)}'"""
    name = deck(
        table, '"Heading" string "stress"', "a", more='@ "Constraints"\n"c" string "y <= 4"'
    )
    done = command(name, "--json", "r.json", "--set", "Variable a/Start=0.1")
    result = json.loads(Path("r.json").read_text())
    assert result["x"] == pytest.approx([0.25], rel=1e-3) and result["evaluations"] < 150
    for said in (done.stderr, command("report").stdout):
        assert 'No value for y. stdout.txt:3 has "****"' in said


def test_check_shows_where_a_vector_came_from():
    name = deck("printf 'T\\nt y\\n1 2.5\\n2 3\\n3 4.5\\n'", '"Column" int 2', "y[-1] + count(y)")
    shown = " ".join(command("check", name, "--evaluate").stdout.split())
    assert "stdout.txt, lines 3 to 5, column 2 gives 3 values: first 2.5, last 4.5" in shown
    assert "count(y) = 7.5" in shown


def test_a_key_may_be_a_number_or_a_vector():
    program = """echo '{"r": {"y": [1, 2.5], "z": 3}}'"""
    assert outcome(program, '"Key" string "r.y"', "sum(y)").objectives == (3.5,)
    assert outcome(program, '"Key" string "r.z"').objectives == (3,)
    assert '"Length" is 3' in outcome(program, '"Key" string "r.y"\n"Length" int 3').message


def test_a_wildcard_must_match_one_file_that_the_simulator_has_made():
    Path("old.txt").write_text("y 9\n")
    wanted = '"Pattern" string "^y"\n"Output File" string "**/*.txt"'
    linked = '"Linked Files" string "old.txt"'
    assert outcome("mkdir 7; echo y 2 > 7/r.txt", wanted, evaluator=linked).objectives == (2,)
    assert "matches 2: a.txt, b.txt" in outcome("echo y 2 | tee a.txt b.txt", wanted).message


def test_a_wildcard_of_links_passes_over_an_earlier_output():
    Path("run1.dat").write_text("y 9\n")
    Path("steel.dat").write_text("y 2\n")
    files = '"Linked Files" string "*.dat"\n"Output File" string "run*.dat"'
    assert outcome("cat steel.dat > run1.dat", evaluator=files).objectives == (2,)
    assert Path("run1.dat").read_text() == "y 9\n"


@pytest.mark.parametrize("stream", ["", ">&2", ">> out"])
def test_fail_if_fails_a_point_that_has_its_values(stream):
    files = '"Fail If" string "(Convergence|Mesh) (failed)"\n"Output File" string "out"'
    failure = outcome(f"echo y 1 > out; echo ' V: Convergence failed' {stream}", evaluator=files)
    assert (failure.message, failure.is_crash, failure.objectives) == (
        "Convergence failed",
        False,
        (),
    )
    assert outcome("echo y 1 > out", evaluator=files).objectives == (1,)


def test_fail_if_serves_a_classic_template():
    script("sim", "#!/bin/sh\necho f 1; echo diverged")
    lines = """"Evaluator Type" string "Template"\n"Executable Name" string "./sim {x1} {x2}"
"Objective Pattern" string "^f"\n"Fail If" string "diverged\""""
    assert (
        read_deck(hopspack_deck(evaluator=lines)).evaluator.evaluate(0, Request((0.0, 0.0))).message
        == "diverged"
    )


def test_tuning_reads_tables_and_keys_and_heeds_fail_if():
    script(
        "run",
        """#!/bin/sh
[ $1 = 5 ] && echo unstable
echo "{\\"n\\": $1}"; echo "phase calls"; echo "setup 7"; echo "solve $((20 - $1))"
""",
    )
    Path("tune").write_text("""@ "Tuning"\n"Objective" string "sum(CALLS + N / 10)"
@ "Parameter n"\n"Type" string "integer"\n"Default" int 1\n"Lower" int 1\n"Upper" int 5
@ "Measure CALLS"\n"Heading" string "calls"\n"Where" string "phase == 'solve'"
@ "Measure N"\n"Key" string "n"
@ "Evaluator"\n"Command" string "./run {n}"\n"Fail If" string "unstable"\n""")
    done = command("tune", "tune", "--json", "r.json")
    assert json.loads(Path("r.json").read_text())["x"] == [4] and "unstable" in done.stderr


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (
            "echo ' *ERROR in e_c3d: no jacobian'; echo ' error message'; exit 201",
            "Eval call failed. *ERROR in e_c3d: no jacobian",
        ),
        (
            "printf 'FATAL ERROR:\\n\\nno mesh\\nbye\\n' >&2; exit 1",
            "Eval call failed. FATAL ERROR: no mesh",
        ),
        ("echo 'no licence' >&2; exit 1", "Eval call failed. no licence"),
        ("echo 'error = 0.5'; echo '0 errors'; exit 1", "Eval call failed."),
        ("echo 'Error 110: cannot solve'", "No value for y. Error 110: cannot solve"),
    ],
)
def test_a_failure_has_the_simulators_last_error_line(program, message):
    assert outcome(program).message == message


def test_errors_that_differ_in_a_number_are_counted_together():
    name = deck(
        """awk -v a=$1 'BEGIN {if (a < .3) {print "ERROR at", a, "m"; exit 1}; print "y", a}'"""
    )
    done = command(name, "--max-evaluations", "40")
    for said in (done.stderr, command("report").stdout):
        assert said.count("Eval call failed. ERROR at") == 1 and "(and the like)" in said


@pytest.mark.parametrize(
    "change",
    [{"response": '"Column" int 1\n"First Line" int 1'}, {"evaluator": '"Fail If" string "x"'}],
)
def test_another_way_of_reading_is_not_resumed(change):
    usual = {"response": '"Column" int 1', "goal": "y[1]"}
    command(deck("echo $1", **usual), "--max-evaluations", "2")
    done = command(deck("echo $1", **usual | change), "--resume")
    assert done.returncode == 2 and "the response y changed" in done.stderr


@pytest.mark.parametrize(
    ("wrong", "text"),
    [
        ({"response": '"Column" int 1\n"Heading" string "y"'}, 'cannot be used with "Column"'),
        ({"response": '"Pattern" string "y"\n"Where" string "t > 1"'}, "is for a table"),
        ({"response": '"Pattern" string "y"\n"Length" int 2'}, "is for a vector"),
        ({"response": '"Pattern" string "y"\n"Key" string "y"'}, 'cannot be used with "Pattern"'),
        ({"response": '"Column" int 1\n"Where" string "t"'}, "must compare columns"),
        ({"response": '"Column" int 1\n"Where" string "t > \'2013\'"'}, "or write date("),
        ({"response": '"Column" int 1\n"Date Format" string "dd/mm"'}, "codes of strptime"),
        ({"evaluator": '"Fail If" string "error|"'}, "every point would fail"),
    ],
)
def test_a_wrong_way_of_reading_is_refused(wrong, text):
    assert text in refusal(deck("", **wrong))


def test_data_are_picked_by_date_and_their_gaps_are_noted():
    Path("d.csv").write_text(
        "day;flow\n30.12.2012;7\n13.01.2013;-9999\n14.01.2013;2,5\n15.01.2013;3\n"
    )
    data = '@ "Data flow"\n"File" string "d.csv"\n"Where" string "day >= date(\'2013-01-01\')"\n'
    assert "d.csv:3 has -9999" in refusal(deck("echo y 0", goal="sum(flow)", more=data))
    more = f'{data}"Missing" string "-9999"'
    assert outcome("echo y 0", goal="y + sum(flow) + count(flow)", more=more).objectives == (7.5,)


@pytest.mark.parametrize(
    "value", [1.710490339410023e-05, -1.7104903394100237e-105, 1 / 3000, 1e22 / 3]
)
def test_a_plain_placeholder_has_at_most_twenty_characters(value):
    text = Format().text(value)
    assert len(text) <= 20 and math.isclose(float(text), value, rel_tol=1e-12)
    assert Format().text(float(text)) == text


def test_the_point_that_is_recorded_is_the_one_that_was_written():
    name = deck("echo y $(echo $1 | cut -c 1-20)", goal="(1e5 * y - 2.3)^2", a=(1e-6, 9e-5))
    command(name, "--max-evaluations", "20")
    lines = map(json.loads, Path(".hopspy/deck-0001.jsonl").read_text().splitlines())
    runs = [(each["x"][0], each["responses"]["y"]) for each in lines if "worker" in each]
    assert all(x == y for x, y in runs) and max(len(repr(x)) for x, _ in runs) == 20


def test_a_category_that_a_template_cannot_hold_is_refused():
    Path("in").write_bytes("Größe {metal}".encode("latin-1"))
    more = '@ "Variable metal"\n"Values" string "steel \u03b1-iron"'
    said = refusal(deck("", evaluator='"Input Template" string "in"', more=more))
    assert 'names "in", whose encoding cannot hold' in said


def value_of(expression, **responses):
    responses = {"v": [1.0, 4.0, 2.5], "t": [0, 1, 3], **responses}
    data = {"seen": [1, math.nan, 3]}
    found = hopspy.optimize(
        lambda _: responses,
        [hopspy.real("a", 0.5, 0, 1)],
        minimize=expression,
        data=data,
        max_evaluations=1,
    )
    return found.fun


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("v[1] + 10 * v[-1]", 26),
        ("(v * t)[2]", 4),
        ("-v[2]^2", -16),
        ("count(v) + 10 * count(v > 2)", 23),
        ("count(v - seen)", 2),
        ("std(v)", 1.5**0.5),
        ("min(diff(v)) + cumsum(v)[-1]", 6),
        ("trapezoid(v, t)", 9),
        ("trapezoid(seen, t)", 6),
        ("sum(where(v > 2, v, 0))", 6.5),
        ("where(a < 1, 7, log(-v[1]))", 7),
        ("floor(v[3]) + 10 * ceil(v[3]) + 100 * round(v[3]) + round(-a)", 331),
        ("sin(pi / 6) + cos(pi) + tan(pi / 4) + v[1]", 1.5),
        ("(asin(a) + acos(a) + atan(1) + atan2(-1, -1)) / pi + v[1]", 1),
        ("cosh(-a)^2 - sinh(a)^2 + tanh(0)", 1),
        ("date('1970-01-02') + date('1970-01-01 01:00+01:00') + a", 86400.5),
    ],
)
def test_the_functions_of_expressions(expression, value):
    assert value_of(expression) == pytest.approx(value)


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("v[0]", "no whole number from 1 up"),
        ("v[4]", "v has 3 values, so no entry 4"),
        ("a[1]", "where a vector is due"),
        ("sum(v * one)", "one has 1 value, where 3 are due"),
        ("max(max(one, seen))", "one has 1 value, where 3 are due"),
        ("sum(cumsum(seen))", "across a missing value"),
        ("where(a, 1, 2)", "needs a comparison"),
        ("trapezoid(v)", r"takes trapezoid\(y, x\)"),
        ("date('1/2/2013')", "is not like"),
        ("pi * v[1]", "both a response and 3.14"),
    ],
)
def test_an_expression_that_would_mislead_is_refused(expression, text):
    with pytest.raises(hopspy.InputError, match=text):
        value_of(expression, one=[2.0], pi=3)


def test_a_response_may_still_be_called_pi():
    Path(deck("echo y 2", goal="pi")).write_text(
        Path("deck").read_text().replace("Response y", "Response pi")
    )
    assert solve("deck", max_evaluations=1, resume=True).fun == 2
    assert "Lowest objective 2 " in " ".join(command("report").stdout.split())
