"""The options and the names of the command."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from decks import answering, appspack_deck, command, files
from support import BIN, ENVIRONMENT, bowl_script, calls, hopspack_deck, run

import hopspy

pytestmark = pytest.mark.usefixtures("folder")


def result_of(*arguments):
    done = command(*arguments, "--json", "result.json")
    return done.returncode, json.loads(Path("result.json").read_text())


def test_json_holds_the_result():
    bowl_script()
    status, result = result_of(hopspack_deck())
    x, y = result["x"]
    assert (x, y) == pytest.approx((0.3, -0.2), abs=0.02)
    assert result["f"] == pytest.approx((x - 0.3) ** 2 + 2 * (y + 0.2) ** 2)
    assert (status, result["status"], result["feasible"]) == (0, "converged", True)
    assert result["evaluations"] == result["workers"][0]["evaluations"] == len(calls())


def test_json_has_null_when_nothing_had_a_value():
    answering("1\nNaN\n")
    status, result = result_of(hopspack_deck())
    assert (status, result["status"], result["x"], result["f"]) == (1, "failed", None, None)


def test_set_beats_the_deck_and_the_last_one_wins():
    bowl_script()
    lower = "Problem Definition/Lower Bounds="
    settings = [lower + "0 0", lower + "0.5, 0.25", "mediator/maximum evaluations=500"]
    deck = hopspack_deck(mediator='"Maximum Evaluations" int 1')
    assert result_of(deck, *(f"--set={each}" for each in settings))[1]["x"] == [0.5, 0.25]


@pytest.mark.parametrize(
    ("option", "says"),
    [
        ("--set=Display=3", "SUBLIST/NAME=VALUE"),
        ("--set=Mediator/Dispaly=3", 'did you mean "Display"?'),
        ("--set=Mediater/Display=3", 'did you mean "Mediator"?'),
        ("--set=Mediator/Display=loud", "where a number is due"),
        ("--json=no/result.json", "there is no folder no"),
        ("--json=deck.txt", "it is also the deck"),
        ("--workers=0", "--workers"),
        ("--max-evaluations=many", "--max-evaluations"),
    ],
)
def test_a_wrong_option_is_refused_before_any_evaluation(option, says):
    bowl_script()
    done = command(hopspack_deck(), option)
    assert (done.returncode, files()) == (2, {"deck.txt", "sim"})
    assert says in done.stderr


def test_the_seed_decides_the_order_of_points():
    bowl_script()

    def points(*options):
        command(hopspack_deck(), *options)
        made = calls()
        os.remove("calls.log")
        return made

    assert points() == points() != points("--seed", "1") == points("--seed", "1")


@pytest.mark.parametrize("workers", ["1", "3"])
@pytest.mark.parametrize("appspack", [False, True])
def test_max_evaluations_is_never_passed_even_by_a_synchronous_batch(appspack, workers):
    bowl_script(appspack=appspack)
    if appspack:
        deck = appspack_deck(solver='"Synchronous" bool true')
    else:
        deck = hopspack_deck(mediator='"Synchronous Evaluations" bool true')
    status, result = result_of(deck, "--max-evaluations", "6", "--workers", workers)
    assert (status, result["status"], result["evaluations"]) == (0, "max_evaluations", 6)
    assert len(calls()) == 6


@pytest.mark.parametrize(
    ("name", "workers"),
    [
        ("hopspy", 2),
        ("HOPSPACK_main_serial", 1),
        ("HOPSPACK_main_threaded", 2),
        ("appspack_serial", 1),
    ],
)
def test_each_command_runs_under_its_own_name_and_tolerates_a_stray_argument(name, workers):
    appspack = name.startswith("appspack")
    bowl_script(before="cat /proc/$PPID/comm > name", appspack=appspack)
    budget = '"Maximum Evaluations" int 5\n"JSON File" string "result.json"'
    threads = f'{budget}\n"Number Threads" int 3'
    deck = appspack_deck(solver=budget) if appspack else hopspack_deck(mediator=threads)
    assert run(deck, "&", command=name).returncode == 0
    assert Path("name").read_text() == f"{name[:15]}\n"
    assert len(json.loads(Path("result.json").read_text())["workers"]) == workers


def test_version_and_help():
    assert hopspy.__version__ in command("--version").stdout
    assert "--max-evaluations" in command("run", "--help").stdout
    assert command("run").returncode == 2


def test_a_closed_standard_output_does_not_lose_the_run():
    bowl_script()
    deck = hopspack_deck(mediator='"Display" int 3\n"Solution File" string "best"')
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [BIN / "hopspy", deck, "--quiet"],
        stdout=writer,
        stderr=subprocess.PIPE,
        env=ENVIRONMENT,
        timeout=120,
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert "best" in files()
