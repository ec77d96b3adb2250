"""No run harms a file of the user's, or shows to others what was private."""

import os
import re
import stat
from pathlib import Path

import pytest
from decks import command
from support import script

import hopspy
from hopspy.deck.reader import read_deck
from hopspy.evaluators.program import links
from hopspy.output.folders import MOST_OF_FAILURES
from hopspy.problem.request import Request
from hopspy.report import markup

pytestmark = pytest.mark.usefixtures("folder")


def deck(line="echo y {a}", evaluator="", more=""):
    Path("deck").write_text(
        '@ "Variable a"\n"Lower" double 0\n"Upper" double 9\n'
        '@ "Response y"\n"Pattern" string "^y"\n'
        f'@ "Goal"\n"Minimize" string "y"\n{more}\n'
        f'@ "Evaluator"\n"Executable Name" string "{line}"\n{evaluator}\n'
    )
    return "deck"


@pytest.mark.parametrize(
    "words",
    [
        "deck --json data.csv",
        "deck --json lib/steel.json",
        "deck --json notes.txt",
        "deck --set Mediator/SolutionFile=data.csv",
        "deck --json --resume",
        "report --output data.csv",
        "report --output mine.html",
        "report --output --help.csv",
    ],
)
def test_no_output_replaces_a_file_that_is_no_earlier_output(words):
    os.mkdir("lib")
    files = {
        "data.csv": "level\n1\n",
        "lib/steel.json": "{}",
        "notes.txt": "x=[1]",
        "mine.html": "<p>",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    name = deck(
        evaluator='"Linked Files" string "li*"', more='@ "Data level"\n"File" string "data.csv"'
    )
    for _ in range(2):
        assert command(name, "--max-evaluations=1", "--json", "r.json").returncode == 0
        assert command("report", "--output", "r.csv", "--output", "r.html").returncode == 0
    assert command(*words.split()).returncode == 2
    assert {name: Path(name).read_text() for name in files} == files


def test_a_report_does_not_replace_an_earlier_one_that_is_the_runs_data():
    command(deck(), "--max-evaluations=2")
    command("report", "--output", "r.csv")
    command(deck(more='@ "Data f"\n"File" string "r.csv"'), "--max-evaluations=1")
    assert "has read its data from there" in command("report", "--output", "r.csv").stderr


@pytest.mark.parametrize("is_small", [True, False])
@pytest.mark.parametrize("path", ["mesh", "case/mesh"])
def test_a_simulator_writes_only_to_its_own_copy(path, is_small, monkeypatch):
    monkeypatch.setattr(links, "_ALWAYS_FILES", 32 * is_small)
    monkeypatch.setattr(links, "_COPYING_SHARE", 0)
    os.mkdir("case")
    for each in ("mesh", "case/mesh", "table"):
        Path(each).write_text("mine\n")
    name = deck(f"echo y {{a}} >> {path}; cat {path}", '"Linked Files" string "mesh case table"')
    evaluator = read_deck(name).evaluator
    outcomes = [evaluator.evaluate(tag, Request((float(tag),))) for tag in range(3)]
    assert [each.responses["y"] for each in outcomes] == [0, 1, 2]
    assert Path(outcomes[2].folder, path).read_text() == "mine\ny 2.0\n"
    assert Path(path).read_text() == "mine\n"
    assert Path(outcomes[2].folder, "table").is_symlink() != is_small


@pytest.mark.parametrize("path", ["mesh", "case/mesh"])
def test_a_late_write_through_a_link_stops_the_run(path, monkeypatch):
    monkeypatch.setattr(links, "_ALWAYS_FILES", 0)
    monkeypatch.setattr(links, "_COPYING_SHARE", 0)
    os.mkdir("case")
    Path(path).write_text("mine\n")
    linked = f'"Linked Files" string "{Path(path).parts[0]}"'
    with pytest.raises(hopspy.RunError, match=f"the linked {path} has changed"):
        hopspy.solve(deck(f"[ {{a}} = 4.5 ] || echo more >> {path}; echo y 1", linked))


@pytest.mark.parametrize("linked", ["case", "../project"])
def test_no_way_into_a_linked_folder_leads_to_the_originals(linked, monkeypatch):
    os.makedirs("project/case")
    os.mkdir("tables")
    Path("tables/steel").write_text("mine\n")
    monkeypatch.chdir("project")
    os.symlink("../../tables", "case/tables")
    os.symlink(".", "case/loop")
    line = "echo y {a}; cd project; echo 1 > case/tables/steel"
    found = hopspy.solve(deck(line, f'"Linked Files" string "{linked}"'), max_evaluations=3)
    assert [each.read_text() for each in Path(found.folder).glob("**/steel")] == ["1\n"]
    assert Path("../tables/steel").read_text() == "mine\n"


def test_an_edit_during_the_run_does_not_mix_two_models():
    Path("table").write_text("y 1\n")
    name = deck(
        f"echo y 0 {{a}} > '{os.getcwd()}/table'; cat table", '"Linked Files" string "table"'
    )
    assert hopspy.solve(name, max_evaluations=3).fun == 1


def test_a_script_that_the_simulator_overwrites_is_saved_and_stops_the_run():
    Path("sizes.py").write_text("# mine\n")
    with pytest.raises(hopspy.RunError, match="is saved as") as refusal:
        hopspy.solve(deck("echo a = {a} > sizes.py", '"Linked Files" string "*.py"'))
    assert Path(str(refusal.value).split("saved as ")[1].split(". ")[0]).read_text() == "# mine\n"


def test_a_linked_script_still_finds_its_modules():
    Path("helper.py").write_text("VALUE = 3\n")
    Path("sim.py").write_text("import helper\nprint('y', helper.VALUE)\n")
    name = deck("python3 sim.py {a}", '"Linked Files" string "sim.py"')
    assert hopspy.solve(name, max_evaluations=1).fun == 3


def test_projects_that_share_a_work_folder_keep_their_best(monkeypatch):
    kept = []
    for project in ("bridge", "crane"):
        os.mkdir(project)
        with monkeypatch.context() as there:
            there.chdir(project)
            name = deck(f"echo y {{a}} {project}", '"Work Folder" string "../scratch"')
            for budget in (2, 4):
                found = hopspy.solve(name, resume=True, max_evaluations=budget)
            kept.append(Path(found.folder, "stdout.txt").resolve())
    assert [each.read_text().split()[-1] for each in kept] == ["bridge", "crane"]
    assert len(os.listdir("scratch")) == 2


def test_only_some_failed_folders_are_kept():
    assert hopspy.solve(deck("exit 1 {a}"), max_evaluations=35).failed == 35
    assert len(os.listdir(".hopspy/evaluations")) == MOST_OF_FAILURES + 1


@pytest.mark.parametrize("private", ["in", "deck", "secret/table", None])
def test_copies_of_a_private_file_are_private(private):
    os.mkdir("secret")
    Path("in").write_text("y {a}\n")
    Path("secret/table").write_text("level\n1\n")
    data = '@ "Data level"\n"File" string "secret/table"'
    name = deck(
        "cat in", '"Input Template" string "in"\n"Linked Files" string "secret/table"', data
    )
    for path in ("in", "deck", "secret/table", "secret"):
        os.chmod(path, 0o755)
    os.chmod("secret" if private == "secret/table" else private or ".", 0o700)
    before = os.umask(0o022)
    try:
        found = hopspy.solve(name, resume=True, max_evaluations=2)
        command("report", "--output", "r.csv")
    finally:
        os.umask(before)
    for path in (found.folder, ".hopspy/deck-0001.jsonl", "r.csv"):
        assert bool(stat.S_IMODE(os.stat(path).st_mode) & 0o077) == (private is None)


def test_the_page_has_no_command_and_no_absolute_path():
    script("sim", '#!/bin/sh\necho "ERROR: no $PWD/mesh, nor /home/ada/old/mesh" >&2; exit 1\n')
    command(deck("KEY=4711abc ./sim {a}"), "--max-evaluations=2")
    command("report", os.path.abspath(".hopspy/deck-0001.jsonl"), "--output", "r.html")
    page = Path("r.html").read_text()
    assert "ERROR: no .../mesh, nor .../mesh" in page
    assert not any(each in page for each in ("4711abc", os.getcwd(), "/home"))


@pytest.mark.parametrize(
    "path", ["file:///home/ada/m", "-I/home/ada/m", "/home/ada/Old Work/ada 2/m", r"C:\Users\ada\m"]
)
def test_a_path_in_any_form_loses_its_folders(path):
    assert re.fullmatch(r"no (file://|-I)?\.\.\.[/\\]m", markup.text(f"no {path}"))


def test_a_solution_file_gets_no_design_that_breaks_a_limit():
    more = '@ "Constraints"\n"c" string "y >= 10"\n@ "Mediator"\n"Solution File" string "best"'
    for _ in range(2):
        hopspy.solve(deck(more=more))
    assert {line[:12] for line in Path("best").read_text().splitlines()} == {"# infeasible"}
