"""A simulator that is run through a template, in a folder of each evaluation's own."""

import os
from pathlib import Path

import pytest
from decks import appspack_deck, command, files, line_of, refusal, remarks, solve
from faults import HANG, hung, is_running
from support import hopspack_deck, script

from hopspy.deck.classic.conversion import convert
from hopspy.deck.deck import Override
from hopspy.deck.reader import read_deck
from hopspy.evaluators.program.template import Template
from hopspy.problem.request import Request

pytestmark = pytest.mark.usefixtures("folder")

WORK = Path(".hopspy/evaluations")
NAMES = '"Variable Names" charvec 2 width height'
BOWL = """awk '{ v[$1] = $2 } END {
  print "cost = 1e9"; printf "cost = %.17g\\n", (v["w"] - .3)^2 + 2 * (v["h"] + .2)^2
  print "sum:", v["w"] + v["h"] }' model.in
"""


def sublist(line="./sim", template="w {width}\nh {height}\n", before="", **parameters):
    """Write the simulator and its template, and return the "Evaluator" sublist."""
    script("sim", f"#!/bin/sh\n{before}\n{BOWL}")
    Path("model.in").write_text(template)
    usual = {"Evaluator_Type": "Template", "Executable_Name": line, "Input_Template": "model.in"}
    stated = {**usual, "Objective_Pattern": "^cost", **parameters}
    return "\n".join(f'"{k.replace("_", " ")}" string "{v}"' for k, v in stated.items() if v)


def deck(*arguments, problem="", citizen="", **parameters):
    evaluator = sublist(*arguments, **parameters)
    return hopspack_deck(f"{problem}\n{NAMES}", evaluator, citizen=citizen)


def evaluate(name, x=(0.5, -0.25), tag=7, settings=()):
    return read_deck(name, list(map(Override.parse, settings))).evaluator.evaluate(tag, Request(x))


def kept():
    return sorted(path.name for path in WORK.iterdir())


@pytest.mark.parametrize("workers", [1, 3])
def test_a_simulator_is_optimized_and_leaves_only_the_best_folder(workers):
    name = deck(before="[ -e scratch ] && exit 1; touch scratch")
    result = solve(name, workers=workers)
    assert result.x == pytest.approx((0.3, -0.2), abs=0.02)
    assert (
        kept() == [Path(result.folder).name]
        and repr(result.variables["width"]) in Path(result.folder, "model.in").read_text()
    )
    assert files() == {"deck.txt", "sim", "model.in"}
    assert remarks(name) == ""


def test_an_appspack_deck_takes_names_and_a_template_too():
    name = appspack_deck(NAMES, evaluator=sublist())
    Path("new.txt").write_text(convert(name).text)
    for each in (name, "new.txt"):
        assert read_deck(each).problem.space.names == ("width", "height")
        assert evaluate(each).blocks.values == pytest.approx((0.045,))
        assert "warning" not in remarks(each)


def test_whole_numbers_formats_and_the_command_line():
    name = deck(
        "N={width} ./sim {width} {height} {height:.2e} '${width}' '{ other }'",
        template="",
        before=f'echo "$N $*" > {os.getcwd()}/seen',
        problem='"Variable Types" charvec 2 I C',
    )
    evaluate(name, (1.0, 1.0))
    assert Path("seen").read_text() == "1 1 1.0 1.00e+00 ${width} { other }\n"
    evaluate(name, (0.5, 0.1 + 0.2))
    assert Path("seen").read_text().startswith("0.5 0.5 0.30000000000000004 ")


def test_variables_without_names_are_numbered():
    name = hopspack_deck(evaluator=sublist(template="w {x1}\nh {x2}\n"))
    assert evaluate(name).blocks.values == pytest.approx((0.045,))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"]
)
def test_a_template_is_kept_byte_for_byte(encoding):
    text = "µ {höhe}\r\n{other} ${höhe}\r\x1a\0\t{höhe:6.2f}\n€"
    filled = "µ 0.5\r\n{other} ${höhe}\r\x1a\0\t  0.50\n€"
    assert Template.of(text.encode(encoding)).filled({"höhe": 0.5}) == filled.encode(encoding)


def test_bytes_of_no_encoding_are_kept_too():
    junk = bytes(range(256)) + b"\xed\xa0\x80"
    assert Template.of(junk + b"{a}" + junk).filled({"a": 2}) == junk + b"2" + junk


def test_the_folder_looks_like_the_current_one(tmp_path_factory):
    far = tmp_path_factory.mktemp("far") / "table"
    for path in (far, Path("case/mesh/points"), Path("my data")):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{path.name}\n")
    Path("case/control.template").write_text("cost {width}\n")
    name = deck(
        "cat table case/mesh/points 'my data' case/control > result",
        Input_Template="model.in case/control.template",
        Linked_Files=f"{far} case/mesh/ 'my data'",
        Output_File="result",
    )
    assert evaluate(name).blocks.values == (0.5,)
    assert Path("case/mesh/points").exists()
    assert (WORK / "7/result").read_text() == "table\npoints\nmy data\ncost 0.5\n"


