"""Runs that share a folder never read each other's files."""

import errno
import fcntl
import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from decks import files, solve
from faults import kill_guardian
from support import hopspack_deck, script, start, wait_for

from hopspy.deck.reader import read_deck
from hopspy.evaluators.program import claims
from hopspy.problem.request import Request

pytestmark = pytest.mark.usefixtures("folder")

# sim VALUE INPUT OUTPUT TAG. It lingers after writing, for as long as the file hold-VALUE exists.
SIM = """#!/bin/sh
{before}
printf '1\\n%s\\n' "$1" > "$3"; echo "$4" >> "tags-$1"
while [ -e "hold-$1" ]; do sleep 0.02; done
"""


def deck(value, more="", before=""):
    script(f"sim{value}", SIM.format(before=before))
    evaluator = f'"Executable Name" string "./sim{value} {value}"\n{more}'
    return hopspack_deck(evaluator=evaluator, name=f"{value}.txt")


def tags(value):
    path = Path(f"tags-{value}")
    return list(map(int, path.read_text().split())) if path.exists() else []


def evaluate(name):
    return read_deck(name).evaluator.evaluate(0, Request((0.0, 0.0)))


def beside_a_lingering_one(first, second):
    """The outcomes of both, where the second is evaluated while the first is running."""
    Path("hold-1").touch()
    with ThreadPoolExecutor() as pool:
        lingering = pool.submit(evaluate, first)
        try:
            wait_for(lambda: tags(1))
            later = evaluate(second)
        finally:
            Path("hold-1").unlink()
        return lingering.result(), later


@pytest.mark.parametrize(
    ("more", "before"),
    [
        ("", ""),
        ('"Save IO Files" bool true', ""),
        ('"Input Prefix" string "in"', ""),
        ("", "rm $2"),
    ],
)
def test_each_run_gets_its_own_value(more, before):
    first, second = beside_a_lingering_one(deck(1, more, before), deck(2))
    assert (first.blocks.values, second.blocks.values) == ((1,), (2,))
    assert (tags(1), tags(2)) == ([0], [10_000_000])
    assert "another run" in second.warning and not first.warning
    kept = {name for name in files() if name.endswith("_F")}
    assert kept == ({"input.0_F", "output.0_F"} if "Save" in more else set())


@pytest.mark.parametrize("has_locks", [True, False])
def test_so_it_does_where_only_the_input_file_tells_as_between_machines(has_locks, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(claims, "_HAS_MARKS", False)
    if not has_locks:
        monkeypatch.setattr(fcntl, "flock", refuse)
    first, second = beside_a_lingering_one(deck(1), deck(2))
    assert (first.blocks.values, second.blocks.values, tags(2)) == ((1,), (2,), [10_000_000])


def test_runs_with_their_own_prefixes_keep_their_tags():
    beside_a_lingering_one(
        deck(1), deck(2, '"Input Prefix" string "a"\n"Output Prefix" string "b"')
    )
    assert tags(1) == tags(2) == [0]


def test_a_lone_run_replaces_saved_files_and_keeps_its_tags():
    for value in (1, 2):
        assert solve(deck(value, '"Save IO Files" bool true'), max_evaluations=3).fun == value
    assert tags(1) == tags(2) and Path("output.0_F").read_text() == "1\n2\n"


def test_an_evaluator_that_outlives_a_killed_run_holds_its_files_until_it_ends():
    Path("hold-1").touch()
    try:
        killed = start(deck(1))
        wait_for(lambda: tags(1))
        kill_guardian(killed)
        killed.kill()
        killed.wait()
        assert evaluate(deck(2)).blocks.values == (2,) and tags(2) == [10_000_000]
    finally:
        Path("hold-1").unlink()
    killed.communicate()  # its streams close when the evaluator ends
    wait_for(lambda: not evaluate("2.txt").warning)
    assert tags(2)[-1] == 0 and not [name for name in files() if name.endswith("_F")]


def test_a_daemon_that_an_evaluator_leaves_holds_nothing():
    Path("hold-daemon").touch()
    try:
        name = deck(1, before="(while [ -e hold-daemon ]; do sleep 0.02; done) &")
        evaluate(name), evaluate(name)
    finally:
        Path("hold-daemon").unlink()
    assert tags(1) == [0, 0]


def test_no_descriptor_is_left_open():
    name = deck(1)
    evaluate(name)
    before = len(os.listdir("/proc/self/fd"))
    evaluate(name)
    assert len(os.listdir("/proc/self/fd")) <= before


def test_whole_runs_side_by_side():
    runs = {
        value: start(deck(value), "--workers", "2", "--json", f"{value}.json")
        for value in (1, 2, 3)
    }
    for value, run in runs.items():
        run.communicate()
        result = json.loads(Path(f"{value}.json").read_text())
        assert (result["f"], result["failed"]) == (value, 0)
        assert len(set(tags(value))) == len(tags(value))
