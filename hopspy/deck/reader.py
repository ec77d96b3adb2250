"""Reads a deck: recognizes its dialect, and has it translated into a plan."""

from collections.abc import Sequence

from hopspy.deck.classic import appspack, hopspack
from hopspy.deck.deck import Deck, Override
from hopspy.errors import InputError
from hopspy.plan import Launcher, Plan


def read_deck(
    path: str, overrides: Sequence[Override] = (), launcher: Launcher = Launcher.THREADS
) -> Plan:
    """The plan that a deck states. Nothing is evaluated or written."""
    return translate(Deck(path, overrides), launcher)


def translate(deck: Deck, launcher: Launcher) -> Plan:
    """The plan of a deck in any dialect."""
    if deck.has("Tuning"):
        raise InputError(f"{deck.path}: error: this is a tuning deck; run it with hopspy tune")
    if not deck.has("Problem Definition"):  # a classic deck starts sooner without this import
        from hopspy.deck.named import by_names

        if by_names.is_its_deck(deck):
            return by_names.translate(deck, launcher)
    if hopspack.is_its_deck(deck):
        return hopspack.translate(deck, launcher)
    if appspack.is_its_deck(deck):
        return appspack.translate(deck, launcher)
    deck.diagnostics.add(
        deck.place,
        "error",
        'this is no deck: one by names needs @ "Variable NAME" and @ "Goal", '
        'HOPSPACK\'s need @ "Problem Definition" and @ "Mediator", '
        'APPSPACK\'s need @ "Linear" or @ "Bounds"',
    )
    deck.hint_at_sublists(("Goal", *hopspack.SUBLISTS, *appspack.SUBLISTS))
    raise InputError("\n".join(deck.diagnostics.lines()))
