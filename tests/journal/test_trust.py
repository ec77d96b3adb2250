"""A resumed run trusts no value that its simulator might not give, and forgets no other."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from decks import command
from scipy import interpolate
from support import hopspack_deck, run, script

import hopspy
from hopspy import tuning

pytestmark = pytest.mark.usefixtures("folder")


def deck(before="", response="", evaluator="", goal="y", line="sh model {n}"):
    """It minimizes (n - 7)^2 + 1, with the 7 in lib/centre, and logs each n."""
    Path("lib").mkdir(exist_ok=True)
    if not Path("lib/centre").exists():
        Path("lib/centre").write_text("7")
    Path("model").write_text(
        f"echo $1 >> '{Path.cwd()}/log'\n{before}\n"
        "echo y $((1 + ($1 - $(cat lib/centre)) * ($1 - $(cat lib/centre))))\n"
    )
    Path("deck").write_text(
        '@ "Variable n"\n"Type" string "integer"\n"Lower" int 0\n"Upper" int 20\n"Start" int 15\n'
        f'@ "Response y"\n"Pattern" string "y"\n{response}\n@ "Goal"\n"Minimize" string "{goal}"\n'
        f'@ "Evaluator"\n"Executable Name" string "{line}"\n"Linked Files" string "model lib"\n'
        f"{evaluator}\n"
    )
    return "deck"


def solve(name="deck", **more):
    return hopspy.solve(name, resume=True, **more)


def logged():
    return Path("log").read_text().split()


@pytest.mark.parametrize("path", ["model", "lib/centre"])
def test_a_changed_file_is_refused_by_its_name_until_it_is_accepted(path):
    solve(deck(), max_evaluations=3)
    os.utime(path, (1, 1))
    assert solve(max_evaluations=4).nfev == 4
    Path(path).write_text(Path(path).read_text() + "\n")
    done = command("deck", "--resume")
    assert done.returncode == 2 and f"the file {path} has changed" in done.stderr
    assert command("deck", "--resume", "--accept-changes", "--max-evaluations=5").returncode == 0
    assert solve(max_evaluations=6).nfev == len(logged()) == 6


def test_an_accepted_command_stays_accepted():
    solve(deck(), max_evaluations=3)
    assert solve(deck(line="sh ./model {n}"), max_evaluations=4, accept_changes=True).nfev == 4
    assert solve(max_evaluations=5).nfev == len(logged()) == 5


def test_a_classic_evaluators_script_is_watched_but_not_its_log():
    script("sim", 'echo call >> $1; printf "1\\n2\\n" > $3\n')
    Path("notes").write_text("calls:\n")
    name = hopspack_deck(evaluator='"Executable Name" string "sh sim notes"')
    assert [solve(name, max_evaluations=n).nfev for n in (2, 3)] == [2, 3]
    script("sim", 'echo call >> $1; printf "1\\n3\\n" > $3\n')
    with pytest.raises(hopspy.InputError, match="the file sim has changed"):
        solve(name)


def test_a_decks_function_is_watched_with_its_modules():
    Path("constants.py").write_text("CENTRE = 7\n")
    model = "import constants\ndef f(v):\n    return {'y': (v['n'] - constants.CENTRE) ** 2}\n"
    Path("model.py").write_text(model)
    Path("deck").write_text(
        '@ "Variable n"\n"Start" double 1\n@ "Goal"\n"Minimize" string "y"\n'
        '@ "Evaluator"\n"Function" string "model:f"\n'
    )
    arguments = "deck", "--resume", "--max-evaluations=3"
    run(*arguments)
    Path("model.py").write_text(f"# a comment moves every line\n{model}")
    assert run(*arguments).returncode == 0
    Path("constants.py").write_text("CENTRE = 8.5\n")
    assert "constants.CENTRE, in f, has changed" in run(*arguments).stderr


def test_a_tunings_problem_files_are_watched():
    Path("a").write_text("COST 1\n")
    tune = partial(
        tuning.tune,
        ["sh", "-c", 'cat "$0"', "{problem}", "{n}"],
        [tuning.integer("n", 1, 0, 2)],
        measures=[tuning.Measure("COST", "COST")],
        objective="sum(COST)",
        problems=["a"],
        journal="j",
    )
    first = tune()
    Path("a").write_text("COST 2\n")
    with pytest.raises(hopspy.InputError, match="the file a has changed"):
        tune()
    assert tune(accept_changes=True).fun == first.fun


class Model:
    def __init__(self, centre):
        self.centre, self.calls = centre, 0

    def __call__(self, x):
        self.calls += 1
        return (x[0] - self.centre) ** 2

    def cost(self, x):
        return self(x)


class Named(Model):
    def __str__(self):
        return "steel"

    def __getattr__(self, name):
        raise KeyError(name)


def distance(x, centre):
    return float(np.sum((x - np.asarray(centre)) ** 2))


@dataclass(slots=True)
class Slotted:
    centre: float


def with_class(centre, source):
    """An object with no attributes, of a class that has the centre in its code."""
    names = {"__name__": __name__}
    exec(f"class Model:\n {source.replace('C', str(centre))}", names)
    return {"fun": lambda x: distance(x, names["Model"]().centre)}


def captured(value, centre_of):
    return {"fun": lambda x: distance(x, centre_of(value))}


CORNERS = [[0, 0], [1, 0], [0, 1]]
FORMS = {
    "slots": lambda c: captured(Slotted(c), lambda held: held.centre),
    "constructor": lambda c: with_class(c, "def __init__(self): self.centre = C"),
    "property": lambda c: with_class(c, "centre = property(lambda self: C)"),
    "a first entry": lambda c: captured({"c": c} if c != 2 else {}, lambda held: held.get("c", 2)),
    "a keyword": lambda c: {
        "fun": partial(lambda x, c=2: distance(x, c), **({"c": c} if c != 2 else {}))
    },
    "objects in a list": lambda c: captured([Model(c)], lambda held: held[0]([0])),
    "spline": lambda c: captured(interpolate.CubicSpline(range(4), [c] * 4), lambda f: f(1)),
    "FITPACK": lambda c: captured(interpolate.UnivariateSpline(range(5), [c] * 5), lambda f: f(1)),
    "triangles": lambda c: captured(
        interpolate.LinearNDInterpolator(CORNERS, [c] * 3), lambda f: f(0.1, 0.1)
    ),
    "closure": lambda c: {"fun": lambda x: distance(x, c)},
    "array": lambda c: {"fun": partial(distance, centre=np.full(2000, c))},
    "default": lambda c: {"fun": lambda x, centre=c: distance(x, centre)},
    "dictionary": lambda c: (lambda held: {"fun": lambda x: distance(x, held["c"])})({"c": c}),
    "list in args": lambda c: {"fun": distance, "args": ([c],)},
    "object": lambda c: {"fun": Model(c)},
    "method": lambda c: {"fun": Model(c).cost},
    "code": lambda c: {"fun": (lambda x: x[0] ** 2) if c == 2 else (lambda x: x[0] ** 4)},
}


@pytest.mark.parametrize("form", FORMS)
def test_what_a_python_function_captures_is_watched(form):
    minimize = partial(hopspy.minimize, x0=[0.5], method="gss", journal="j")
    minimize(**FORMS[form](2), max_evaluations=3)
    assert minimize(**FORMS[form](2), max_evaluations=4).nfev == 4
    with pytest.raises(hopspy.InputError, match=r"has changed.*accept_changes=True"):
        minimize(**FORMS[form](5))
    assert minimize(**FORMS[form](5), max_evaluations=5, accept_changes=True).nfev == 5


def test_clocks_temporary_folders_and_the_environment_are_no_change(monkeypatch):
    for job in (3, 4):
        monkeypatch.setenv("SLURM_JOB_ID_OF_TEST", str(job))
        with tempfile.TemporaryDirectory() as scratch:
            held = {
                "began": time.time(),
                "in": f"{scratch}/in",
                "env": dict(os.environ, A="1"),
            }
            fun = captured(held, len)["fun"]
            assert hopspy.minimize(fun, [0], "gss", max_evaluations=job, journal="j").nfev == job


STUDY = """import hopspy
class Study:
    def __init__(self): self.best = None
    def cost(self, x): return (x[0] - 2) ** 2
    def run(self):
        self.best = hopspy.minimize(self.cost, [0], "gss", max_evaluations=N, journal="j")
