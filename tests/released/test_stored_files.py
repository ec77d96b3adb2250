"""What a release has stored still opens. Each folder here was written by the release of that name.

Each of its runs made four evaluations. Never write these files again with a later hopspy.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest
from decks import command
from scipy.optimize import NonlinearConstraint

import hopspy
from hopspy.deck.deck import Override
from hopspy.deck.reader import read_deck

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def release():
    return "147acee"


@pytest.fixture(autouse=True)
def stored(release, folder):
    shutil.copytree(Path(__file__).with_name(release), folder, dirs_exist_ok=True)
    Path("journals").rename(".hopspy")


def evaluations(name):
    lines = map(json.loads, Path(f".hopspy/{name}-0001.jsonl").read_text().splitlines())
    return [tuple(line["x"]) for line in lines if "x" in line]


@pytest.mark.parametrize(
    ("release", "name"),
    [("147acee", name) for name in ("hopspack", "appspack", "template", "tuning")]
    + [("d176703", name) for name in ("design", "fit", "template")],
)
def test_a_journal_is_reported_and_resumed(name):
    earlier, old = evaluations(name), json.loads(Path(f"{name}.json").read_text())
    assert command("report", f"{name}.txt", "--output", "page.html").returncode == 0
    done = command(f"{name}.txt", "--resume", "--max-evaluations", "8", "--json", "new.json")
    assert done.returncode == 0 and "resuming after 4 evaluations" in done.stderr
    assert "warning" not in done.stderr
    points, new = evaluations(name), json.loads(Path("new.json").read_text())
    assert points[:4] == earlier and len(set(points)) == len(points) == new["evaluations"] > 4
    assert set(old) <= set(new) and new["f"] <= old["f"]


@pytest.mark.parametrize(("release", "name"), [("d176703", "front"), ("d176703", "noisy")])
def test_a_front_and_a_noisy_run_go_on(name):
    earlier = evaluations(name)
    assert command("report", f"{name}.txt", "--output", "page.html").returncode == 0
    assert hopspy.solve(f"{name}.txt", resume=True, max_evaluations=8).nfev == 8
    assert evaluations(name)[:4] == earlier and len(evaluations(name)) == 8


@pytest.mark.parametrize("release", ["d176703"])
def test_the_mark_of_a_cache_file_converts_its_limits():
    changes = ["Mediator/Cache Input File=template.cache", "Evaluator/Constraints=^depth >= 3"]
    plan = read_deck("template.txt", list(map(Override.parse, changes)))
    assert [k.outcome.blocks.inequalities for k in plan.known] == [
        (k.request.x[1] - 3,) for k in plan.known
    ]
    assert len(plan.known) == 4 and not plan.warnings


def test_a_template_journal_still_refuses_another_limit():
    done = command("template.txt", "--resume", "--set", "Evaluator/Constraints=^depth >= 3")
    assert done.returncode == 2 and "a pattern or a limit" in done.stderr


def test_a_journal_of_minimize_is_resumed_and_from_then_on_knows_its_limits():
    calls = []

    def minimize(upper):
        return hopspy.minimize(
            lambda x: calls.append(x) or x @ x,
            [1.0, 2.0],
            constraints=NonlinearConstraint(sum, 1, upper),
            max_evaluations=6,
            journal="minimize.jsonl",
        )

    with pytest.warns(UserWarning, match="no record of the limits"):
        minimize(5)
    assert (minimize(5).nfev, len(calls)) == (6, 2)
    with pytest.raises(hopspy.InputError, match="upper limit"):
        minimize(4)


@pytest.mark.parametrize(
    ("name", "sublist"),
    [("hopspack", "Mediator"), ("appspack", "Solver"), ("template", "Mediator")],
)
def test_a_cache_file_is_read(name, sublist):
    plan = read_deck(f"{name}.txt", [Override.parse(f"{sublist}/Cache Input File={name}.cache")])
    assert [known.request.x for known in plan.known] == [
        pytest.approx(x) for x in evaluations(name)
    ]
    assert len(plan.warnings) == (name == "template")  # whose limits are not on record


@pytest.mark.parametrize("name", ["hopspack", "appspack"])
def test_the_classic_files_are_written_as_they_were(name):
    paths = [Path(f"{name}.cache"), Path(f"{name}.solution")]
    old = [path.read_bytes() for path in paths]
    for path in paths:
        path.unlink()
    assert command(f"{name}.txt", "--max-evaluations", "4").returncode == 0
    assert [path.read_bytes() for path in paths] == old


def test_the_csv_keeps_its_columns():
    assert command("report", "template.txt", "--output", "new.csv").returncode == 0
    old, new = (
        list(csv.DictReader(Path(name).read_text().splitlines()))
        for name in ("template.csv", "new.csv")
    )
    assert len(old) == len(new) and all(a.items() <= b.items() for a, b in zip(old, new))
