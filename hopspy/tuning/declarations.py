"""The "Parameter NAME" and "Measure NAME" sublists of a tuning deck."""

import math
import re
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from hopspy.deck.deck import Deck
from hopspy.deck.parser import Sublist
from hopspy.errors import InputError
from hopspy.evaluators.patterns import compile_pattern
from hopspy.parameters import Settings, plain_name
from hopspy.tuning import schema
from hopspy.tuning.command import split
from hopspy.tuning.knobs import Knob
from hopspy.tuning.measures import Measure
from hopspy.tuning.planning import name_faults

_Value = TypeVar("_Value")


def read_declarations(deck: Deck) -> tuple[list[Knob], list[Measure]]:
    """The knobs and the measures. A wrong one is faulted, and still lends its name."""
    for_knobs, for_measures = _sublists(deck, "Parameter"), _sublists(deck, "Measure")
    if not for_knobs:
        deck.findings.add(deck.place, "error", 'nothing is to be tuned; add @ "Parameter NAME"')
    both = for_knobs + for_measures
    for position, fault in name_faults(name for name, _ in both):
        deck.findings.add(both[position][1].place, "error", fault)
    knobs = [_knob(deck, name, sublist) for name, sublist in for_knobs]
    return knobs, [_measure(deck, name, sublist) for name, sublist in for_measures]


def parsed(settings: Settings, name: str, reader: Callable[[str], _Value]) -> _Value | None:
    """What `reader` makes of a parameter's text; None if there is none, or it is wrong."""
    try:
        return None if settings.get(name) is None else reader(settings[name])
    except InputError as error:
        settings.error(name, str(error))
        return None


def _sublists(deck: Deck, kind: str) -> list[tuple[str, Sublist]]:
    heading = re.compile(rf"\s*{kind}(?:[\s/]+(.*?))?\s*", re.IGNORECASE)
    found = [(heading.fullmatch(sublist.name), sublist) for sublist in deck.names()]
    return [(match[1] or "", sublist) for match, sublist in found if match]


def _knob(deck: Deck, name: str, sublist: Sublist) -> Knob:
    kind = deck.peek(sublist.name, schema.KNOB_TYPE)
    settings = deck.read(sublist.name, (schema.KNOB_TYPE, *schema.KNOBS[kind]))
    _explain_the_kind(settings, sublist)
    settings.check_required()
    values = tuple(_words(settings, "Values", settings.get("Values", "")))
    knob = Knob(
        name,
        kind,
        "" if settings["Default"] == "''" else settings["Default"],
        settings.get("Lower", -math.inf),
        settings.get("Upper", math.inf),
        settings.get("Log Scale", False),
        values or ("",) * (kind == "categorical"),
        _neighbours(settings),
    )
    for part, fault in () if settings.faulted() else knob.faults():
        settings.error(part, fault)
    return knob


def _explain_the_kind(settings: Settings, sublist: Sublist) -> None:
    """Mistakes whose own messages would leave the user guessing."""
    written = Counter(plain_name(entry.name) for entry in sublist.entries)
    if written["default"] > 1:
        text = "is given twice; names that differ only in case or underscores are one sublist"
        settings.error("Default", text)
    has_int = any(each.kind == "int" and each.name == "Default" for each in sublist.entries)
    if not written["type"] and (has_int or settings.faulted("Default")):
        settings.warn("Type", 'is not given, so this is a real; add "Type" string "integer" or so')


def _words(settings: Settings, name: str, text: str) -> list[str]:
    try:
        return split(text)
    except InputError as error:
        settings.error(name, str(error))
        return []


def _neighbours(settings: Settings) -> dict[str, list[str]]:
    neighbours = {}
    for entry in re.findall(r"(?:'[^']*'|[^;])+", settings.get("Neighbours", "").strip()):
        parts = re.fullmatch(r"\s*('[^']*'|[^\s:]+)\s*:(.*)", entry, re.DOTALL)
        if parts is None:
            settings.error("Neighbours", f'has "{entry.strip()}", where "value: others" is due')
        else:
            neighbours[parts[1].strip("'")] = _words(settings, "Neighbours", parts[2])
    return neighbours


def _measure(deck: Deck, name: str, sublist: Sublist) -> Measure:
    settings = deck.read(sublist.name, schema.MEASURE)
    lower, upper = settings.get("Lower", -math.inf), settings.get("Upper", math.inf)
    if lower > upper:
        settings.error("Upper", f'is {upper:g}, which is below "Lower"')
    pattern = parsed(settings, "Pattern", compile_pattern) if settings["Pattern"] else None
    return Measure(name, pattern, lower, upper)
