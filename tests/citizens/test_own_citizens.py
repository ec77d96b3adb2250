"""A user's own citizen, written with the public names alone."""

from pathlib import Path

import pytest
from decks import command, refusal, remarks, solve
from models import module_of, python_deck
from support import ROOT

import hopspy
from hopspy.citizens.registry import method_names

BOWL = "(x - 0.3)**2 + (y + 0.2)**2"
GUESS = """
import hopspy

class Guess(hopspy.Citizen):
    parameters = (
        hopspy.Parameter("At", "vector", required=True),
        hopspy.Parameter("Tries", "int", 1, at_least=1),
    )

    def __init__(self, context):
        super().__init__(context)
        self.asked = self.propose(self.settings["At"])

    def turn(self, points):
        if self.asked in points:
            self.consider(self.asked)
            self.finish("Guessed")
"""


def guess(name=None, at="0.25 -0.5"):
    return f'"Type" string "{name or module_of(GUESS) + ":Guess"}"\n"At" vector 2 {at}\n'


def test_a_deck_names_it_by_module_and_class(folder):
    done = command(python_deck(BOWL, citizen=guess() + '"Display" int 1'))
    assert " Guess complete: Guessed" in done.stdout
    assert "x=[ 2.500e-01 -5.000e-01 ]" in done.stdout.split("Mediator best point found")[1]


def test_an_installed_package_offers_it_by_an_entry_point(folder, monkeypatch):
    record = Path("guesswork-1.0.dist-info")
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: guesswork\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(
        f"[hopspy.citizens]\nGuess = {module_of(GUESS)}:Guess\n"
    )
    monkeypatch.syspath_prepend(folder)
    assert "Guess" in method_names()
    assert list(solve(python_deck(BOWL, citizen=guess("Guess"))).x) == [0.25, -0.5]
    assert list(hopspy.minimize(sum, [3, 3], "guess", options={"At": [1, 2]}).x) == [1, 2]
    assert 'did you mean "Guess"' in refusal(python_deck(BOWL, citizen=guess("Gues")))


def test_its_parameters_are_checked_like_any_others(folder):
    lines = guess()
    assert '"Tries" must be at least 1' in refusal(
        python_deck("x", citizen=lines + '"Tries" int 0')
    )
    assert '"At" is missing' in refusal(python_deck("x", citizen=lines.splitlines()[0]))
    assert 'did you mean "Tries"' in remarks(python_deck("x", citizen=lines + '"Trie" int 2'))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("no_such_module:Guess", "cannot be loaded"),
        ("math:sin", "not a subclass of hopspy.Citizen"),
    ],
)
def test_a_name_that_is_no_citizen_is_refused(name, words, folder):
    assert words in refusal(python_deck("x", citizen=guess(name)))


def test_a_point_outside_the_region_is_moved_into_it(folder):
    rows = (
        '@ "Linear Constraints"\n"Equality Matrix" matrix 1 2\n1 -1\n"Equality Bounds" vector 1 0'
    )
    assert solve(python_deck(BOWL, citizen=guess(at="9 0"), more=rows)).x == pytest.approx([1, 1])


@pytest.mark.parametrize("ignores", [False, True])
def test_as_an_oracle_it_leads_gss_to_a_well_that_gss_would_miss(ignores, folder):
    deck = python_deck(
        "min(x * x + y * y, 1000 * ((x - 0.7)**2 + (y - 0.6)**2) - 5)",
        mediator='"Citizen Count" int 2',
        citizen=f'"Ignore Other Points" bool {ignores}\n"Initial Step" double 0.1\n'
        '"Step Tolerance" double 1e-4',
        more='@ "Citizen 2"\n' + guess(at="0.73 0.63"),
    )
    assert solve(deck).fun == pytest.approx(-3.2 if ignores else -5, abs=1e-3)


def test_it_starts_children_and_hears_their_results():
    heard = []

    class BothEnds(hopspy.Citizen):
        abilities = hopspy.Abilities(needs_bounds=True)
        parameters = (hopspy.Parameter("Step Tolerance", "double"),)  # its children inherit this

        def __init__(self, context):
            super().__init__(context)
            for end in (self.problem.lower, self.problem.upper):
                self.start_child("GSS", end, {"Initial Step": 0.1, "Ignore Other Points": True})

        def child_finished(self, child):
            heard.append((child.best.x[0], self.evaluations))
            if len(heard) == 2:
                self.finish("Both have ended")

    result = hopspy.minimize(lambda x: (x[0] ** 2 - 0.5) ** 2, [0], BothEnds, [(-2, 2)])
    assert sorted(x for x, _ in heard) == pytest.approx([-(0.5**0.5), 0.5**0.5], abs=1e-5)
    assert heard[-1][1] == result.nfev - 1  # all but x0 were made for its children


def test_points_that_it_retracts_are_not_evaluated():
    class Hasty(hopspy.Citizen):
        def __init__(self, context):
            super().__init__(context)
            self.asked = [self.propose([self.start[0] + step]) for step in range(1, 9)]

        def turn(self, points):
            if self.asked[1] in points:
                self.retract()

    assert hopspy.minimize(lambda x: -x[0], [10], Hasty).x == [12]


def test_a_proposal_that_is_no_point_ends_the_run_with_a_message():
    class Lost(hopspy.Citizen):
        def turn(self, points):
            self.propose([1, float("nan")])

    with pytest.raises(hopspy.RunError, match=r"Lost proposed .* not 2 finite numbers"):
        hopspy.minimize(sum, [0, 0], Lost)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.usefixtures("virtual_workers")
def test_the_citizen_in_the_docs_works(workers, folder):
    source = (ROOT / "docs/citizens.md").read_text().split("```python")[1].split("```")[0]
    name = f"{module_of(source)}:RandomWalk"
    result = hopspy.minimize(
        lambda x: x @ x, [1, 1], name, workers=workers, options={"Stride": 0.2}
    )
    assert result.fun < 0.01 and 200 <= result.nfev < 210
