"""APPSPACK 2.0's options file, beside a deck of either dialect."""

from pathlib import Path

import pytest
from decks import appspack_deck, command, refusal
from models import python_deck, python_evaluator
from support import bowl_script, hopspack_deck, run

from hopspy.deck.classic.options_file import OPTIONS
from hopspy.deck.reader import read_deck

BOWL = "(x - 0.3)**2 + (y + 0.2)**2"
NAMED = '"Options File" string "options"'
MEANINGS = {
    "break = true": {"Break Obsolete Evaluations": True},
    "contract = 0.25": {"Contraction Factor": 0.25},
    "inc = true": {"Expansion Factor": 2},
    "inc = false": {"Expansion Factor": 1},
    "max = 8": {"Maximum Step": 8},
    "min = 0.3": {"Minimum Step": 0.3},
    "nnls = 1e-6": {"Span Tolerance": 1e-6, "Stop On Positive Span": True},
    "pattern = 0": {"Search Pattern": "Compass"},
    "pattern = 1": {"Search Pattern": "Simplex"},
    "pattern = 2": {"Search Pattern": "Minimal"},
    "pattern = 3": {"Search Pattern": "Double Simplex"},
    "search = 12": {"Search Directions": 12},
    "step = 0.5": {"Initial Step": 0.5},
    "tol = 1.0e-3": {"Step Tolerance": 0.001},
}


def deck_with(options, dialect="hopspack", own=""):
    Path("options").write_text(options + "\n")
    if dialect == "hopspack":
        return python_deck(BOWL, mediator=NAMED, citizen=own)
    return appspack_deck(solver=f"{NAMED}\n{own}", evaluator=python_evaluator(BOWL))


def settings_with(*arguments):
    return read_deck(deck_with(*arguments)).specs[0].settings


@pytest.mark.parametrize("dialect", ["hopspack", "appspack"])
def test_each_option_sets_its_parameters(dialect, folder):
    for line, meaning in MEANINGS.items():
        settings = settings_with(line, dialect)
        assert {name: settings[name] for name in meaning if settings.given(name)} == meaning
    alpha = f"Sufficient {'Improvement' if dialect == 'hopspack' else 'Decrease'} Factor"
    assert settings_with("alpha = 0.5", dialect)[alpha] == 0.5
    assert not read_deck(deck_with("cache = false", dialect)).rules.cache_enabled
    tested = {line.split()[0] for line in MEANINGS} | {"alpha", "cache"}
    assert set(OPTIONS) - tested == {"debug", "precision", "profile"}


def test_debug_and_precision_shape_the_printed_text(folder):
    printed = command(deck_with("debug = 0\nprecision = 6\ntol = 0.2", "appspack")).stdout
    assert "New Min" not in printed and "Final Min: f=8.000000e-02" in printed


def test_the_tolerance_is_the_final_one_of_gss_nlc(folder):
    settings = settings_with("tol = 1e-5", "hopspack", '"Type" string "GSS-NLC"')
    assert settings["Final Step Tolerance"] == 1e-5


def test_the_file_overrides_the_deck_and_set_overrides_the_file(folder):
    Path("options").write_text("# coarse\r\n\r\nTOL=0.25  # any case\r\nstep = 2\r\n")
    deck = python_deck(BOWL, citizen='"Step Tolerance" double 1e-9\n"Display" int 1')
    done = command(deck, "--input", "options", "--set", "Citizen 1/Initial Step=0.75")
    assert "Step Tolerance = 0.25" in done.stdout and "Initial Step = 0.75" in done.stdout
    assert "warning" not in done.stderr


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        *((f"{name} = 1", "only under PVM") for name in ("active", "reassign", "single", "hexw")),
        ("profile = 0", "no counterpart"),
        ("contrakt = 0.3", 'did you mean "contract"'),
        ("tol = 0.1\ntol = 0.2", 'options:2: warning: "tol" is given twice'),
    ],
)
def test_an_option_that_is_not_used_gets_a_warning(options, warning, folder):
    assert warning in "\n".join(read_deck(deck_with(options)).remarks)