@pytest.mark.parametrize("line", ["sim", "./sim", "A='b c' ./sim > stdout.txt", "'./sim'"])
def test_the_program_is_named_from_the_current_folder(line, monkeypatch):
    os.mkdir("it's {width}")
    monkeypatch.chdir("it's {width}")
    assert evaluate(deck(line)).blocks.values == pytest.approx((0.045,))


def test_constraints_are_limits_on_printed_values():
    limits = "^sum <= 5; ^sum >= -1;^cost.*(\\d)e9 == 0.25;"
    outcome = evaluate(deck(Constraints=limits, citizen='"Type" string "Auto"'))
    assert (outcome.blocks.equalities, outcome.blocks.inequalities) == ((0.75,), (4.75, 1.25))


def test_a_constraint_holds_at_the_solution():
    result = solve(deck(Constraints="^sum >= 0.4", citizen='"Type" string "Auto"'))
    assert result.x == pytest.approx((0.5, -0.1), abs=0.03) and sum(result.x) > 0.4 - 1e-5


@pytest.mark.parametrize(
    ("before", "more", "message", "fault", "crashed"),
    [
        ("exit 3", {}, "Eval call failed. trouble", "exit status is 3", True),
        ("exit", {}, "Objective not found in output.", '"^cost" matches nothing', True),
        ("echo cost = 1.5k; exit", {}, "Objective not found in output.", "'cost = 1.5k'", True),
        ("echo cost NaN; exit", {}, "Objective is not finite.", "gives nan", False),
        ("", {"Output_File": "a.log"}, "No output file found.", "no a.log", True),
        ("", {"Constraints": "peak <= 1"}, "Constraint not found in output.", '"peak"', True),
    ],
)
@pytest.mark.usefixtures("short_patience")
def test_a_failure_keeps_its_folder_and_says_why(before, more, message, fault, crashed):
    before = f"echo out; echo trouble >&2; {before}"
    outcome = evaluate(deck(before=before, citizen='"Type" string "Auto"', **more))
    assert (outcome.message, outcome.is_crash, outcome.blocks.values) == (message, crashed, ())
    assert all(part in outcome.detail for part in (fault, str(WORK / "7"), "trouble"))
    assert (WORK / "7/model.in").read_text() == "w 0.5\nh -0.25\n"
    assert (WORK / "7/stdout.txt").read_text().startswith("out\n")
    assert (WORK / "7/stderr.txt").read_text() == "trouble\n"


def test_a_folder_that_exists_is_never_touched():
    (WORK / "7").mkdir(parents=True)
    (WORK / "7-2").write_text("mine")
    evaluate(deck(before="exit 1"))
    assert evaluate(deck()).blocks.values and read_deck("deck.txt").evaluator.transcribe(
        7, Request((0.0, 0.0))
    )
    assert kept() == ["7", "7-2", "7-3", "7-4"] and not any((WORK / "7").iterdir())
    assert (WORK / "7-2").read_text() == "mine" and (WORK / "7-3/model.in").exists()


def test_a_timeout_ends_the_simulator_and_keeps_its_folder():
    name = deck(before=HANG.replace("hung", os.path.abspath("hung")))
    assert evaluate(name, settings=["Evaluator/Timeout=0.2"]).message == "Timed out."
    assert kept() == ["7"] and not any(map(is_running, hung()))


def test_a_retry_has_a_new_folder():
    name = deck(before=f"mkdir {os.getcwd()}/tried && exit 1", Work_Folder="runs/a")
    done = command(name, "--retries", "1", "--max-evaluations", "2")
    assert done.returncode == 0 and "are kept in runs/a" in done.stderr
    assert sorted(os.listdir("runs/a")) == ["0", "deck-0001-best-5"]


@pytest.mark.parametrize(
    "change",
    [
        {"template": "h {width}\nw {height}\n"},
        {"Objective_Pattern": "^sum"},
        {"Constraints": "^sum <= 2"},
        {"Output_File": "stderr.txt"},
        {"problem": '"Variable Names" charvec 2 height width'},
    ],
)
def test_only_the_same_simulation_is_resumed(change):
    usual = {"Constraints": "^sum <= 1", "citizen": '"Type" string "Auto"'}
    command(deck(**usual), "--max-evaluations", "2")
    done = command("deck.txt", "--max-evaluations", "3", "--resume")
    assert done.returncode == 0 and "resuming after 2 evaluations" in done.stderr
    done = command(deck(**usual | change), "--resume")
    assert done.returncode == 2 and "the evaluator changed" in done.stderr