"""


def test_a_method_that_the_function_does_not_use_may_change():
    for budget in (3, 5):
        names = {"__name__": __name__}
        exec(STUDY.replace("=N", f"={budget}"), names)
        study = names["Study"]()
        study.run()
        study.run()
        assert study.best.nfev == budget


def test_an_object_that_is_a_category_is_watched():
    def optimize(centre):
        kinds = [hopspy.categorical("kind", "none", ["none", Named(centre)])]
        return hopspy.optimize(lambda v: {"y": 1}, kinds, minimize="y", journal="j")

    assert optimize(2).nfev == optimize(2).nfev == 2
    with pytest.raises(hopspy.InputError, match="centre, in the value steel, has changed"):
        optimize(5)


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ("echo 1 > lib/more", "lib/more is new"),
        ("echo 8 > elsewhere/k", "lib/other/k has changed"),
        ("echo '# 2' >> bin/solver", "the program solver has changed"),
        ("echo 8 > far", "far has changed"),
        ("sed -i 's/model lib/model lib far/' deck", 'list of "Linked Files"'),
    ],
)
def test_a_part_is_found_however_the_command_reaches_it(change, text, monkeypatch):
    deck(line="timeout 9 solver k=$HOME/far; sh model {n}")
    subprocess.run(
        "mkdir bin elsewhere; touch far elsewhere/k; ln -s ../elsewhere lib/other", shell=True
    )
    script("bin/solver", "#!/bin/sh\n")
    monkeypatch.setenv("HOME", os.getcwd())
    monkeypatch.setenv("PATH", f"{os.getcwd()}/bin:{os.environ['PATH']}")
    solve(max_evaluations=1)
    Path("lib/run.log").write_text("no input")
    assert solve(max_evaluations=2).nfev == 2
    subprocess.run(change, shell=True, check=True)
    with pytest.raises(hopspy.InputError, match=text):
        solve()


def test_what_a_function_counts_or_collects_is_no_change():
    seen, count, model = [None], 0, Model(2)

    def fun(x):
        nonlocal count
        count += 1
        seen.append(x)
        return model(x)

    for budget in (3, 6, 9):
        assert hopspy.minimize(fun, [0], "gss", max_evaluations=budget, journal="j").nfev == count


def test_earlier_runs_are_judged_by_a_responses_present_bounds():
    diverges = "[ $1 = 15 ] && echo y -999 && exit"
    assert solve(deck(diverges)).fun == -999
    assert solve(deck(diverges, '"Lower" double 0')).fun == 1
    assert "-999" not in command("report").stdout.partition("Failures")[0].partition("start")[0]
    assert solve(deck(diverges)).fun == -999 and len(logged()) == len(set(logged()))


def test_a_timeout_is_tried_again_only_under_a_longer_limit():
    name = deck(f"[ -e '{Path.cwd()}/slow' ] && sleep 60")
    Path("slow").touch()
    for limit in ("0.5", "0.5", "0.2"):
        command(name, "--resume", "--timeout", limit, "--max-evaluations=1")
    assert len(Path(".hopspy/deck-0001.jsonl").read_text().split("Timed out")) == 2
    Path("slow").unlink()
    assert [solve(max_evaluations=1).fun for _ in range(2)] == [65, 65]


@pytest.mark.parametrize("budget", [5, 18])
def test_crashes_at_the_end_of_a_budget_are_made_again(budget):
    home = Path.cwd()
    name = deck(f"[ $(wc -l < '{home}/log') -gt 3 ] && [ ! -e '{home}/mended' ] && exit 3")
    assert solve(name, max_evaluations=budget).status == "max_evaluations"
    Path("mended").touch()
    for _ in range(2):
        found = solve(max_evaluations=100)
        assert (found.variables, found.failed) == ({"n": 7}, 0)


def test_a_goal_without_a_value_loses_nothing():
    solve(deck())
    made = logged()
    assert command(deck(goal="log(-y)"), "--resume").returncode == 1
    assert solve(deck()).fun == 1 and len(logged()) == len(set(logged())) >= len(made)


def test_a_python_journal_only_grows():
    def fun(x):
        return 1 / Path("mended").exists() * x[0] ** 2

    with pytest.raises(ZeroDivisionError):
        hopspy.minimize(fun, [1], journal="j")
    before = Path("j").read_text()
    Path("mended").touch()
    assert hopspy.minimize(fun, [1], journal="j").failed == 0
    assert Path("j").read_text().startswith(before)


@pytest.mark.parametrize("mistake", [{}, {"line": "sh ./model {n}"}], ids=["same", "other"])
def test_a_run_without_resume_hides_no_journal(mistake):
    command(deck(), "--max-evaluations=5")
    first = logged()
    command(deck(**mistake), "--max-evaluations=1")
    Path("log").unlink()
    for budget in (6, 7):
        assert solve(deck(), max_evaluations=budget).nfev == budget
    assert len(logged()) == 2 and not set(first) & set(logged())
    assert "7" in command("report", "deck").stdout.partition("Evaluations")[2][:40]


def test_an_older_journal_that_disagrees_is_not_taken_over():
    name = deck(f"[ -e '{Path.cwd()}/old' ] && echo y -1 && exit")
    Path("old").touch()
    command(name, "--max-evaluations=5")
    Path("old").unlink()
    command(name, "--max-evaluations=1")
    assert solve().fun == 1


def test_a_cache_file_is_refused_after_a_change_of_the_template():
    evaluator = """"Evaluator Type" string "Template"\n"Executable Name" string "cat in"
