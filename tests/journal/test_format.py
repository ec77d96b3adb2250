"""What a journal holds, and that old and damaged ones stay readable."""

import itertools
import json
import math
import os
import time
from pathlib import Path

import pytest
from decks import command
from faults import journal, points, result
from support import bowl_script, calls, hopspack_deck

import hopspy
from hopspy.executors.base import Evaluation
from hopspy.journal.format import Lines, evaluation_of, line_of
from hopspy.problem.goal import Goal
from hopspy.problem.outcome import Failure, Kind, Outcome
from hopspy.problem.request import Case, Request

pytestmark = pytest.mark.usefixtures("folder")

# Never edit this: users have such files.
VERSION_1 = """\
{"format":"hopspy journal","version":1,"deck":"deck.txt","problem":{"number of variables":2,\
"goal":"minimize","lower bounds":[-1.0,-1.0],"upper bounds":[1.0,1.0],"scaling":[1.0,1.0],\
"variable types":"CC","start":null,"linear inequalities":[],"linear equalities":[],\
"numbers of nonlinear constraints":[0,0],"evaluator":"./sim"},"hopspy":"0.1.0","time":1.7e9}
{"tags_below":1000}
{"tag":0,"x":[0.0,0.0],"f":[-7.0],"equalities":[],"inequalities":[],"message":"Success",\
"citizen":"Citizen 1","worker":1,"start":1.7e9,"end":1.7e9,"poll":1}
{"tag":1,"x":[1.0,0.0],"f":[],"equalities":[],"inequalities":[],"message":"Eval call failed.",\
"citizen":"Citizen 1","worker":1,"start":1.7e9,"end":1.7e9,"poll":2,"crashed":true,"detail":"?"}
{"stopped":"signal","gave_up":false,"time":1.7e9}
{"resumed":true,"hopspy":"0.1.0","time":1.7e9}
{"tags_below":2000}
{"tag":1002,"x":[0.0,1.0],"f":[null,"inf"],"equalities":[],"inequalities":[],"message":"Success",\
"citizen":"Citizen 1","worker":1,"start":1.7e9,"end":1.7e9,"poll":3}
"""


def resume(text):
    bowl_script()
    Path(".hopspy").mkdir()
    Path(".hopspy/deck-0001.jsonl").write_text(text)
    return command(hopspack_deck(), "--resume", "--max-evaluations", "5", "--json", "result.json")


@pytest.mark.parametrize(
    ("more", "says"),
    [
        ("", "deck-0001.jsonl: note: resuming after 3 evaluations"),
        ('{"of a later version":1}\n', "resuming after 3"),
        ('{"tag":1003,"x":[0.', "deck-0001.jsonl:9: note: the last line is torn"),
        ("\0" * 50, "deck-0001.jsonl:9: note: the last line is torn"),
        ('{"tag":1003,"x":[0.5]}\n', "deck-0001.jsonl:9: warning: this line is damaged"),
    ],
)
def test_a_version_1_journal_is_resumed(more, says):
    done = resume(VERSION_1 + more)
    assert (done.returncode, says in done.stderr) == (0, True), done.stderr
    assert [result()[key] for key in ("x", "f", "evaluations", "failed")] == [[0, 0], -7, 5, 2]
    assert len(calls()) == 2 and not {(0, 0), (1, 0), (0, 1)} & set(points())
    assert min(tag for tag, _ in calls()) >= 2000
    assert [tuple(each["x"]) for each in journal()[-2:]] == points()


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (VERSION_1.replace('"version":1', '"version":99'), "a newer hopspy"),
        ("my notes\n", "no hopspy journal"),
        ('{"format":"csv","rows":[]}', "no hopspy journal"),
        (VERSION_1.replace("\n", "\r"), "with CR for line ends"),
        (VERSION_1.encode("utf-16-le").decode(), "as UTF-16"),
    ],
    ids=["newer", "text", "json", "cr", "utf-16"],
)
def test_another_file_is_refused_and_left_alone(text, says):
    Path("log").write_text(text)
    with pytest.raises(hopspy.InputError, match=says):
        hopspy.minimize(sum, [0, 0], journal="log", max_evaluations=3)
    assert Path("log").read_bytes() == text.encode()


