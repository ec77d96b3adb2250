"""The sublists "Define", "Coarse" and "Cases" of a deck by names."""

from collections.abc import Mapping
from typing import NamedTuple

from hopspy.deck import named_schema
from hopspy.deck.deck import Deck
from hopspy.deck.syntax.parser import Entry
from hopspy.evaluators.program.placeholders import name_faults
from hopspy.expressions.vocabulary import MOST_CASES, Cases
from hopspy.numerals import read_number
from hopspy.parameters import Kind, Parameter, Settings
from hopspy.problem.listed import case_faults, definition_text
from hopspy.tables.faults import ReadingError

_KINDS: dict[str, Kind] = {"int": "int", "double": "double", "bool": "bool", "vector": "vector"}


class Definitions(NamedTuple):
    """The text of each definition of a sublist, by its name, and their settings."""

    texts: dict[str, str]
    settings: Settings


def read_definitions(deck: Deck, sublist: str, taken: Mapping[str, str]) -> Definitions:
    """A sublist's definitions. Each is an expression, or a plain number or list."""
    kinds = {each.name: _kind_of(each) for each in deck.entries(sublist)}
    settings = deck.read(sublist, [Parameter(*each) for each in kinds.items()], has_names=True)
    names = list(kinds)
    for position, fault in name_faults(names):
        settings.error(names[position], f"cannot be defined: {fault}")
    for name in taken.keys() & names:
        settings.error(name, f"is also the name of {taken[name]}; rename one")
    for name in (name for name in names if not (settings.given(name) or settings.faulted(name))):
        settings.error(name, "has no value")
    return Definitions({name: definition_text(settings[name]) for name in names}, settings)


def _kind_of(entry: Entry) -> Kind:
    """The kind of a definition. One from outside the deck is a list if it is several numbers."""
    if entry.kind is not None:
        return _KINDS.get(entry.kind.lower(), "string")
    words = entry.value.replace(",", " ").split()
    is_list = len(words) > 1 and all(read_number(each) is not None for each in words)
    return "vector" if is_list else "string"


def read_cases(deck: Deck, taken: Mapping[str, str]) -> tuple[Cases, Settings]:
    """The cases of a deck; none if it has no such sublist, or if that is wrong."""
    settings = deck.read("Cases", named_schema.CASES)
    if deck.is_set("Cases"):
        settings.check_required()
    if not settings.given("File") or settings.faulted():
        return Cases(), settings
    from hopspy.tables.listings import read_listing  # most decks have none

    try:
        listing = read_listing(settings["File"], MOST_CASES, has_names=True)
    except ReadingError as error:
        settings.error("File", f"cannot be used: {error}")
        return Cases(), settings
    cases = Cases(list(map(str, listing.first)), listing.columns)
    for fault in case_faults(cases, taken):
        settings.error("File", f"cannot be used: {settings['File']}:{listing.heading_line} {fault}")
    return cases, settings