"Input Template" string "in"\n"Objective Pattern" string "^f\""""
    files = '"Cache Input File" string "cache"\n"Cache Output File" string "cache"'
    name = hopspack_deck(evaluator=evaluator, mediator=files)
    Path("in").write_text("f {x1}\n{x2}")
    assert hopspy.solve(name).nfev > 0 and hopspy.solve(name).cached > 0
    Path("in").write_text("f {x2}\n{x1}")
    with pytest.raises(hopspy.InputError, match=r"cache:1: error: .* another template"):
        hopspy.solve(name)
    assert hopspy.solve(name, accept_changes=True).cached > 0
    points = [line.partition("f=")[0] for line in Path("cache").read_text().splitlines()]
    assert len(points) == len(set(points))


SWALLOWING = """import os, sys, time, hopspy
def fun(x):
    try:
        if x[0] != 1:
            os.kill(os.getpid(), 2)
            time.sleep(60)
        return 5.0
    except BaseException:
        return 1e9
if __name__ == "__main__":
    hopspy.minimize(fun, [1], journal=".hopspy/deck-0001.jsonl")
"""


@pytest.mark.parametrize("door", ["deck", "python"])
def test_an_interrupted_call_is_not_journalled_whatever_it_returns(door):
    Path("model.py").write_text(SWALLOWING)
    if door == "deck":
        lines = '"Evaluator Type" string "Python"\n"Function" string "model:fun"'
        assert run(hopspack_deck('"Initial X" vector 2 1 1', lines)).returncode == 130
    else:
        os.mkdir(".hopspy")
        heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        done = subprocess.run([sys.executable, "model.py"], capture_output=True, preexec_fn=heeding)
        assert b"KeyboardInterrupt" in done.stderr
    lines = map(json.loads, Path(".hopspy/deck-0001.jsonl").read_text().splitlines())
    assert {each["f"][0] for each in lines if "worker" in each and "f" in each} == {5}