def test_of_two_values_the_first_counts(folder):
    assert settings_with("tol = 0.1\ntol = 0.2")["Step Tolerance"] == 0.1


@pytest.mark.parametrize(
    "line",
    ["tol 0.1", "tol =", "tol = small", "tol = -1", "pattern = 4", "search = 2.5", "inc = maybe"],
)
def test_a_wrong_value_is_refused_with_its_line(line, folder):
    assert "options:2: error" in refusal(deck_with(f"step = 1\n{line}"))


def test_a_missing_file_is_refused(folder):
    done = command(python_deck(BOWL), "--input", "absent")
    assert done.returncode == 2 and "absent" in done.stderr


def test_debug_1_adds_each_new_minimum_and_no_parameters(folder):
    printed = command(deck_with("debug = 1\ntol = 0.2", "appspack")).stdout
    assert "New Min" in printed and "Final Min" in printed and "Step Tolerance" not in printed


def test_the_defaults_of_version_2_fill_in_what_the_deck_leaves_open(folder):
    settings = settings_with("step = 0.5", "appspack", '"Maximum Step" double 7')
    names = ("Step Tolerance", "Sufficient Decrease Factor", "Expansion Factor", "Maximum Step")
    assert [settings[name] for name in names] == [1e-4, 0, 2, 7]
    plain = read_deck(appspack_deck(evaluator=python_evaluator(BOWL))).specs[0].settings
    assert plain["Step Tolerance"] == 0.01


@pytest.mark.parametrize(
    "typed",
    [
        "--tol=0.25 --nocache --step=2",
        "-t0.25 --cache=false --step 2",
        "-t 0.25 -i more",
        "-imore --tol=0.25 --inc",
    ],
)
def test_typed_options_are_taken_before_or_after_the_deck_and_beat_the_file(typed, folder):
    Path("more").write_text("cache = false\nstep = 2\ntol = 0.001\n")
    deck = appspack_deck(evaluator=python_evaluator(BOWL))
    for words in ([*typed.split(), deck], [deck, *typed.split()]):
        done = command(*words)
        assert done.returncode == 0 and "warning" not in done.stderr
        shown = " ".join(done.stdout.split())
        for line in "Step Tolerance = 0.25", "Initial Step = 2", "Cache Enabled = false":
            assert line in shown


def test_the_originals_command_takes_typed_options(folder):
    deck = appspack_deck(evaluator=python_evaluator(BOWL))
    done = run(deck, "--tol=0.25", command="appspack_serial")
    assert "Step Tolerance = 0.25" in " ".join(done.stdout.split())


def test_a_wrong_typed_option_is_named(folder):
    deck = appspack_deck(evaluator=python_evaluator(BOWL))
    done = command(deck, "--tol=fine")
    assert done.returncode == 2 and '--tol: error: "tol"' in done.stderr
    assert "only under PVM" in command("check", deck, "--nosingle", "-a4").stderr
    assert command(deck, "--tolerance=1").returncode == 2


@pytest.mark.parametrize(
    ("problem", "citizen", "mediator", "patience"),
    [
        ('"Initial F" vector 1 3', "", "", 60),
        ('"Initial F" vector 1 3', '"Use Random Order" bool false', "", 5),
        ('"Initial F" vector 1 3', "", '"Max Initial Eval Failures" int 7', 7),
        ("", "", "", 5),
    ],
)
def test_a_random_order_from_a_valued_start_outlasts_early_failures(
    problem, citizen, mediator, patience, folder
):
    bowl_script()
    start = '"Initial X" vector 2 0 0\n'
    lines = {"citizen": citizen or '"Use Random Order" bool true', "mediator": mediator}
    assert read_deck(hopspack_deck(start + problem, **lines)).rules.initial_failures == patience
