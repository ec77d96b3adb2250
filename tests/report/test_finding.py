"""Which journal is read, and which files are never written."""

import os
from contextlib import chdir
from pathlib import Path

import pytest
from decks import command, forked
from reports import evaluation, fact, report, write_journal
from support import bowl_script, hopspack_deck

pytestmark = pytest.mark.usefixtures("folder")


def test_the_default_is_the_journal_last_written_and_a_deck_stands_for_its_latest():
    bowl_script()
    for name, budget in (("b.txt", 2), ("b.txt", 3), ("a.txt", 4)):
        command(hopspack_deck(name=name), "--max-evaluations", str(budget))
    for age, name in enumerate(["a-0001", "b-0002", "b-0001"]):
        os.utime(f".hopspy/{name}.jsonl", (0, 1e9 - age))
    assert fact(forked("report").stdout, "Evaluations") == "4"
    assert fact(report("b.txt"), "Evaluations") == "3"
    assert fact(report(".hopspy/b-0001.jsonl"), "Evaluations") == "2"
    os.mkdir("elsewhere")
    with chdir("elsewhere"):
        assert fact(report("../b.txt"), "Evaluations") == "3"


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ([], "there is no journal here"),
        (["deck.txt"], "deck.txt: error: this deck has no journal"),
        (["missing"], "missing: error: cannot read the journal: No such file"),
        (["notes"], "notes:1: error: this is no hopspy journal"),
        (["."], "it is a folder; name a journal or a deck, such as run.jsonl"),
        (["run.jsonl", "--output", "page.pdf"], "must end in .html"),
        (["run.jsonl", "--output", "a.csv", "--output", "no/b.csv"], "there is no folder no"),
    ],
)
def test_a_wrong_command_is_refused_and_writes_nothing(arguments, says):
    Path("notes").write_text("my notes\n")
    names = {hopspack_deck(), write_journal(), "notes"}
    done = command("report", *arguments)
    assert (done.returncode, says in done.stderr, done.stdout) == (2, True, ""), done.stderr
    assert set(os.listdir()) == names


@pytest.mark.parametrize(
    "about", [{"size": "two"}, {"size": 10**12}, {"time": None}, {"tuning": {}}, {"names": 3}]
)
def test_a_damaged_header_is_refused(about):
    done = command("report", write_journal(**about))
    assert (done.returncode, "run.jsonl: error: the journal is damaged" in done.stderr) == (2, True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(("source", "kind"), [("run.jsonl", "journal"), ("deck.txt", "deck")])
def test_no_journal_or_deck_is_overwritten_under_any_name(source, kind, encoding):
    hopspack_deck()
    write_journal(evaluation(0, 1.0))
    Path("copy.csv").write_text(Path(source).read_text(), encoding=encoding)
    os.symlink(source, "link.html")
    for name in (source, "copy.csv", "link.html"):
        before = Path(name).read_bytes()
        done = command("report", "run.jsonl", "--output", name)
        assert (done.returncode, f"it is a {kind}" in done.stderr) == (2, True)
        assert Path(name).read_bytes() == before
