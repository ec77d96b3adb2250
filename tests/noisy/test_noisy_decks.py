"""Random simulations from decks of each kind."""

import csv
import json
import re
from pathlib import Path

import pytest
from decks import appspack_deck, command, forked, refusal
from faults import output, running
from support import MPI_SITE, hopspack_deck, needs_mpi, script

import hopspy

FORMULA = "srand(s % 9973 + 977 * (x + 2)); f = (x-.3)^2 + 2*(y+.2)^2 + 0.2 * (rand() - 0.5)"
BY_NAMES = """@ "Variable x"
"Lower" double -1
"Upper" double 1
@ "Variable y"
"Lower" double -1
"Upper" double 1
@ "Response f"
"Pattern" string "f ="
@ "Goal"
"Minimize" string "f"
@ "Constraints"
"high" string "f + x >= 0.6"
@ "Evaluator"
"Executable Name" string "./sim {x} {y} {seed}"
"""


def classic_script(appspack=False):
    heading, count = ("read n", "") if appspack else ("read kind; read n", "print 1;")
    script(
        "sim",
        f"""#!/bin/sh
{{ {heading}; read x; read y; }} < "$1"
echo "$x $y $HOPSPY_SEED" >> calls.log
awk -v x=$x -v y=$y -v s=$HOPSPY_SEED 'BEGIN {{ {FORMULA}; {count} print f }}' > "$2"
""",
    )


def by_names():
    awk = f"""awk -v x=$1 -v y=$2 -v s=$3 'BEGIN {{ {FORMULA}; print "f =", f }}'"""
    script("sim", f'#!/bin/sh\n[ "$3" = "$HOPSPY_SEED" ] && {awk}\n')
    Path("deck.txt").write_text(BY_NAMES)
    return "deck.txt"


def runs():
    return Path("calls.log").read_text().splitlines()


@pytest.mark.parametrize("workers", ["1", "3"])
def test_a_classic_deck_keeps_its_replicates_apart_in_the_cache_file(folder, workers):
    classic_script()
    files = '"Cache Input File" string "cache"\n"Cache Output File" string "cache"'
    deck = hopspack_deck('"Noisy" bool true', mediator=f'{files}\n"Solution File" string "best"')
    done = command(deck, "--max-evaluations", "60", "--json", "result.json", "--workers", workers)
    result = json.loads(Path("result.json").read_text())
    assert "Lowest expected objective" in done.stdout and result["f_error"] > 0
    assert re.search(r"means of ([5-9]|10) runs", done.stdout)  # the start may need some of the 10
    if workers == "1":  # with more, the order of the results is chance, and so is the answer
        assert "means of 10 runs" in done.stdout
        assert result["x"] == pytest.approx([0.3, -0.2], abs=0.2) and result["f_error"] < 0.05
    assert float(Path("best").read_text().split()[1]) == pytest.approx(result["f"], rel=1e-12)
    cached = [
        line.rpartition("# hopspy seed ")[2] for line in Path("cache").read_text().splitlines()
    ]
    assert sorted(cached) == sorted(each.split()[-1] for each in runs())
    again = hopspy.solve(deck, max_evaluations=40)
    assert len(set(runs())) == len(runs()) == 60 + again.nfev
    assert len(Path("cache").read_text().splitlines()) == len(runs())


def test_an_appspack_deck_is_noisy_by_the_option(folder):
    classic_script(appspack=True)
    done = forked(appspack_deck(), "--noisy", "--max-evaluations", "50")
    assert done.returncode == 0 and "Final Min" in done.stdout and "standard error" in done.stdout
    assert len(set(runs())) == 50


def test_a_deck_by_names_says_how_sure_a_constraint_is_and_its_report_agrees(folder):
    done = command(by_names(), "--noisy", "--max-evaluations", "60", "--json", "result.json")
    result = json.loads(Path("result.json").read_text())
    row = next(line for line in done.stdout.splitlines() if line.startswith("high"))
    assert "holds with probability 0." in row and result["constraints"][0]["error"] > 0
    assert list(Path(".hopspy/evaluations").iterdir()) == [Path(result["folder"])]
    report = command("report", "--output", "runs.csv", "--output", "page.html").stdout
    assert " ".join(row.split()[1:]) in " ".join(report.split()) and "Best f" not in report
    assert f"{result['f']:.6g}  (expected, with standard error" in report
    rows = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    assert len({(each["x"], each["y"], each["seed"]) for each in rows}) == len(rows) == 60


def test_check_shows_the_spread(folder):
    done = command("check", by_names(), "--evaluate", "--noisy")
    assert done.returncode == 0 and "minimize the expectation of f" in done.stdout
    assert "standard deviation" in done.stdout and "the same result twice" in done.stdout
    script("sim", "#!/bin/sh\necho f = 1\n")
    assert "is not random" in command("check", "deck.txt", "--evaluate", "--noisy").stdout


def test_a_seed_without_noisy_is_refused(folder):
    assert '{seed} gets no value without "Noisy"' in refusal(by_names())


def test_several_citizens_are_refused(folder):
    classic_script()
    more = '@ "Citizen 2"\n"Type" string "GSS"'
    deck = hopspack_deck('"Noisy" bool true', mediator='"Citizen Count" int 2', more=more)
    assert "must be 1 for a noisy run" in refusal(deck)


@needs_mpi
def test_seeds_reach_the_workers_of_mpi(folder):
    words = "mpirun", "-np", "3", "hopspy-mpi", by_names(), "--noisy", "--json", "result.json"
    with running(*words, "--max-evaluations", "30", env=MPI_SITE) as job:
        assert job.wait(300) == 0, output()
    result = json.loads(Path("result.json").read_text())
    assert (result["evaluations"], result["failed"]) == (30, 0) and result["f_error"] > 0


def test_points_that_only_rounding_parts_are_one_run(folder):
    classic_script()
    cache = "x=[ 1e-17 0 ] f=[ 1 ] c_e=[ (empty) ] c_i=[ (empty) ] # hopspy seed {}\n"
    deck = hopspack_deck('"Noisy" bool true', mediator='"Cache Input File" string "cache"')
    command(deck, "--max-evaluations", "20", "--seed", "1")
    first = runs()[0]
    assert [float(each) for each in first.split()[:2]] == [0, 0]
    Path("cache").write_text(cache.format(first.split()[2]))
    assert hopspy.solve(deck, max_evaluations=20, seed=1).nfev > 0
    assert runs().count(first) == 1
