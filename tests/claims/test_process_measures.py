"""CPU_TIME and PEAK_MEMORY are those of one run with all its threads, or are refused."""

import csv
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from decks import command
from support import run

import hopspy
from hopspy import tuning

JOB = """import subprocess, sys, threading, time
kept = []
def spin():
    while time.thread_time() < 0.2:
        pass
def run(p, problem):
    if p["way"] == "large":
        kept.append(b"x" * (150 << 20))
    elif p["way"] == "thread":
        thread = threading.Thread(target=spin)
        thread.start()
        thread.join()
    elif p["way"] == "child":
        code = "import time\\nb = b'x' * (250 << 20)\\nwhile time.process_time() < 0.2: pass"
        subprocess.run([sys.executable, "-c", code])
"""
DECK = """@ "Tuning"
"Objective" string "sum(PEAK_MEMORY) + sum(CPU_TIME)"
@ "Evaluator"
"Function" string "job:run"
@ "Parameter way"
"Values" string "large thread child plain"
"Default" string "large"
"""
WAYS = [tuning.categorical("way", "plain", ["plain", "thread"])]


def test_each_run_of_a_decks_function_has_its_own_memory_and_all_its_time(folder):
    Path("job.py").write_text(JOB)
    Path("deck").write_text(DECK)
    run("tune", "deck", "--max-evaluations", "8")
    command("report", "--output", "runs.csv")
    rows = list(csv.DictReader(Path("runs.csv").read_text("utf-8-sig").splitlines()))
    memory, seconds = ({r["way"]: float(r[n]) for r in rows} for n in ("PEAK_MEMORY", "CPU_TIME"))
    assert memory["large"] - memory["plain"] == pytest.approx(150, abs=20) and memory["child"] > 250
    assert min(seconds["thread"], seconds["child"]) > 0.19 > seconds["plain"]


def test_a_function_in_the_callers_process_pays_for_its_threads():
    def spin(seconds):
        end = time.thread_time() + seconds
        while time.thread_time() < end:
            pass

    def job(p, problem):
        if p["way"] == "plain":
            return spin(0.02)
        thread = threading.Thread(target=spin, args=(0.3,))
        thread.start()
        return thread.join()

    found = tuning.tune(job, WAYS, objective="sum(CPU_TIME)", max_evaluations=4)
    assert found.parameters == {"way": "plain"} and found.nfev == 2


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("PEAK_MEMORY", {"objective": "max(PEAK_MEMORY)"}),
        ("PEAK_MEMORY", {"objective": "sum(WALL_TIME)", "constraints": ["max(PEAK_MEMORY) <= 9"]}),
        ("PEAK_MEMORY", {"objective": lambda p, m: m["PEAK_MEMORY"].max()}),
        ("CPU_TIME", {"objective": "sum(CPU_TIME)", "workers": 2}),
        ("CPU_TIME", {"objective": "sum(CPU_TIME)", "executor": ThreadPoolExecutor(1)}),
    ],
)
def test_what_one_call_cannot_have_to_itself_is_refused_before_any_run(name, more):
    calls = []
    with pytest.raises(hopspy.InputError, match=f"{name} of a Python function.*give a command"):
        tuning.tune(lambda p, problem: calls.append(p), WAYS, max_evaluations=4, **more)
    assert not calls


def test_a_name_from_elsewhere_is_refused_when_the_objective_asks_for_it():
    name = "PEAK_MEMORY"
    with pytest.raises(hopspy.InputError, match="PEAK_MEMORY of a Python function"):
        tuning.tune(lambda p, _: {}, WAYS, objective=lambda p, m: m[name].max(), max_evaluations=4)
