"""How a real program gets its parameters, and how its measures are read."""

import json
import sys
from pathlib import Path

import pytest
from support import script

from hopspy import InputError
from hopspy.deck.simulator.command_words import command_words
from hopspy.evaluators.program.command_runs import ProgramRuns
from hopspy.problem.outcome import Kind
from hopspy.problem.request import Case, Request
from hopspy.tables.patterns import compile_pattern
from hopspy.tuning import Measure, binary, categorical, integer, real

pytestmark = pytest.mark.usefixtures("folder")
ODD = "a b; $(touch hacked) 'c' {h} *"
VARIABLES = [
    real("h", 1e-8),
    integer("n", 3),
    binary("on", True),
    categorical("k", ODD, ["x", ODD]),
]


def outcome(command, *measures, problem="p", **more):
    words, needed = command_words(command, VARIABLES, measures), [each.name for each in measures]
    runs = ProgramRuns(words, VARIABLES, [problem], measures, needed, **more)
    return runs.evaluate(0, Request((1e-8, 3.0, 1.0, 1.0), Case(0)))


def values(found):
    """The built-in measures of a run, and then the declared ones."""
    return () if found.failure else tuple(found.responses.values())


def test_opals_way():
    script("run", 'cp "$1" seen; echo "$#$2" > problem; echo "COST 1.5D0" > "$3"')
    assert values(outcome("run", Measure("COST"), problem=ODD))[4:] == (1.5,)
    assert Path("seen").read_text() == f"h 1.0e-08\nn 3\non 1\nk {ODD}\n"
    assert Path("problem").read_text() == f"3{ODD}\n"


def test_values_and_problems_are_single_arguments():
    Path("run.py").write_text("import json, sys; json.dump(sys.argv[1:], open('seen', 'w'))")
    line = f"{sys.executable} run.py --h={{h:.1e}} -n{{n}} {{on}} {{k}} {{problem}} '{{ x }}'"
    assert outcome(line, problem=ODD).message == "Success"
    assert json.loads(Path("seen").read_text()) == ["--h=1.0e-08", "-n3", "1", ODD, ODD, "{ x }"]
    assert not Path("hacked").exists()


@pytest.mark.parametrize(
    "written", ["B 2\nA 1\n", "A = 1\r\nB: 2e0 s\r\n", '\ufeffA,1\nnote\n"B",2', "A 9\nA 1\nB\t2"]
)
def test_the_forms_of_a_measure_file(written):
    Path("measures").write_text(written)
    assert values(outcome("cp measures {measure_file}", Measure("A"), Measure("B")))[4:] == (
        1,
        2,
    )


def test_a_pattern_reads_either_stream_and_each_run_has_an_empty_scratch_folder():
    script("run", 'echo "files: $(ls "$1" | wc -l)"; touch "$1/a"; echo "took 7 s, 8 s" >&2')
    measures = [Measure("A", compile_pattern("files")), Measure("B", compile_pattern(r"(\d+) s"))]
    assert [values(outcome("./run {scratch}", *measures))[4:] for _ in "12"] == [(0, 8)] * 2


def test_the_built_in_measures_are_the_programs_own():
    greedy = "import time; b = b'x' * 2**27\nwhile time.process_time() < 0.1: pass"
    wall, processor, memory, status = values(outcome([sys.executable, "-c", greedy, "{n}"]))
    assert (wall >= 0.09, processor >= 0.09, 128 < memory < 160, status) == (True, True, True, 0)
    wall, processor, memory, _ = values(outcome("sleep 0.{n}"))
    assert wall >= 0.3 and processor < wall and memory < 15


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('echo COST 0 > "$3"; echo oops; exit 3', "Exit status 3."),
        ('echo COST 0 > "$3"; echo oops; kill -SEGV $$', "Killed by signal 11."),
        ('echo TIME 0 > "$3"; echo oops', "No value for COST."),
        ('echo COST nan > "$3"; echo oops', "No value for COST."),
        ('echo COST -1 > "$3"; echo oops', "COST is out of its bounds."),
    ],
)
def test_a_failure_has_no_measures_and_says_what_was_run(text, message):
    script("run", text)
    failure = outcome("./run", Measure("COST", lower=0))
    assert (values(failure), failure.message) == ((), message)
    assert "command: ./run" in failure.detail and "output: oops" in failure.detail


def test_an_empty_category_is_no_argument():
    script("run", 'echo "$#" > count')
    variables = [categorical("flag", "", ["", "-O"])]
    ProgramRuns(
        command_words("./run {flag} '' a", variables, []), variables, ["p"], [], []
    ).evaluate(0, Request((0,), Case(0)))
    assert Path("count").read_text() == "2\n"


def test_a_timeout_is_a_failure():
    assert outcome("sleep {n}00", timeout=0.2).failure[:2] == ("Timed out.", Kind.TIMEOUT)


def test_other_statuses_may_be_declared_sound():
    assert values(outcome("sh -c 'exit $1' sh {n}", sound_statuses=(0, 3)))[3] == 3


@pytest.mark.parametrize(
    ("command", "says"),
    [
        ("no-such-program {n}", "neither in PATH"),
        ("cat {problem} | wc", 'has "|", but no shell reads it'),
        ("cat {problem} >out", 'has ">out"'),
        ("sh -c 'cat {problem}'", "inside the shell's text"),
        ("env A=1 bash -ec 'echo {k}'", "inside the shell's text"),
        ("cat {probelm}", 'did you mean "problem"'),
        ("THREADS={n} cat {measure_file}", 'put "env" before that'),
        ("cat 'a", "quote that is not closed"),
        ("cat {problem}", "the measure COST needs a pattern"),
    ],
)
def test_a_wrong_command_is_explained(command, says):
    with pytest.raises(InputError) as refusal:
        outcome(command, Measure("COST"))
    assert says in str(refusal.value)
