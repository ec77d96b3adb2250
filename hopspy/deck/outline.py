"""What a deck says that its plan no longer shows: the dialect, the evaluator and the files."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from hopspy.deck import schema
from hopspy.deck.appspack import is_version_4
from hopspy.deck.deck import Deck, Override
from hopspy.output.echo import _shown as shown
from hopspy.parameters import Settings


class Outline(NamedTuple):
    """Lines for a reader."""

    dialect: list[str]
    evaluator: list[str]
    files: list[str]


def read_outline(path: str, overrides: Sequence[Override]) -> Outline:
    """The outline of a deck that has made a plan; empty for a pipe, which can be read only once."""
    if not os.path.isfile(path):
        return Outline([], [], [])
    deck = Deck(path, overrides)
    if deck.has("Problem Definition") or deck.has("Mediator"):
        deck.name_run_sublist("Mediator")
        dialect, run = "HOPSPACK 2", deck.read("Mediator", schema.MEDIATOR)
        evaluator = deck.read("Evaluator", schema.HOPSPACK_EVALUATOR)
    else:
        deck.last_wins = True
        deck.name_run_sublist("Solver")
        dialect = "APPSPACK 4" if is_version_4(deck) else "APPSPACK 5"
        run = deck.read("Solver", schema.SOLVER)
        evaluator = deck.read("Evaluator", schema.APPSPACK_EVALUATOR)
    files = [name for name in run.parameters if name.endswith(" File") and run.given(name)]
    return Outline([dialect], _evaluator(evaluator), _stated(run, files))


def _evaluator(settings: Settings) -> list[str]:
    kind = settings["Evaluator Type"]
    first = ["Evaluator Type", "Function" if kind == "Python" else "Executable Name"]
    rest = [name for name in settings.parameters if settings.given(name) and name not in first]
    return _stated(settings, first + rest)


def _stated(settings: Settings, names: list[str]) -> list[str]:
    return [f"{name} = {shown(settings[name])}" for name in names]