def test_each_run_has_a_journal_of_its_own_with_every_evaluation():
    bowl_script()
    began = time.time()
    for options in (["--no-journal"], [], ["--workers", "2"]):
        Path("calls.log").unlink(missing_ok=True)
        command(hopspack_deck(), "--max-evaluations", "6", *options)
    assert sorted(os.listdir(".hopspy")) == ["deck-0001.jsonl", "deck-0002.jsonl"]
    entries = journal(".hopspy/deck-0002.jsonl")
    assert sorted((each["tag"], tuple(each["x"])) for each in entries) == sorted(calls())
    for each in entries:
        x, y = each["x"]
        assert each["f"] == [pytest.approx((x - 0.3) ** 2 + 2 * (y + 0.2) ** 2)]
        assert (each["message"], each["citizen"]) == ("Success", "Citizen 1")
        assert each["worker"] in (1, 2) and began <= each["start"] <= each["end"]


def test_an_evaluation_is_on_file_before_anything_acts_on_it():
    def on_file(x):
        assert journal("log")[-1]["x"] == list(x)

    hopspy.minimize(lambda x: x @ x, [3, 2], journal="log", callback=on_file, max_evaluations=30)


@pytest.mark.parametrize(("seconds", "syncs"), [(0, range(1, 30)), (9, range(300, 310))])
def test_only_dear_evaluations_each_wait_for_the_disk(seconds, syncs, monkeypatch):
    clock, synced = [0.0], []
    monkeypatch.setattr(os, "fsync", synced.append)
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    def slope(x):
        clock[0] += seconds
        return x[0]

    hopspy.minimize(slope, [0], method="gss", journal="log", max_evaluations=300)
    assert len(synced) in syncs


def test_cache_hits_are_on_file_during_the_run_and_the_result_at_its_end(monkeypatch):
    clock = itertools.count(step=9)
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    ended = hopspy.minimize(lambda x: x @ x, [3, 2], "gss", journal="log", max_evaluations=40)
    *lines, last = map(json.loads, Path("log").read_text().splitlines())
    hits = [sum(line["cached"].values()) for line in lines if "cached" in line]
    assert len(hits) > 2 and hits == sorted(set(hits)) and hits[-1] == ended.cached
    expected = [list(ended.x), ended.fun, ended.status]
    assert [last["result"][key] for key in ("x", "f", "status")] == expected


def test_every_value_comes_back_exactly_from_strict_json():
    values = (0.1 + 0.2, 5e-324, -0.0, math.inf, -math.inf, math.nan)
    failure = Failure('a "line"\n\udcff', Kind.CRASH, "detail")
    outcome = Outcome.numbered(values, values, values)._replace(failure=failure)
    request, score = Request(values[:3], Case(seed=7)), Goal().score(Request(()), outcome)
    line = line_of(Lines().fields(Evaluation(1, request, outcome, 1, 0, 1, score=score), outcome))
    fields = json.loads(line.encode(), parse_constant=pytest.fail)
    back = evaluation_of(fields, {"problem": {"number of variables": 3}})
    assert repr((back.request, back.outcome)) == repr((request, outcome))


@pytest.mark.parametrize("ending", [{"max_evaluations": 5}, {"step_tolerance": 0.1}])
def test_the_whole_journal_is_on_the_disk_when_a_run_stops(ending, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda number: synced.append(os.fstat(number).st_size))
    hopspy.minimize(lambda x: x @ x, [1, 1], "gss", journal="run.jsonl", **ending)
    assert synced[-1] == Path("run.jsonl").stat().st_size