def test_a_transcript_shows_what_was_run_written_and_read():
    outcome, texts = read_deck(deck(before="echo hm >&2")).evaluator.transcribe(
        0, Request((0.3, -0.2))
    )
    assert outcome.blocks.values == (0.0,) and kept() == []
    assert dict(texts) == {
        "command": os.path.abspath("sim"),
        "folder": str(WORK / "0"),
        "input file model.in": "w 0.3\nh -0.2\n",
        "standard error": "hm\n",
        "output file stdout.txt": "cost = 1e9\ncost = 0\nsum: 0.1\n",
        "patterns": (
            "in stdout.txt, \"^cost\" gives 0.0 at its last match, in the line 'cost = 0'"
        ),
    }


def test_a_misspelt_placeholder_is_reported_with_its_line():
    message = refusal(deck(template="w {width}\r\nh {hieght}\r\n{width:%g} {rload}"))
    assert f'{line_of("Input Template")} error: "Input Template" has no {{height}}' in message
    assert 'model.in:2: error: {hieght} is no variable; did you mean "height"?' in message
    assert "model.in:3: error: {width:%g} is no placeholder" in message
    assert "model.in:3: note: {rload} is no variable" in message


def test_a_fixed_variable_needs_no_placeholder():
    name = deck(template="{width}", problem='"Lower Bounds" vector 2 -1 1')
    assert "{height}" not in remarks(name)


def test_a_file_on_the_command_line_that_is_not_linked_gets_a_warning():
    assert 'add it to "Linked Files"' in remarks(deck("sh sim"))
    assert remarks(deck("sh sim model.in", Linked_Files="sim")) == ""


@pytest.mark.parametrize(
    ("wrong", "blamed", "text"),
    [
        ({"Evaluator_Type": ""}, "Input Template", 'needs "Evaluator Type" string "Template"'),
        ({"Input_Template": "modle.in"}, "Input Template", 'did you mean "model.in"?'),
        ({"Input_Template": "case"}, "Input Template", "no plain file"),
        ({"Linked_Files": "sim, case"}, "Linked Files", "with blanks between them"),
        ({"Linked_Files": "'sim"}, "Linked Files", "no closing quotation"),
        ({"Linked_Files": "model.in"}, "Linked Files", 'clashes with "model.in"'),
        ({"Linked_Files": "case", "Output_File": "case/b"}, "Output File", "shared by all"),
        ({"Output_File": "../out"}, "Output File", "inside the evaluation's own folder"),
        ({"Work_Folder": "sim/runs"}, "Work Folder", "there is no folder sim"),
        ({"Objective_Pattern": "f(x"}, "Objective Pattern", "no regular expression"),
        ({"Objective_Pattern": ""}, '@ "Evaluator"', '"Objective Pattern" is missing'),
        ({"line": "./simm"}, "Executable Name", "no such file"),
        ({"line": "./model.in"}, "Executable Name", "name its interpreter"),
        ({"Constraints": "sum < 5"}, "Constraints", "then <=, >= or =="),
        ({"Constraints": "sum <= 5k"}, "Constraints", "then a number"),
        ({"Constraints": "a <= 5, b >= 1"}, "Constraints", "two comparisons"),
        ({"problem": '"Number Nonlinear Ineqs" int 1'}, "Ineqs", '"Constraints" has 0'),
        ({"problem": '"Variable Names" charvec 2 a, b'}, "Variable Names", 'has "a,"'),
        ({"problem": '"Variable Names" charvec 2 a a'}, "Variable Names", "more than once"),
        ({"problem": '"Variable Names" charvec 1 a'}, "Variable Names", "needs 2"),
    ],
)
def test_a_wrong_template_deck_is_refused_with_its_line(wrong, blamed, text):
    os.mkdir("case")
    Path("case/a").write_text("{width} {height}")
    lines = refusal(deck(**wrong)).splitlines()
    assert any(line.startswith(f"{line_of(blamed)} error") and text in line for line in lines), (
        lines
    )
    assert not Path(".hopspy").exists()


@pytest.mark.parametrize(
    "pattern, better",
    [
        ("^mass", "^ *mass"),
        ("stress (MPa)", r"stress \(MPa\)"),
        ("^Stress (MPa)", r"(?i)^ *Stress \(MPa\)"),
        ("strain", None),
    ],
)
def test_a_pattern_that_just_misses_gets_a_suggestion(pattern, better):
    before = "echo ' mass = 2'; echo ' stress (MPa): 3'"
    detail = evaluate(deck(before=before, Objective_Pattern=pattern)).detail
    hint = f'; did you mean "{better}"?' if better else ""
    assert f"matches nothing{hint}\n" in detail


@pytest.mark.usefixtures("short_patience")
def test_a_failure_shows_what_was_written_and_the_cause_before_a_backtrace():
    before = "touch model.out; echo no steel.dat >&2; seq 500 >&2"
    detail = evaluate(deck(before=before, Output_File="model.ot")).detail
    assert "it wrote:    'model.out'\n" in detail and "begins with 'no steel.dat" in detail


def test_doubled_braces_and_a_link_to_the_current_folder_are_remarked_on():
    said = remarks(deck(template="w {width}\nh {{height}}\n", Linked_Files="."))
    assert "model.in:2: note: {{height}} becomes the value in a pair of braces" in said
    assert "not the files in it" in said
